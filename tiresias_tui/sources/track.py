"""One log's content, with every file that holds it and the one position from which it is read."""

import math
import os
import time
import uuid
from collections.abc import Callable
from typing import Any

from tiresias_tui.sources.copies import ArchiveCopy, ContradictionError, Copy, PlainCopy
from tiresias_tui.sources.discovery import Found, describe_failure
from tiresias_tui.sources.disk import Descriptors, DiskFile
from tiresias_tui.sources.fingerprint import WINDOW, Fingerprint, window_before
from tiresias_tui.sources.rotations import rotation
from tiresias_tui.sources.unpacking import describe_cut

QUIET_SECONDS = 10
"""A rotated file that has not been written for so long is taken to be complete."""

_CHECKING_SECONDS = 0.05
# Two writes within one tick of the file system's clock leave one time, so a fresh time is not trusted.
_TICK_SECONDS = 2


class FollowedFile(DiskFile):
    def __init__(self, found: Found, descriptors: Descriptors, now: float) -> None:
        super().__init__(found.path, found.status, descriptors)
        self.named = found.named
        self.real_path = os.path.realpath(found.path)
        self.copy: Copy | None = None
        self.track: Track | None = None
        self.founder = False
        """Whether its track began with this file."""
        self.unlike: set[str] = set()
        """The keys of tracks that an archive began like, and was found to depart from further on."""
        self.problem: str | None = None
        self.active_at = self._seen_at = now
        self.doubtful = True
        """Whether its content must be examined at the next look."""

    @property
    def live(self) -> bool:
        """It has a name that writers open."""
        return self.listed and not rotation(self.path).rotated

    def update(self, found: Found | None, now: float) -> None:
        """Take what a look found, or ask the descriptor if it found no name."""
        status = found.status if found else self.current_status()
        written = (status.st_size, status.st_mtime_ns) != (self.status.st_size, self.status.st_mtime_ns)
        if not isinstance(self.copy, ArchiveCopy):
            written |= status.st_ctime_ns != self.status.st_ctime_ns
            self.doubtful |= self._seen_at - self.active_at < _TICK_SECONDS
        if written or self.listed != bool(found):
            self.active_at = now
        if found and found.path != self.path:
            self.path, self.named, self.real_path = found.path, found.named, os.path.realpath(found.path)
        self.doubtful |= written
        self.status, self.listed, self._seen_at = status, bool(found), now

    def fail(self, error: OSError) -> None:
        self.problem = None if isinstance(error, FileNotFoundError) else describe_failure(self.path, error)
        self.doubtful = True
        # After a network file system's outage only a new descriptor works.
        self.release()

    def leave(self) -> None:
        if self.track:
            self.track.files.remove(self)
        self.track, self.founder = None, False


