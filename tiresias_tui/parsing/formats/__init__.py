"""The formats, and how one is recognised by the first lines of a stream."""

import difflib
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from tiresias_tui.errors import SettingsError
from tiresias_tui.parsing.formats import haproxy, logfmt, syslog, web
from tiresias_tui.parsing.formats.declared import DECLARATIONS, Declared
from tiresias_tui.parsing.formats.header import Heading, find_heading
from tiresias_tui.parsing.formats.json_members import decode_lines
from tiresias_tui.parsing.formats.jsonl import JsonLines
from tiresias_tui.parsing.formats.plain import Pattern, Plain, find_times
from tiresias_tui.parsing.formats.table import Table
from tiresias_tui.parsing.records import Format
from tiresias_tui.parsing.severity import NUMBERS
from tiresias_tui.parsing.spans import Spans
from tiresias_tui.settings.reading import Input

LINES_JUDGED = 200
_MAKERS: dict[str, Callable[..., Format]] = {
    "csv": Table,
    "jsonl": JsonLines,
    "logfmt": logfmt.Logfmt,
    "syslog": syslog.Syslog,
    "access": partial(web.Web, "access"),
    "weberror": partial(web.Web, "weberror"),
    "haproxy": haproxy.Haproxy,
    "zeek": partial(Declared, "zeek"),
    "w3c": partial(Declared, "w3c"),
    "plain": Plain,
}
FORMATS = ("auto", *_MAKERS, "regex")
_SYNONYMS = {
    "tsv": "csv",
    "parquet": "csv",
    "json": "jsonl",
    "ndjson": "jsonl",
    "journald": "jsonl",
    "nginx": "access",
    "apache": "access",
}
_LEVEL_FOR_HOST = rf"(?i)^\S+(?: +\d+)?(?: +[\d:.,]+)? +(?:{'|'.join(NUMBERS)}):? "


def stated_format(reading: Input) -> str:
    if reading.pattern:
        Pattern(reading.pattern)
        return "regex"
    name = _SYNONYMS.get(reading.format.lower(), reading.format.lower())
    if name not in FORMATS:
        nearest = "".join(f"did you mean {near}? " for near in difflib.get_close_matches(name, FORMATS, 1))
        raise SettingsError(f"input.format: {reading.format!r} is unknown; {nearest}There are: {', '.join(FORMATS)}")
    return "csv" if name == "auto" and reading.separator else name


def restore_format(name: str, state: dict[str, Any], reading: Input) -> Format:
    return Pattern(reading.pattern) if reading.pattern else _MAKERS.get(name, Plain)(**state)


def recognise(head: bytes, reading: Input, *, live: bool, more: bool) -> Format | None:
    """Tell the format from whole lines. None if there are none, or just a header while `more` may come."""
    stated = stated_format(reading)
    if stated not in ("auto", "csv", "plain"):
        return restore_format(stated, {}, reading)
    every_line = Spans.lines(head)
    lines = every_line.filled()[:LINES_JUDGED]
    if not len(lines):
        return None
    timed = float((find_times(lines).lengths > 0).mean())
    if stated == "plain":
        return Plain(timed > 0)
    texts = head[: lines.ends[-1]].decode().split("\n")
    declared = [name for name, opening in DECLARATIONS.items() if any(text.startswith(opening) for text in texts)]
    if stated != "csv" and (declared or (more and lines.has(0, "#").all())):
        return Declared(declared[0]) if declared else None
    name, share = ("csv", 0.0) if stated == "csv" else _best_line_format(lines)
    heading = find_heading(texts, reading.separator, insist=stated == "csv") if name != "jsonl" or share < 0.5 else None
    if heading and (stated == "csv" or _is_table(heading, share, timed)):
        return None if more and not heading.rows else heading.table(live)
    if share > timed / 2:
        return _MAKERS[name]()
    if re.match(r"\s*(?:\[\s*)?\{\s*\"|\s*\[\s*\]\s*$", "\n".join(texts[:3])):
        return JsonLines()
    return Plain(timed > 0)


def _best_line_format(lines: Spans) -> tuple[str, float]:
    def share(*patterns: str) -> float:
        return max(float(lines.matches(pattern).mean()) for pattern in patterns)

    requests = web.cut_web_lines(lines)
    is_request = requests.fields["status"].lengths > 0
    syslogs = float((lines.matches(syslog.SIGNS) & ~lines.matches(_LEVEL_FOR_HOST)).mean())
    proxied = share(haproxy.SIGNS, r"^(?:\S+ +){2,4}haproxy\[\d+\]: ")
    shares = {
        "jsonl": sum(found is not None for found in decode_lines(lines)) / len(lines),
        "haproxy": max(proxied, syslogs) if proxied > syslogs / 2 else 0,
        "syslog": syslogs,
        "access" if 2 * is_request.sum() >= requests.read.sum() else "weberror": float(requests.read.mean()),
        "logfmt": share(logfmt.PAIRS_FIRST),
    }
    return max(shares.items(), key=lambda item: item[1])


def _is_table(heading: Heading, other_share: float, timed: float) -> bool:
    if heading.timed and heading.share >= (timed / 2 or 0.3) and other_share < 1:
        return heading.share >= other_share or not heading.titles
    if other_share >= 0.5:
        return False
    is_prose = any(len(name.split()) > 4 or len(name) > 60 for name in heading.header)
    return heading.share >= (0.5 if timed else 0.8) and not is_prose
