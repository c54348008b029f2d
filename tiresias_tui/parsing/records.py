"""What every format makes of a block of lines: records with named fields, and an account of the rest."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from tiresias_tui.events import Bools, Ints
from tiresias_tui.parsing.columns import Text
from tiresias_tui.parsing.spans import Spans

LONGEST_SAMPLE = 300
_MOST_LISTED = 40


@dataclass(frozen=True)
class Rejected:
    reason: str
    records: int
    sample: str


def rejecting(reason: str, marked: Bools, lines: Callable[[Ints], list[str]]) -> list[Rejected]:
    rows = np.flatnonzero(marked)
    return [Rejected(reason, len(rows), lines(rows[:1])[0][:LONGEST_SAMPLE])] if len(rows) else []


def field_key(name: str) -> str:
    """Fields are the same whatever their letter case and the spaces around them."""
    return unicodedata.normalize("NFC", name).strip().casefold()


class Fields(Protocol):
    def names(self) -> Sequence[str]: ...

    def get(self, name: str) -> Text | None: ...


class Named:
    """Fields that are known beforehand, each made when it is first asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], Text]]) -> None:
        self._names = list(makers)
        self._makers = {field_key(name): make for name, make in makers.items()}

    @classmethod
    def of(cls, spans: Mapping[str, Spans]) -> "Named":
        return cls({name: some.text for name, some in spans.items()})

    def names(self) -> Sequence[str]:
        return self._names

    def get(self, name: str) -> Text | None:
        make = self._makers.get(field_key(name))
        return make() if make else None


@dataclass
class Records:
    size: int
    sources: Sequence[Fields]
    """Of two that have a field, the first is asked."""
    lines: Callable[[Ints], list[str]]
    rejected: list[Rejected] = field(default_factory=list)
    time_fields: tuple[str, ...] | None = None
    """Where the format keeps the time; None if that has to be found."""
    fixed: bool = True
    """Whether a field that these records lack is lacking in the whole stream."""
    repeats: Ints | None = None
    dated: str = ""
    """A full date from within the records, for times that have no year."""
    decimal_comma: bool = False
    origin: Mapping[str, str] = field(default_factory=dict)
    """Fields that are the same for the whole stream."""
    _columns: dict[str, Text | None] = field(default_factory=dict)

    @classmethod
    def none(cls, rejected: list[Rejected]) -> "Records":
        return cls(0, [], lambda rows: [], rejected)

    def fields(self) -> list[str]:
        names: dict[str, str] = {}
        for source in self.sources:
            for name in source.names():
                names.setdefault(field_key(name), name)
        return list(names.values())

    def list_fields(self) -> str:
        names = [name[:60] for name in self.fields()]
        return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")

    def find(self, name: str) -> Text | None:
        if name not in self._columns:
            found = (text for source in self.sources if (text := source.get(name)) is not None)
            self._columns[name] = next(found, None) or self._derive(field_key(name))
        return self._columns[name]

    def column(self, name: str) -> Text:
        return self.find(name) or Text.constant("", self.size)

    def _derive(self, key: str) -> Text | None:
        if key in self.origin:
            return Text.constant(self.origin[key], self.size)
        if key == "status_class" and (status := self.find("status")):
            return status.map_each(lambda code: f"{code[0]}xx" if len(code) == 3 and code.isdigit() else code)
        return None


class Format(Protocol):
    name: str

    def read(self, data: bytes, final: bool) -> list[Records]:
        """Read whole lines of UTF-8, each ending in a newline."""

    def state(self) -> dict[str, Any]:
        """JSON values that the format's constructor takes as keywords, to go on from here."""
