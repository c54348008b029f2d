"""Times are whole seconds since the Unix epoch; these read and write them."""

import re
from datetime import datetime, timezone, tzinfo

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 7 * 86400
_SUFFIXES = {"w": WEEK, "d": DAY, "h": HOUR, "m": MINUTE, "s": 1}


class Duration(int):
    """Seconds, written as `90s`, `15m`, `1h30m`, `2d` or `12w`."""

    @classmethod
    def parse(cls, text: str) -> "Duration":
        if not re.fullmatch(r"(\s*\d{1,10}\s*[wdhms])+\s*", text.lower()):
            raise ValueError(f'{text!r} is not a duration; write one like "30s", "15m", "1h", "2d" or "12w"')
        parts = re.findall(r"(\d+)\s*([wdhms])", text.lower())
        return cls(sum(int(number) * _SUFFIXES[suffix] for number, suffix in parts))

    def text(self) -> str:
        return next((f"{self // size}{s}" for s, size in _SUFFIXES.items() if self and self % size == 0), "0s")


def show_duration(seconds: float) -> str:
    """A rounded length of time for prose: `45 s`, `25 min`, `1.5 h`, `3 days`."""
    for limit, size, name in ((MINUTE, 1, "s"), (HOUR, MINUTE, "min")):
        if seconds < limit:
            return f"{round(seconds / size)} {name}"
    if seconds < 2 * DAY:
        return f"{round(seconds / HOUR, 1):g} h"
    return f"{round(seconds / DAY)} days"


def rfc3339(time: float) -> str:
    return datetime.fromtimestamp(int(time), timezone.utc).isoformat().replace("+00:00", "Z")


def show_time(time: float, zone: tzinfo, layout: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(time, zone).strftime(layout)


def parse_time(text: str, zone: tzinfo) -> int:
    """Read an ISO 8601 date or time that a person typed; one with no offset is in `zone`."""
    try:
        moment = datetime.fromisoformat(re.sub(r"[zZ]$", "+00:00", text.strip()))
    except ValueError:
        raise ValueError(f"{text!r} is not a time; write one like 2026-02-03 or 2026-02-03T16:00") from None
    return epoch(moment, zone)


def epoch(moment: datetime, zone: tzinfo) -> int:
    return int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())
