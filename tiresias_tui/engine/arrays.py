"""Arrays that grow with the tree, and the state that parts of the engine save."""

from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.signedinteger[Any]]
Values = NDArray[np.floating[Any]]
_Element = TypeVar("_Element", bound=np.generic)


def grown(array: NDArray[_Element], size: int, fill: float = 0) -> NDArray[_Element]:
    """The array, with its first axis padded to `size`."""
    if len(array) >= size:
        return array
    padded = np.full((size, *array.shape[1:]), fill, array.dtype)
    padded[: len(array)] = array
    return padded


class Stateful:
    """A part whose state is the attributes named in STORED: arrays, JSON values and other such parts.

    The names are the checkpoint's format: renaming one needs a migration.
    """

    STORED: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.STORED}
        return {name: value.state() if isinstance(value, Stateful) else value for name, value in values.items()}

    def load(self, state: dict[str, Any]) -> None:
        for name in self.STORED:
            part = getattr(self, name)
            if isinstance(part, Stateful):
                part.load(state[name])
            else:
                setattr(self, name, state[name])

    @property
    def nbytes(self) -> int:
        return sum(getattr(getattr(self, name), "nbytes", 0) for name in self.STORED)
