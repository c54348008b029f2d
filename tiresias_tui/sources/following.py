"""Following live logs through rotations and restarts, returning each byte once."""

import os
import stat
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tiresias_tui.errors import TiresiasError
from tiresias_tui.sources.copies import ArchiveCopy
from tiresias_tui.sources.discovery import Found, Listing
from tiresias_tui.sources.disk import Descriptors, Inode, inode_of
from tiresias_tui.sources.folder_events import FolderEvents
from tiresias_tui.sources.live_pipe import LivePipe
from tiresias_tui.sources.matching import Matcher
from tiresias_tui.sources.pipes import STANDARD_INPUT, Sleeper
from tiresias_tui.sources.rotations import age_order, rotation
from tiresias_tui.sources.stream import Stream
from tiresias_tui.sources.track import QUIET_SECONDS, FollowedFile, Track
from tiresias_tui.times import HOUR, MINUTE

VERSION = 1
POLL_SECONDS = 0.5

_PIPE_NAP = 0.05
_DELETED_LINGER = 2 * QUIET_SECONDS
_MOVED_LINGER = 5 * MINUTE


class Follower:
    """A `Source` for files, folders, globs and pipes, with the rotated siblings of each file.

    `streams` looks at the files; `read` then returns what they held at that look.
    """

    def __init__(
        self,
        paths: Sequence[str | os.PathLike[str]],
        state: dict[str, Any] | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if state and state["version"] > VERSION:
            raise TiresiasError(
                f"the saved file positions have format {state['version']}, from a newer Tiresias; "
                "upgrade, or use another --state folder"
            )
        given = [os.fspath(path) for path in paths]
        self._paths = [path for path in given if path not in STANDARD_INPUT]
        self._clock = clock
        self._matcher = Matcher(clock, state)
        self._files: dict[Inode, FollowedFile] = {}
        self._pipes = {"-": LivePipe("-")} if len(self._paths) < len(given) else {}
        self._descriptors = Descriptors()
        self._sleeper = Sleeper()
        self._events = FolderEvents(self.wake)
        self._problems: list[str] = []
        self._losses: dict[Track, float] = {}
        self._present: list[Track] = []
        if state and state["paths"] == self._paths:
            self._present = list(dict.fromkeys(track for track, _ in self._matcher.saved_inodes.values()))
        self._look()

    def streams(self) -> Sequence[Stream]:
        self._look()
        return [*self._present, *self._pipes.values()]

    def wait(self, seconds: float) -> None:
        seconds = min(seconds, POLL_SECONDS)
        # The nap lets a pipe's lines gather, where each would otherwise end a wait of its own.
        nap = min(seconds, _PIPE_NAP) if self._pipes else 0
        if not (nap and self._sleeper.wait(nap)):
            self._sleeper.wait(seconds - nap, (stream.pipe for stream in self._pipes.values()))

    def wake(self) -> None:
        self._sleeper.wake()

    def problems(self) -> Sequence[str]:
        return [
            *self._problems,
            *(file.problem for file in self._files.values() if file.problem),
            *(pipe.problem for pipe in self._pipes.values() if pipe.problem),
            *(problem for track in self._present for problem in track.problems()),
            *(
                f"the last {track.known.length - track.known.position:,} bytes of {track.name} were gone before they "
                "could be read; keep rotated files beside the log, and rotate by renaming"
                for track in self._losses
            ),
        ]

    def state(self) -> dict[str, Any]:
        return {"version": VERSION, "paths": self._paths, **self._matcher.state()}

    def close(self) -> None:
        self._events.close()
        self._descriptors.close()
        self._sleeper.close()
        for stream in self._pipes.values():
            stream.pipe.close()

    def _look(self) -> None:
        now = self._clock()
        listing = Listing(self._paths, siblings=True)
        self._events.watch(listing.folders)
        self._problems = [*(f"{absence}; waiting" for absence in listing.missing.values()), *listing.failures]
        self._open_pipes(listing.pipes)
        inodes = {track: {file.status.st_ino for file in track.files} for track in self._present}
        for number, (track, _) in self._matcher.saved_inodes.items():
            inodes.get(track, set()).add(number)
        self._refresh(listing.by_inode(), now)
        self._matcher.examine(file for file in self._files.values() if file.doubtful)
        for track, numbers in inodes.items():
            if not track.files:
                self._search_nearby(track, numbers, now)
                self._losses[track] = now
        self._losses = {
            track: at
            for track, at in self._losses.items()
            if not track.files and track.known.position < track.known.length and now - at < HOUR
        }
        self._matcher.conclude_look()
        self._present = [track for track in self._matcher.tracks if track.files]
        for track in self._present:
            track.describe()
        self._note_successors()
        self._present.sort(key=lambda track: age_order(track.name, track.modified))

    def _note_successors(self) -> None:
        """A name with a date in it is not always a rotated one: the newest of its family may be being written."""
        newest = {}
        if any(track.mid_line for track in self._present):
            listed = (file for file in self._files.values() if file.listed)
            for file in sorted(listed, key=lambda file: age_order(file.path, file.status.st_mtime)):
                newest[file.path.rpartition("/")[0], rotation(file.path).live_name] = file
        written = {file.track for file in newest.values()}
        for track in self._present:
            track.superseded = track.mid_line and track not in written

    def _open_pipes(self, paths: list[str]) -> None:
        for path in paths:
            if path in self._pipes and self._pipes[path].pipe.replaced():
                self._pipes.pop(path).pipe.close()
            if path not in self._pipes:
                try:
                    self._pipes[path] = LivePipe(path)
                except TiresiasError as error:
                    self._problems.append(str(error))

    def _refresh(self, listed: dict[Inode, Found], now: float) -> None:
        for inode, found in listed.items():
            if file := self._files.get(inode):
                file.update(found, now)
            else:
                self._files[inode] = FollowedFile(found, self._descriptors, now)
        for inode in self._files.keys() - listed.keys():
            if not self._lingers(file := self._files[inode], now):
                file.leave()
                file.release()
                del self._files[inode]

    def _lingers(self, file: FollowedFile, now: float) -> bool:
        """A file that was deleted or moved away is read for as long as its writer may still have it open."""
        if file.track is None or file.copy is None:
            return False
        try:
            file.update(None, now)
        except OSError:
            return False
        spent = file.copy.spent(file.track.known.position)
        if isinstance(file.copy, ArchiveCopy):
            return not spent
        return not spent or now - file.active_at < (_MOVED_LINGER if file.status.st_nlink else _DELETED_LINGER)

    def _search_nearby(self, track: Track, inodes: set[int], now: float) -> None:
        """Content that left the watched names may lie beside them under a name that no rule foresaw."""
        last = Path(track.real_path)
        stem = rotation(last.name).live_name.partition(".")[0]
        with suppress(OSError):
            for path in sorted(last.parent.iterdir()):
                with suppress(OSError):
                    status = path.stat()
                    same_inode = status.st_ino in inodes
                    related = same_inode or path.name.startswith(stem)
                    if related and stat.S_ISREG(status.st_mode) and inode_of(status) not in self._files:
                        self._try(Found(str(path), status, named=False), track, same_inode, now)

    def _try(self, found: Found, track: Track, same_inode: bool, now: float) -> None:
        file = FollowedFile(found, self._descriptors, now)
        file.listed = False
        try:
            if self._matcher.adopt(file, track, same_inode=same_inode):
                self._files[inode_of(found.status)] = file
        finally:
            if file.track is None:
                file.release()
