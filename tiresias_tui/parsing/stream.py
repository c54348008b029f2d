"""One stream's bytes in, batches of events out, with an account of every record."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tiresias_tui.errors import SettingsError
from tiresias_tui.events import Bools, EventBatch, Ints
from tiresias_tui.parsing import counts
from tiresias_tui.parsing.columns import Text
from tiresias_tui.parsing.decoding import as_json, from_json
from tiresias_tui.parsing.demands import Demand, demands_of
from tiresias_tui.parsing.filters import Filter
from tiresias_tui.parsing.levels import Hierarchy
from tiresias_tui.parsing.record_reader import RecordReader, States
from tiresias_tui.parsing.records import Records, Rejected, rejecting
from tiresias_tui.parsing.timestamps.timekeeper import Timekeeper, Times
from tiresias_tui.settings.reading import ARRIVAL
from tiresias_tui.settings.schema import Settings
from tiresias_tui.times import HOUR

STATE_VERSION = 1
NO_TIME = "the line has no time"
_MOST_WAITING_BYTES = {False: 256 << 20, True: 8 << 20}
"""How much of a recording, and of a live log, may wait for a row that tells day from month."""
_RECORDS_TO_SHOW_A_FIELD = 100_000
_NO_TIME_FIELD = 'no time was found; set input.time and input.time_format ("spreadsheet" for days such as 46027.5)'
_SET_DATE_ORDER = 'set input.date_order to "day-first" or "month-first"'


@dataclass(frozen=True)
class Parsed:
    batch: EventBatch
    records: int
    """The rows of the batch, and those filtered and rejected."""
    filtered: int = 0
    rejected: Sequence[Rejected] = ()
    lines: Callable[[Ints], list[str]] = field(default=lambda rows: [], repr=False)
    filtered_times: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """When the filtered records were written. They are no events, but show that the feed is alive."""
    filtered_places: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """For each of those, how many rows of the batch come before it."""
    warnings: Sequence[str] = ()
    """Things that the user should know, though no record was lost. Each comes once, and names its file."""

    def raw_lines(self, rows: Ints | Sequence[int]) -> list[str]:
        """The log's own text for these rows of the batch."""
        return self.lines(np.asarray(rows, np.int64))


