"""Writing a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(target: Path, mode: int, *, draft: Path | None = None, keep_as: Path | None = None) -> Iterator[BinaryIO]:
    """Write a draft beside `target` and rename it. The file that it replaces can be kept under another name.

    A sole writer should name its `draft`, so that one left by a crash is cleared away the next time.
    """
    draft = draft or target.parent / f".{target.name}.{os.urandom(4).hex()}.tmp"
    draft.unlink(missing_ok=True)
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            with suppress(OSError):  # This undoes the umask, but some file systems have no modes.
                os.fchmod(file.fileno(), mode)
            yield file
        if keep_as:
            with suppress(FileNotFoundError):
                target.replace(keep_as)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
