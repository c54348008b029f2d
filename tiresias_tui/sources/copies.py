"""The text in one followed file, plain or compressed."""

import os
import time
from contextlib import suppress

from tiresias_tui.sources.disk import Cursor, DiskFile
from tiresias_tui.sources.fingerprint import LONGEST_HEAD, WINDOW, Fingerprint
from tiresias_tui.sources.unpacking import Unpacker

# A writer that does not append goes on at its old offset after a truncation, which leaves zeros before its text.
_HOLE = b"\0" * 4
_STRIDE = 1 << 20


class ContradictionError(Exception):
    """The file does not hold what its fingerprint says."""


class PlainCopy:
    def __init__(self, file: DiskFile, earlier: "Copy | None" = None) -> None:
        self.file = file
        self.origin: int = self._text_start(earlier.origin if isinstance(earlier, PlainCopy) else 0)
        self.length = max(0, file.status.st_size - self.origin)

    def read_at(self, offset: int, size: int) -> bytes:
        return self.file.read_at(self.origin + offset, size)

    def spent(self, position: int) -> bool:
        return position >= self.length

    def progress(self, position: int) -> int:
        return self.origin + min(position, self.length)

    def read(self, known: Fingerprint, limit: int) -> tuple[int, bytes]:
        """An offset up to a window before the position, and the bytes from there to `limit` beyond the position."""
        offset = max(0, known.position - WINDOW)
        data = self.read_at(offset, known.position - offset + limit)
        # Checked after the read, so that a truncation at any moment before or during it shows.
        if not (data and known.admits(offset, data) and known.agrees(self) and self.read_at(offset + len(data) - 1, 1)):
            raise ContradictionError
        return offset, data

    def _text_start(self, guess: int) -> int:
        if self.file.read_at(0, len(_HOLE)) != _HOLE:
            return 0
        if guess and (edge := self.file.read_at(guess - len(_HOLE), len(_HOLE) + 1)).startswith(_HOLE) and edge[-1]:
            return guess
        offset = 0
        with suppress(OSError, AttributeError):
            offset = os.lseek(self.file.descriptor, 0, os.SEEK_DATA)
        while block := self.file.read_at(offset, _STRIDE):
            if text := block.lstrip(b"\0"):
                return offset + len(block) - len(text)
            offset += len(block)
        return self.file.status.st_size


class _Inflation:
    """One pass over an archive's text."""

    def __init__(self, file: DiskFile) -> None:
        self.cursor = Cursor(file)
        self.unpacker = Unpacker(self.cursor.read)
        self.offset = 0
        self.window = b""
        self._ahead = b""
        self._in_hole: bool | None = None

    def read(self, limit: int) -> bytes:
        while self._in_hole is not False:
            if not (data := self.unpacker.read(LONGEST_HEAD)):
                return b""
            self._ahead = data.lstrip(b"\0") if self._in_hole or data.startswith(_HOLE) else data
            self._in_hole = not self._ahead
        data, self._ahead = self._ahead[:limit], self._ahead[limit:]
        data += self.unpacker.read(limit - len(data))
        self.offset += len(data)
        self.window = (self.window + data[-WINDOW:])[-WINDOW:]
        return data


class ArchiveCopy:
    """Known by its start at first. The rest is checked on the way to the position, as it cannot be read by offset."""

    def __init__(self, file: DiskFile, earlier: "Copy | None" = None, *, finished: bool = False) -> None:
        self.file = file
        self.packing: str | None = None
        self.fault: str | None = None
        self.cut = False
        self._exhausted = finished
        self._start = b""
        self._pass: _Inflation | None = earlier._pass if isinstance(earlier, ArchiveCopy) else None
        if self._pass and (self._pass.unpacker.fault or not self._pass.cursor.intact()):
            self._pass = None
        if not finished:
            glance = _Inflation(file)
            self._start = glance.read(LONGEST_HEAD)
            if not self._start:
                self._conclude(glance)
        self.length = len(self._start)

    @property
    def finished(self) -> bool:
        """It was read, or checked, to a proper end."""
        return self._exhausted and not self.cut and not self.fault

    def read_at(self, offset: int, size: int) -> bytes:
        return self._start[offset : offset + size]

    def spent(self, position: int) -> bool:
        return self._exhausted

    def progress(self, position: int) -> int:
        return self.file.status.st_size if self._exhausted else self._pass.cursor.position if self._pass else 0

    def read(self, known: Fingerprint, limit: int, deadline: float) -> tuple[int, bytes]:
        """As for a plain file, but with nothing new if the way to the position lasts beyond the deadline."""
        if self._pass is None or self._pass.offset > known.position:
            self._pass = _Inflation(self.file)
        run = self._pass
        while True:
            behind = known.position - run.offset
            offset, window = run.offset - len(run.window), run.window
            fresh = run.read(min(behind, _STRIDE) or limit)
            if not known.admits(offset, data := window + fresh):
                self._pass = None
                raise ContradictionError
            if not fresh:
                self._conclude(run)
            if not fresh or not behind or time.monotonic() > deadline:
                return offset, data

    def _conclude(self, run: _Inflation) -> None:
        self._exhausted, self._start = True, b""
        self.packing, self.fault, self.cut = run.unpacker.packing, run.unpacker.fault, run.unpacker.cut


Copy = PlainCopy | ArchiveCopy
