"""Zeek's tab-separated logs, whose columns are named by comments."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tiresias_tui.parsing.formats.cells import unique_names
from tiresias_tui.parsing.formats.table import named_columns, parse_rows
from tiresias_tui.parsing.records import Records, rejecting
from tiresias_tui.parsing.spans import Spans

MISFIT = "the row does not have the columns that a #fields line above it names"


class Zeek:
    name = "zeek"

    def __init__(self, header: Sequence[str] = ()) -> None:
        self._header = header

    def state(self) -> dict[str, Any]:
        return {"header": list(self._header)}

    def read(self, data: bytes, final: bool) -> list[Records]:
        first, *others = re.split(rb"(?m)^#fields\t(.*)\n", data) if b"#fields" in data else [data]
        found = [self._rows(first)]
        for header, rows in zip(others[::2], others[1::2], strict=True):
            self._header = header.decode().rstrip().split("\t")
            found.append(self._rows(rows))
        return found

    def _rows(self, data: bytes) -> Records:
        lines = Spans.lines(data).filled()
        lines = lines[~lines.has(0, "#")]
        tabs = lines.block.positions("\t")
        fitting = np.searchsorted(tabs, lines.ends) - np.searchsorted(tabs, lines.starts) == len(self._header) - 1
        kept, rejected = lines[fitting], rejecting(MISFIT, ~fitting, lines.strings)
        if not len(kept):
            return Records.none(rejected)
        with_newlines = Spans(kept.block, kept.starts, kept.ends + 1)
        table = parse_rows(Spans.of(with_newlines.text()).block.data, "\t", len(self._header), quotes=False)
        return Records(len(kept), [named_columns(table, unique_names(self._header))], kept.strings, rejected)
