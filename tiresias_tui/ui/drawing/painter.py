"""Plots take milliseconds each, so a thread draws them and no key press waits."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import Protocol

from tiresias_tui.ui.drawing.lines import Line

_LINES_KEPT = 1500


class Picture(Hashable, Protocol):
    def draw(self) -> list[Line]: ...


class Painter:
    def __init__(self, on_painted: Callable[[Exception | None], object]) -> None:
        """`on_painted` is called from the painter's thread, when all that one owner asked for is ready."""
        self._on_painted = on_painted
        self._finished: OrderedDict[Picture, list[Line]] = OrderedDict()
        self._lines_held = 0
        self._wanted: dict[Hashable, list[Picture]] = {}
        self._lock = threading.Lock()
        self.busy = False
        self.seconds = 0.0
        """Processor time spent so far."""

    def request(self, owner: Hashable, pictures: Iterable[Picture]) -> dict[Picture, list[Line]]:
        """Those that are ready. The rest replace whatever this owner was still waiting for."""
        with self._lock:
            ready, missing = {}, []
            for picture in pictures:
                if picture in self._finished:
                    self._finished.move_to_end(picture)
                    ready[picture] = self._finished[picture]
                else:
                    missing.append(picture)
            if not missing:
                self._wanted.pop(owner, None)
                return ready
            self._wanted[owner] = missing
            if not self.busy:
                self.busy = True
                threading.Thread(target=self._paint, name="painter", daemon=True).start()
            return ready

    def _paint(self) -> None:
        while (picture := self._next()) is not None:
            began = time.thread_time()
            try:
                lines = picture.draw()
            except Exception as error:
                self._on_painted(error)
                return
            with self._lock:
                self.seconds += time.thread_time() - began
                self._finished[picture] = lines
                self._lines_held += len(lines) + 1
                while self._lines_held > _LINES_KEPT:
                    self._lines_held -= len(self._finished.popitem(last=False)[1]) + 1

    def _next(self) -> Picture | None:
        with self._lock:
            for owner, pictures in list(self._wanted.items()):
                while pictures:
                    if (picture := pictures.pop(0)) not in self._finished:
                        return picture
                del self._wanted[owner]
                self._on_painted(None)
            self.busy = False
            return None
