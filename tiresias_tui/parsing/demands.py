"""The fields that the settings ask for, and what to say when a log lacks one."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

from tiresias_tui.parsing.levels import Hierarchy
from tiresias_tui.parsing.records import Records, field_key
from tiresias_tui.settings.reading import ARRIVAL, Input, as_tuple


@dataclass(frozen=True)
class Demand:
    setting: str
    fields: tuple[str, ...]
    """Any one of them will do."""

    def is_met(self, records: Records) -> bool:
        return any(records.find(name) for name in self.fields)

    def complaint(self, records: Records) -> str:
        known = {field_key(name): name for name in records.fields()}
        near = difflib.get_close_matches(field_key(self.fields[0]), known, 1)
        hint = f" (did you mean {known[near[0]]!r}?)" if near else ""
        wanted = " or ".join(map(repr, self.fields))
        return f"there is no field {wanted} for {self.setting}{hint}; the fields are: {records.list_fields()}"


def demands_of(reading: Input, hierarchies: Sequence[Hierarchy]) -> list[Demand]:
    named = {
        "input.time": [name for name in as_tuple(reading.time) if name != ARRIVAL],
        "input.count": as_tuple(reading.count),
        "input.keep": list(reading.keep),
        "input.skip": list(reading.skip),
    }
    return [
        *(Demand(setting, (name,)) for setting, names in named.items() for name in names),
        *(Demand(tree.setting, level.fields) for tree in hierarchies for level in tree.levels if not level.optional),
    ]