class EventParser:
    """Wrong settings raise SettingsError: here, or in a recording once its lines show it.

    What one live stream holds never raises, because the others must go on; its records are rejected instead.
    """

    def __init__(
        self, settings: Settings, name: str, *, live: bool, state: dict[str, Any] | None = None, others: States = list
    ) -> None:
        """`others` gives the states of the parsers of other streams, from which a header may be inherited."""
        state = state or {}
        if state.get("version", STATE_VERSION) != STATE_VERSION:
            raise SettingsError(
                f"the saved position in {name} is from a newer Tiresias; upgrade, or use another --state"
            )
        self._reading = reading = settings.input
        self._name, self._live = name, live
        self._hierarchies = {
            key: Hierarchy(key, levels, reading.encoding) for key, levels in settings.hierarchies.items()
        }
        self._filter = Filter(reading)
        self._demands = demands_of(reading, list(self._hierarchies.values()))
        self._reader = RecordReader(
            reading, name, live, state.get("reader"), lambda: [each["reader"] for each in others()]
        )
        self._timekeeper = Timekeeper(settings, live, state.get("times"))
        self._latest: int | None = state.get("latest")
        self._unread = from_json(state.get("unread", ""))
        self._waiting: list[Records] = []
        self._waiting_bytes: list[bytes] = []
        self._before_waiting: dict[str, Any] = {}
        self._doubt = ""
        self._unmet: dict[Demand, str] = dict.fromkeys(self._demands, "")
        self._seen = 0
        self._warned: set[str] = set()
        self._warnings: list[str] = []

    @property
    def format(self) -> str | None:
        return self._reader.format

    def state(self) -> dict[str, Any]:
        """JSON values from which a new parser goes on after the bytes that were fed so far."""
        return {
            "version": STATE_VERSION,
            "reader": self._before_waiting if self._waiting else self._reader.state(),
            "unread": as_json(b"".join([self._unread, *self._waiting_bytes])),
            "times": self._timekeeper.state(),
            "latest": self._latest,
        }

    def feed(self, data: bytes, modified: float, now: float, final: bool) -> list[Parsed]:
        """Take further bytes, cut anywhere. `modified` dates times that have no year; `now` those that are missing."""
        data, self._unread = self._unread + data, b""
        if not self._waiting and self._timekeeper.order is None:
            self._before_waiting = self._reader.state()
        found = [parsed for records in self._reader.feed(data, final) for parsed in self._take(records, modified, now)]
        if self._waiting:
            self._waiting_bytes.append(data)
            if final or sum(map(len, self._waiting_bytes)) > _MOST_WAITING_BYTES[self._live]:
                found += self._give_up_waiting()
        if final or self._seen >= _RECORDS_TO_SHOW_A_FIELD:
            self._report_unmet()
        return self._with_warnings(found)

    def _take(self, records: Records, modified: float, now: float) -> Iterator[Parsed]:
        if not records.size:
            yield self._rejected_whole(records, "")
            return
        fields = self._timekeeper.fields(records, modified)
        text = self._timekeeper.text(records, fields)
        times = self._timekeeper.read(text, modified, now, records.dated)
        if self._timekeeper.may_be_settled and (times.doubt or self._waiting):
            self._doubt = self._doubt or times.doubt
            self._waiting.append(records)
            if self._live:
                self._warn(f"its lines wait, as {self._doubt} may be day first or month first; {_SET_DATE_ORDER}")
            return
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], []
        for earlier in waiting:
            yield from self._take(earlier, modified, now)
        if complaint := self._check_fields(records, bool(times.timed.any())):
            yield self._rejected_whole(records, complaint)
        else:
            yield self._events(records, fields, text, self._with_arrivals(times, text, now))

    def _give_up_waiting(self) -> list[Parsed]:
        if not self._live:
            raise SettingsError(
                f"{self._name}: the date {self._doubt} is ambiguous, and no row tells day from month; {_SET_DATE_ORDER}"
            )
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], []
        return [self._rejected_whole(records, f"the date is ambiguous; {_SET_DATE_ORDER}") for records in waiting]

    def _check_fields(self, records: Records, timed: bool) -> str:
        """Why none of these records can be counted, if so. A text with no times among logs is no reason to stop."""
        self._seen += records.size
        for demand in self._demands if records.fixed else list(self._unmet):
            if demand.is_met(records):
                self._unmet.pop(demand, None)
            elif not records.fixed:
                self._unmet[demand] = self._unmet[demand] or demand.complaint(records)
            elif self._live:
                return demand.complaint(records)
            elif timed or (demand.setting == "input.time" and self.format != "plain"):
                raise SettingsError(f"{self._name}: {demand.complaint(records)}")
        return ""

    def _report_unmet(self) -> None:
        """Where each record has fields of its own, only many records show that one is missing."""
        unmet, self._unmet = self._unmet, {}
        for demand, complaint in unmet.items():
            if complaint and (self._live or demand.setting == "input.skip"):
                self._warn(complaint)
            elif complaint:
                cure = ". If the field is only rare, give its level optional = true"
                raise SettingsError(f"{self._name}: {complaint}{cure if demand.setting.startswith('hier') else ''}")

    def _with_arrivals(self, times: Times, text: Text, now: float) -> Times:
        if not self._live:
            return times
        if times.timed.any():
            self._latest = int(times.seconds[times.timed][-1])
        # Among old lines, one with no time is not from now.
        if times.timed.all() or (self._latest is not None and now - self._latest > HOUR):
            return times
        arrived = ~text.filled()
        return Times(np.where(arrived, int(now), times.seconds), times.timed | arrived)

    def _events(self, records: Records, fields: tuple[str, ...], text: Text, times: Times) -> Parsed:
        passing = self._filter.passes(records)
        rejected = list(records.rejected)
        if not times.timed.all():
            rejected += self._untimed(records, fields, text, passing & ~times.timed)
        kept = passing & times.timed
        weights = records.repeats
        if self._reading.count:
            stated = counts.read_counts(records.column(self._reading.count), records.decimal_comma)
            for code, reason in counts.REASONS.items():
                rejected += rejecting(reason, kept & (stated == code), records.lines)
            kept &= stated >= 0
            weights = stated if weights is None else np.minimum(stated * weights.astype(float), 1e12).astype(np.int64)
        rows = None if kept.all() else np.flatnonzero(kept)
        paths = {name: hierarchy.paths(records, rows) for name, hierarchy in self._hierarchies.items()}
        chosen = slice(None) if rows is None else rows
        lines, filtered = records.lines, np.flatnonzero(times.timed & ~passing)
        return Parsed(
            EventBatch(times.seconds[chosen], paths, None if weights is None else weights[chosen]),
            records.size + sum(some.records for some in records.rejected),
            records.size - int(np.count_nonzero(passing)),
            rejected,
            lines if rows is None else lambda some: lines(rows[some]),
            times.seconds[filtered],
            np.searchsorted(rows, filtered) if rows is not None else filtered,
        )

    def _untimed(self, records: Records, fields: tuple[str, ...], text: Text, marked: Bools) -> list[Rejected]:
        if not fields and self._reading.time == ARRIVAL:
            raise SettingsError('input.time = "arrival" is for live logs; follow this one with watch, or name a field')
        if not fields:
            return rejecting(f"{_NO_TIME_FIELD}. The fields are: {records.list_fields()}", marked, records.lines)
        filled = text.filled()
        example = text.take(np.flatnonzero(marked & filled)[:1]).plain().to_pylist()
        cure = "give input.time_format" if not self._reading.time_format else "it does not fit input.time_format"
        if example and re.fullmatch(r"\s*[34]\d{4}(?:[.,]\d+)?\s*", example[0]):
            cure = 'if it is a spreadsheet\'s day number, set input.time_format = "spreadsheet"'
        missing = NO_TIME + ("; describe such lines with input.pattern" if self.format == "plain" else "")
        return [
            *rejecting(missing, marked & ~filled, records.lines),
            *rejecting(f"the time in {' and '.join(fields)!r} cannot be read; {cure}", marked & filled, records.lines),
        ]

    def _rejected_whole(self, records: Records, reason: str) -> Parsed:
        rejected = records.rejected + rejecting(reason, np.ones(records.size, bool), records.lines)
        batch = EventBatch(np.empty(0, np.int64), {name: [] for name in self._hierarchies})
        return Parsed(batch, sum(some.records for some in rejected), rejected=rejected)

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self._warnings.append(f"{self._name}: {warning}")

    def _with_warnings(self, found: list[Parsed]) -> list[Parsed]:
        if self._reader.decoder.guessed and self.format:
            self._warn(
                "some text is not UTF-8 and was read as Windows-1252; for another code page set input.encoding. "
                f"For example: {self._reader.decoder.guessed}"
            )
        for hierarchy in self._hierarchies.values():
            for inventory in hierarchy.inventories.values():
                if inventory.problem:
                    self._warn(inventory.problem)
        if not self._warnings:
            return found
        warnings, self._warnings = self._warnings, []
        last = found.pop() if found else self._rejected_whole(Records.none([]), "")
        return [*found, replace(last, warnings=warnings)]