class Track:
    """A `Stream`. Copies and archives of a file join its track, so no byte of it is returned twice."""

    def __init__(self, clock: Callable[[], float], state: dict[str, Any] | None = None) -> None:
        state = state or {"key": uuid.uuid4().hex[:16]}
        self.key: str = state["key"]
        self.name: str = state.get("name", "")
        self.real_path: str = state.get("real_path", "")
        self.home: str | None = state.get("home")
        """The live name under which it was written."""
        self.modified: float = state.get("modified", 0.0)
        self.known = Fingerprint.restore(state["content"]) if "content" in state else Fingerprint()
        self.files: list[FollowedFile] = []
        self.mid_line: bool = state.get("mid_line", False)
        self.superseded = False
        """Whether its writer has a newer file to write to. Known only if it stopped in mid-line at the last look."""
        self._caught_up = False
        self._clock = clock

    @property
    def progress(self) -> tuple[int, int]:
        if not (copies := self._copies()):
            return self.known.position, self.known.position
        size = copies[0].file.status.st_size
        only_checking = self._caught_up and self.known.position >= self.known.length
        return size if only_checking else copies[0].progress(self.known.position), size

    @property
    def ended(self) -> bool:
        if any(isinstance(file.copy, PlainCopy) for file in self.files):
            over = self.mid_line and self.superseded
        else:
            # A lone header stays open, because the next file to begin with it goes on from here.
            over = (self.mid_line or self.known.distinctive) and any(map(self._whole, self._copies()))
        return over and self._quiet and all(copy.spent(self.known.position) for copy in self._copies())

    def read(self, limit: int) -> bytes:
        for file in self._best_first():
            try:
                if data := self._read_from(file.copy, limit):
                    return data
            except ContradictionError:
                file.doubtful = True
                if isinstance(file.copy, ArchiveCopy):
                    file.unlike.add(self.key)
                    file.leave()
            except OSError as error:
                file.fail(error)
        return b""

    def holds(self, copy: Copy) -> bool:
        """Whether a file's text is this content, as far as both go."""
        if not self.known.agrees(copy):
            return False
        if not len(self.known.head) < copy.length < self.known.length:
            return True
        # It ends between two marks, so only a file that has all of the content can vouch for its end.
        for witness in self._copies():
            if isinstance(witness, PlainCopy) and witness.file is not copy.file:
                try:
                    ours, theirs = window_before(witness, copy.length), window_before(copy, copy.length)
                    if ours and theirs and self.known.agrees(witness) and window_before(witness, self.known.length):
                        return ours == theirs
                except OSError:
                    continue
        return True

    def problems(self) -> list[str]:
        if len(self.files) == 1 and isinstance(self.files[0].copy, PlainCopy):
            return []
        copies = self._copies()
        twins = [file.path for file in self.files if file.live and file.copy and file.copy.length > WINDOW]
        problems = [f"{twin} holds the same lines as {twins[0]}, so they are counted once" for twin in twins[1:]]
        # An archive that is still being written, or has a whole file beside it, lacks nothing.
        if self._quiet and not any(map(self._whole, copies)):
            problems += filter(None, (describe_archive(copy) for copy in copies if isinstance(copy, ArchiveCopy)))
        return problems

    def describe(self) -> None:
        """Take name and time from the file that is read first."""
        if self.files:
            best = self._best_first()[0]
            self.name, self.real_path, self.modified = best.path, best.real_path, best.status.st_mtime

    def state(self) -> dict[str, Any]:
        copies = self._copies()
        return {
            "key": self.key,
            "name": self.name,
            "real_path": self.real_path,
            "home": self.home,
            "modified": self.modified,
            "mid_line": self.mid_line,
            "content": self.known.state(),
            "inodes": [[copy.file.status.st_ino, copy.length] for copy in copies],
            "finished": [archive_stamp(c.file) for c in copies if isinstance(c, ArchiveCopy) and c.finished],
        }

    @property
    def _quiet(self) -> bool:
        return all(self._clock() - file.status.st_mtime >= QUIET_SECONDS for file in self.files)

    def _whole(self, copy: Copy) -> bool:
        return copy.finished if isinstance(copy, ArchiveCopy) else copy.length >= self.known.length

    def _best_first(self) -> list[FollowedFile]:
        def rank(file: FollowedFile) -> tuple[bool, int, bool, bool]:
            plain = file.copy if isinstance(file.copy, PlainCopy) else None
            return plain is None, -plain.length if plain else 0, not file.listed, file.path != self.home

        return sorted(self.files, key=rank) if len(self.files) > 1 else self.files[:]

    def _copies(self) -> list[Copy]:
        return [file.copy for file in self._best_first() if file.copy]

    def _read_from(self, copy: Copy | None, limit: int) -> bytes:
        position = self.known.position
        if copy is None or copy.spent(position):
            self._caught_up |= isinstance(copy, PlainCopy) and position >= self.known.length
            return b""
        if isinstance(copy, PlainCopy):
            offset, data = copy.read(self.known, limit)
        else:
            # The archive of a file that was read to its end seldom holds more, and must not hold up newer lines.
            patience = _CHECKING_SECONDS if self._caught_up else math.inf
            offset, data = copy.read(self.known, limit, time.monotonic() + patience)
        if offset + len(data) <= position:
            return b""
        self.known.advance(offset, data)
        self.mid_line = not data.endswith((b"\n", b"\n\0"))
        self._caught_up = isinstance(copy, PlainCopy) and copy.spent(self.known.position)
        return data[position - offset :]


def archive_stamp(file: DiskFile) -> list[int]:
    """An archive with the same stamp need not be unpacked again."""
    return [file.status.st_ino, file.status.st_size, file.status.st_mtime_ns]


def describe_archive(copy: ArchiveCopy) -> str | None:
    if copy.fault:
        return f"{copy.file.path} {copy.fault}"
    return describe_cut(copy.file.path, str(copy.packing)) if copy.cut else None
