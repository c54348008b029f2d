"""The times of one stream's records, with what has been learnt of its habits."""

import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tiresias_tui.events import Bools, Ints
from tiresias_tui.parsing.columns import Text, joined, strings
from tiresias_tui.parsing.records import Records
from tiresias_tui.parsing.timestamps.choice import choose_time_fields, without_midnight
from tiresias_tui.parsing.timestamps.layouts import compile_format
from tiresias_tui.parsing.timestamps.stamps import NO_YEAR, Stamps, is_date, month_start, read_stamps
from tiresias_tui.parsing.timestamps.years import Years
from tiresias_tui.parsing.timestamps.zones import WallClock, readings
from tiresias_tui.settings.reading import ARRIVAL, DateOrder, as_tuple
from tiresias_tui.settings.schema import Settings
from tiresias_tui.times import DAY

_FIRST_YEAR, _LAST_YEAR = 1969, 2199
_END_OF_TIME = 7_258_118_400
_RECORDS_SEARCHED = 1000
_LEAP_YEAR = 2000
_ODD_SHARE = 0.1


@dataclass(frozen=True)
class Times:
    seconds: Ints
    timed: Bools
    doubt: str = ""
    """A date that may be day first or month first, if nothing has settled that. It was read as day first."""


class Timekeeper:
    def __init__(self, settings: Settings, live: bool, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._zone = settings.zone
        self._format = settings.input.time_format
        self._live = live
        self._stated = as_tuple(settings.input.time)
        self._found: tuple[str, ...] = tuple(state.get("fields", ()))
        self._searched: int = state.get("searched", 0)
        self._years = Years(**state.get("years", {}))
        self._wall_clock = WallClock(**state.get("wall_clock", {}))
        self.order: DateOrder | None = settings.input.date_order or state.get("order")
        self._read: int = state.get("read", 0)
        self._swappable: int = state.get("swappable", 0)
        if self._format:
            compile_format(self._format)

    @property
    def may_be_settled(self) -> bool:
        """Whether day and month are in doubt in the log at large. A few odd dates among others are only unreadable."""
        return self.order is None and self._swappable >= _ODD_SHARE * self._read

    def state(self) -> dict[str, Any]:
        return {
            "fields": list(self._found),
            "searched": self._searched,
            "order": self.order,
            "read": self._read,
            "swappable": self._swappable,
            "years": asdict(self._years),
            "wall_clock": asdict(self._wall_clock),
        }

    def fields(self, records: Records, modified: float) -> tuple[str, ...]:
        """Where these records keep their time; nowhere if they have none."""
        if self._stated:
            return () if self._stated == (ARRIVAL,) and records.find(ARRIVAL) is None else self._stated
        if records.time_fields is not None:
            return records.time_fields
        if not self._found and records.size and self._searched < _RECORDS_SEARCHED:
            self._searched += records.size
            self._found = choose_time_fields(records, lambda text: self._try(text, modified))
        return self._found

    def text(self, records: Records, fields: tuple[str, ...]) -> Text:
        if len(fields) < 2:
            return records.column(fields[0]) if fields else Text.constant("", records.size)
        date = without_midnight(records.column(fields[0]))
        parts = (part.map(pc.utf8_trim_whitespace) for part in (date, *map(records.column, fields[1:])))
        return Text(pc.utf8_trim_whitespace(joined(*parts).plain()))

    def read(self, text: Text, modified: float, now: float, dated: str = "") -> Times:
        values = text.plain()
        if (seconds := self._read_canonical(values)) is not None:
            self._read += len(seconds)
            return Times(seconds, (seconds >= 0) & (seconds < _END_OF_TIME))
        if dated and (anchor := self._try(Text(strings([dated])), modified))[1][0]:
            self._years.anchor(int(anchor[0][0]))
        # Neighbouring lines often share their time.
        runs = pc.run_end_encode(values)
        lengths = np.diff(runs.run_ends.to_numpy(), prepend=0)
        stamps = read_stamps(runs.values, self._format, self._zone)
        self._read += int(lengths[stamps.read].sum())
        self._swappable += int(lengths[stamps.read & stamps.swappable].sum())
        doubtful = self._settle_order(stamps, modified)
        if doubtful is not None and not self.may_be_settled:
            stamps.read &= ~stamps.swappable
            doubtful = None
        if doubtful is not None:
            seconds, timed = self._resolve(stamps, Years(), WallClock(), modified, now)
        else:
            seconds, timed = self._resolve(stamps, self._years, self._wall_clock, modified, now)
        doubt = "" if doubtful is None else runs.values[doubtful].as_py().strip()
        return Times(seconds.repeat(lengths), timed.repeat(lengths), doubt)

    def _read_canonical(self, values: pa.Array) -> Ints | None:
        """Arrow reads a column that is wholly like 2026-01-05T04:15:00Z at twice our speed."""
        if not self._format and len(values) and re.fullmatch(r"[-\d]{10}T[:\d]{8}Z", values[0].as_py()):
            with suppress(pa.ArrowInvalid):
                seconds: Ints = values.cast(pa.timestamp("s", "UTC")).cast(pa.int64()).to_numpy()
                return seconds
        return None

    def _try(self, text: Text, modified: float) -> tuple[Ints, Bools]:
        """Read without learning anything."""
        stamps = read_stamps(text.plain(), self._format, self._zone)
        _swap(stamps, stamps.swappable & (stamps.month > 12))
        return self._resolve(stamps, Years(), WallClock(), modified, modified)

    def _settle_order(self, stamps: Stamps, modified: float) -> int | None:
        """Put day and month in their places, or give a row that is in doubt."""
        rows = np.flatnonzero(stamps.swappable & stamps.read)
        if not len(rows):
            return None
        year, month, day = stamps.year[rows], stamps.month[rows], stamps.day[rows]
        if self.order is None:
            day_first, month_first = is_date(year, month, day), is_date(year, day, month)
            votes = int(day_first.sum()) - int(month_first.sum())
            doubtful = day_first & month_first & (day != month) & ~stamps.dotted[rows]
            if not votes and self._live and doubtful.any():
                # The last line of a live log was written when the file was.
                one, other = (month_start(year[-1:], a[-1:]) + b[-1:] - 1 for a, b in ((month, day), (day, month)))
                votes = int(abs(one[0] - modified // DAY) <= 1) - int(abs(other[0] - modified // DAY) <= 1)
            if votes:
                self.order = "day-first" if votes > 0 else "month-first"
            elif doubtful.any() or (day_first != month_first).any():
                return int(rows[doubtful.argmax()])
        if self.order == "month-first":
            _swap(stamps, stamps.swappable)
        return None

    def _resolve(
        self, stamps: Stamps, years: Years, wall_clock: WallClock, modified: float, now: float
    ) -> tuple[Ints, Bools]:
        yearless = stamps.year == NO_YEAR
        year = np.where(yearless, _LEAP_YEAR, stamps.year)
        timed = stamps.read & (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & is_date(year, stamps.month, stamps.day)
        if (yearless := yearless & timed).any():
            year[yearless] = years.choose(stamps.month[yearless], stamps.day[yearless], modified, self._live)
        seconds = (month_start(year, stamps.month) + stamps.day - 1) * DAY + stamps.seconds
        if (local := stamps.local & timed).any():
            seconds[local] = wall_clock.to_utc(seconds[local], self._zone, now if self._live else None)
        for zone, rows in stamps.zones:
            seconds[rows[timed[rows]]] = readings(seconds[rows[timed[rows]]], zone)[0]
        return seconds, timed & (seconds >= 0) & (seconds < _END_OF_TIME)


def _swap(stamps: Stamps, rows: Bools) -> None:
    stamps.month[rows], stamps.day[rows] = stamps.day[rows], stamps.month[rows]
