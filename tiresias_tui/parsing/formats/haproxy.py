"""HAProxy's HTTP and TCP logs, in a syslog envelope or bare."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tiresias_tui.parsing.columns import Text
from tiresias_tui.parsing.formats.envelope import Envelopes, open_envelopes
from tiresias_tui.parsing.formats.syslog import Messages
from tiresias_tui.parsing.records import Named, Records, rejecting
from tiresias_tui.parsing.spans import Cuts, Spans

NOT_HAPROXY = "the line is neither from HAProxy nor syslog"
SIGNS = r"\S:\d+ \[\d\d/\w{3}/\d{4}:[\d:.]+\] \S+ [^\s/]+/\S+ [-+\d]+/[-+\d]+/[-+\d]+"
_OPENING = r"^(?:\S+ ){0,4}?(?P<client>\S+):\d+ \[(?P<accepted>\d\d/\w{3}/\d{4}:[\d:.]+)\] (?P<frontend>[^\s~/]+)"
_ROUTE = rf"{_OPENING}~? (?P<backend>[^\s/~]+)~?/(?P<server>\S+) "
_FORMS = (
    _ROUTE + r"(?:[-+\d]+/){4}[-+\d]+ (?P<status>-?\d+) \+?(?P<bytes>\d+) \S+ \S+ (?P<termination>\S+) "
    r'(?:[^"]*"(?P<method>[A-Z]+) (?P<url>[^\s"]+))?',
    _ROUTE + r"(?:[-+\d]+/){2}[-+\d]+ \+?(?P<bytes>\d+) (?P<termination>\S+)",
    _OPENING,
)
_NAMES = ("client", "accepted", "frontend", "backend", "server", "status", "bytes", "termination", "method", "url")


class Haproxy:
    name = "haproxy"

    def state(self) -> dict[str, Any]:
        return {}

    def read(self, data: bytes, final: bool) -> list[Records]:
        lines = Spans.lines(data).filled()
        envelopes = open_envelopes(lines)
        wrapped = np.flatnonzero(envelopes.read)
        cuts = Cuts(lines.put(wrapped, envelopes.body), _NAMES)
        for pattern in _FORMS:
            cuts.attempt(pattern)
        read = envelopes.read | cuts.read
        parts = (
            lines.first(0).put(wrapped, part)[read] for part in (envelopes.priority, envelopes.time, envelopes.host)
        )
        priority, time, host = parts
        fields = {name: spans[read] for name, spans in cuts.fields.items()}
        accepted = fields["accepted"]
        makers: dict[str, Callable[[], Text]] = {
            **Messages(Envelopes(read, priority, time, host, cuts.lines[read])).makers(),
            **{name: spans.text for name, spans in fields.items()},
            # A connection is logged when it ends, so only the envelopes are in order.
            "time": lambda: time.text().otherwise(accepted.text),
        }
        return [
            Records(
                int(read.sum()),
                [Named(makers)],
                lines[read].strings,
                rejecting(NOT_HAPROXY, ~read, lines.strings),
                time_fields=("time",),
                dated="".join(accepted.strings(np.flatnonzero(accepted.lengths)[-1:])),
            )
        ]
