"""JSON Lines. Each line is decoded alone, so a broken one, or a field that changes its type, costs no other."""

import json
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from tiresias_tui.parsing.columns import Text, strings
from tiresias_tui.parsing.formats.json_kinds import common_fields, kind_of
from tiresias_tui.parsing.records import Fields, Records, field_key, rejecting
from tiresias_tui.parsing.spans import Spans

NOT_JSON = "the line is not one JSON object (for an array or indented JSON, convert it with jq -c)"
_ROWS_LISTED = 500
_MOST_FIELDS = 1000
_DEEPEST = 8

Object = dict[str, Any]
_decode = msgspec.json.Decoder(dict).decode


class JsonLines:
    name = "jsonl"

    def __init__(self, kind: str | None = None, spellings: dict[str, str] | None = None) -> None:
        self._kind = kind
        self._spellings = dict(spellings or {})

    def state(self) -> dict[str, Any]:
        return {"kind": self._kind, "spellings": dict(self._spellings)}

    def read(self, data: bytes, final: bool) -> list[Records]:
        lines = Spans.lines(data).filled()
        texts = lines.array(as_bytes=True).to_pylist()
        rejected = []
        try:
            objects: list[Object] = list(map(_decode, texts))
        except (ValueError, RecursionError):
            salvaged = list(map(decode_leniently, texts))
            broken = np.array([found is None for found in salvaged])
            rejected = rejecting(NOT_JSON, broken & ~lines.matches(r"^\s*(?:[\[\]]|```\w*)\s*$"), lines.strings)
            objects, lines = [found for found in salvaged if found is not None], lines[~broken]
        members = _Members(objects, self._spellings)
        if self._kind is None and objects:
            self._kind = kind_of(members.names())
        # The plain names come first, because ECS has whole objects called `host`, `client` and `url`.
        sources: list[Fields] = [common_fields(self._kind, members, len(objects)), members]
        return [Records(len(objects), sources, lines.strings, rejected, fixed=False)]


def decode_leniently(line: bytes) -> Object | None:
    """Also takes NaN, raw tabs, and a line of an array that has one object a line."""
    try:
        return _decode(line)
    except (ValueError, RecursionError):
        line = line.strip(b" \t,[]\x1e")
    if not line.startswith(b"{"):
        return None
    try:
        found: Object = json.loads(line.decode(), strict=False)
    except (ValueError, RecursionError):
        return None
    return found


class _Members:
    def __init__(self, objects: list[Object], spellings: dict[str, str]) -> None:
        self._objects = objects
        self._spellings = spellings
        """How the log spells the fields that were asked for in another letter case."""
        self._names: list[str] | None = None

    def names(self) -> Sequence[str]:
        if self._names is None:
            spread = self._objects[_ROWS_LISTED :: 1 + len(self._objects) // _ROWS_LISTED]
            names = dict.fromkeys(name for one in self._objects[:_ROWS_LISTED] + spread for name in _leaves(one, "", 0))
            self._names = strings(list(names)[:_MOST_FIELDS]).to_pylist()
        return self._names

    def get(self, name: str) -> Text | None:
        values = _dig(self._objects, self._spellings.get(name, name))
        if values is None:
            other = next((known for known in self.names() if field_key(known) == field_key(name)), None)
            if other is None:
                return None
            self._spellings[name] = other
            values = _dig(self._objects, other)
        return Text.constant("", len(self._objects)) if values is None else _as_text(values)


def _leaves(members: Object, prefix: str, depth: int) -> Iterator[str]:
    for key, value in members.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _leaves(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key


def _dig(objects: list[Object], name: str) -> list[Any] | None:
    """The values of a dotted name, whichever of its dots stand for nesting; None if no object has one."""
    values: list[Any] = list(map(dict.get, objects, repeat(name)))
    for dot in (at for at, character in enumerate(name) if character == "."):
        if None not in values:
            break
        inner = list(map(dict.get, objects, repeat(name[:dot])))
        if any(inner) and (deeper := _dig([one if type(one) is dict else {} for one in inner], name[dot + 1 :])):
            values = [new if old is None else old for old, new in zip(values, deeper, strict=True)]
    return values if any(value is not None for value in values) else None


def _as_text(values: list[Any]) -> Text:
    try:
        return Text(pa.array(values, pa.string()).fill_null(""))
    except (pa.ArrowException, UnicodeError):
        if set(map(type, values)) == {int} and max(map(abs, values)) < 1 << 63:
            return Text(pa.array(values, pa.int64()).cast(pa.string()))
        return Text(strings(list(map(_spell, values))))


def _spell(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1:
        # HTTP headers come as lists of one.
        value = value[0]
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    try:
        return "" if value is None else json.dumps(value, ensure_ascii=False)
    except RecursionError:
        return "[...]"
