"""The start of each stream, read into text columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tiresias_tui.events import Ints
from tiresias_tui.parsing.inference.columns import Column
from tiresias_tui.parsing.survey import Survey

SAMPLE_BYTES = 8 << 20


@dataclass(frozen=True)
class Sample:
    name: str
    head: bytes
    """Up to SAMPLE_BYTES of the stream's start, decompressed."""
    modified: float
    complete: bool
    """Whether `head` is all that the stream holds."""
    size: int | None = None
    """The whole stream's bytes, decompressed, if known or estimated."""

    def scale(self, times: Ints) -> float:
        """How many events each sampled one stands for. The head of a file in no order is spread over all its span."""
        if self.complete or not self.size or len(times) < 2:
            return 1.0
        early, late = (np.median(half) for half in np.array_split(times, 2))
        low, high = np.quantile(times, [0.25, 0.75])
        return 1.0 if abs(late - early) >= 0.8 * (high - low) else max(1.0, self.size / len(self.head))


class Rows:
    """The sampled rows of files of one kind, as one table."""

    def __init__(self, surveys: Sequence[Survey], whole: bool) -> None:
        self.whole = whole
        """Whether the log holds no other rows, and will not."""
        self._surveys = surveys
        self._columns: dict[str, Column] = {}
        self._times = np.concatenate([np.where(s.timed, s.times, _middle(s)) for s in surveys])
        self.fields: dict[str, str] = {}
        """Names as first spelt, by their lower case."""
        for survey in surveys:
            for name in survey.fields:
                self.fields.setdefault(name.lower(), name)
        self.time_fields = {name.lower() for survey in surveys for name in survey.time_fields}

    def __len__(self) -> int:
        return len(self._times)

    def column(self, name: str) -> Column:
        if name not in self._columns:
            encoded = [survey.column(name).encoded() for survey in self._surveys]
            values = pa.concat_arrays([part.values.cast(pa.string()).take(part.codes) for part in encoded])
            position = [*self.fields, name.lower()].index(name.lower())
            self._columns[name] = Column.of(name, position, values, self._times)
        return self._columns[name]

    def share(self, name: str) -> float:
        """The share of rows in which a field is filled."""
        return self.column(name).filled / len(self) if name.lower() in self.fields else 0.0

    def everywhere(self, name: str) -> bool:
        return all(name.lower() in map(str.lower, survey.fields) for survey in self._surveys)


def _middle(survey: Survey) -> int:
    return int(np.median(survey.times[survey.timed])) if survey.timed.any() else 0
