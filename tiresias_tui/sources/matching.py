"""Which file holds which content. Names and inodes are hints; the bytes decide."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tiresias_tui.sources.copies import ArchiveCopy, Copy, PlainCopy
from tiresias_tui.sources.fingerprint import WINDOW
from tiresias_tui.sources.track import FollowedFile, Track, archive_stamp, describe_archive
from tiresias_tui.sources.unpacking import PLAIN, SNIFF_BYTES, looks_binary, sniff

_FEWEST_REMEMBERED = 200


class Matcher:
    def __init__(self, clock: Callable[[], float], state: dict[str, Any] | None) -> None:
        saved = state["tracks"] if state else []
        self.tracks = [Track(clock, one) for one in saved]
        self._clock = clock
        self._most_present: int = state["most_present"] if state else 0
        pairs = list(zip(self.tracks, saved, strict=True))
        self.saved_inodes = {inode: (track, length) for track, one in pairs for inode, length in one["inodes"]}
        """What each inode held when the state was saved, until the first look is over."""
        self._finished = {tuple(stamp): track for track, one in pairs for stamp in one["finished"]}

    def examine(self, files: Iterable[FollowedFile]) -> None:
        """Settle the track of each of these files, which are new or have changed."""
        unsettled: list[tuple[FollowedFile, Copy, Track | None]] = []
        for file in files:
            file.doubtful = False
            try:
                unsettled += self._confirm(file)
            except OSError as error:
                file.fail(error)
        # A file under a track's old name comes last, since it is new if a copy has taken the content away.
        homes = {track.home for track in self.tracks} if unsettled else set()
        unsettled.sort(key=lambda entry: (entry[0].path in homes, isinstance(entry[1], ArchiveCopy), -entry[1].length))
        for file, copy, former in unsettled:
            try:
                self._place(file, copy, former)
            except OSError as error:
                file.fail(error)

    def adopt(self, file: FollowedFile, track: Track, *, same_inode: bool) -> bool:
        """Let a file that no watched name leads to join a track, if it holds that content."""
        copy = _open(file)
        if copy is None or not track.holds(copy):
            return False
        # A header alone proves nothing.
        shared = track.known.head[: copy.length]
        if not same_inode and (shared.count(b"\n") < 2 or copy.length < min(track.known.position, WINDOW)):
            return False
        file.copy = copy
        return self._join(file, copy, track)

    def conclude_look(self) -> None:
        """Content that is gone is remembered, as it may come back: as much as was ever here at once."""
        self.saved_inodes, self._finished = {}, {}
        absent = [track for track in self.tracks if not track.files]
        present = [track for track in self.tracks if track.files]
        self._most_present = max(self._most_present, len(present))
        self.tracks = absent[-max(_FEWEST_REMEMBERED, self._most_present) :] + present

    def state(self) -> dict[str, Any]:
        return {"tracks": [track.state() for track in self.tracks], "most_present": self._most_present}

    def _confirm(self, file: FollowedFile) -> Sequence[tuple[FollowedFile, Copy, Track | None]]:
        """Keep a file in its track if nothing speaks against that. Otherwise return it, with the track that it had."""
        track, length = file.track, file.copy.length if file.copy else 0
        if file.copy is None:
            if finished := self._finished.get(tuple(archive_stamp(file))):
                file.copy = ArchiveCopy(file, finished=True)
                self._join(file, file.copy, finished)
                return []
            track, length = self.saved_inodes.get(file.status.st_ino, (None, 0))
        file.problem = None
        file.copy = copy = _open(file)
        if copy is None or not copy.length:
            file.leave()
            file.problem = describe_archive(copy) if isinstance(copy, ArchiveCopy) and copy.fault else None
            return []
        if track is None or copy.length < length or not track.holds(copy):
            file.leave()
            return [(file, copy, None)]
        # A copy that is still being made may have begun like one content and turn out to be another.
        if file.founder or file.path == track.home or copy.length <= track.known.length:
            self._join(file, copy, track)
            return []
        file.leave()
        return [(file, copy, track)]

    def _place(self, file: FollowedFile, copy: Copy, former: Track | None) -> None:
        start = copy.read_at(0, WINDOW)
        alike = [track for track in reversed(self.tracks) if track.known.may_begin(start)]
        holding = [track for track in alike if track.key not in file.unlike and track.holds(copy)]
        best = max(holding, key=lambda track: (min(copy.length, track.known.length), track is former), default=None)
        if best and not (former is None and _succeeds(file, copy, best)):
            self._join(file, copy, best)
        elif not file.named and looks_binary(start):
            file.problem = f"{file.path} is left out, because it is not text"
        elif file.listed and self._join(file, copy, track := Track(self._clock)):
            file.founder = True
            self.tracks.append(track)

    def _join(self, file: FollowedFile, copy: Copy, track: Track) -> bool:
        grows = copy.length > track.known.length
        if not track.known.extend(copy):
            file.leave()
            file.doubtful = True
            return False
        if file.track is not track:
            file.leave()
            file.track = track
            track.files.append(file)
        if grows and file.live:
            track.home = file.path
        return True


def _open(file: FollowedFile) -> Copy | None:
    packing = sniff(file.read_at(0, SNIFF_BYTES))
    if packing is None:
        return None
    return PlainCopy(file, file.copy) if packing == PLAIN else ArchiveCopy(file, file.copy)


def _succeeds(file: FollowedFile, copy: Copy, track: Track) -> bool:
    """The track's content has moved to another name, so a shorter file under its old one is new, however it begins."""
    if file.path != track.home or copy.length >= track.known.length:
        return False
    kept = [other.copy for other in track.files if other.copy and other.status.st_nlink]
    return any(isinstance(other, ArchiveCopy) or other.length > copy.length for other in kept)
