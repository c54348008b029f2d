"""Hierarchies for a set of files, which may be of several kinds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from tiresias_tui.parsing.inference.known import Layout, layout_of
from tiresias_tui.parsing.inference.levels import MOST_TREES, Levels, Trees, is_plain
from tiresias_tui.parsing.inference.sampling import Rows
from tiresias_tui.parsing.inference.tables import choose_for_table
from tiresias_tui.parsing.survey import Survey
from tiresias_tui.settings.reading import Hierarchies, Level

BY_FILE: Hierarchies = {"files": ("file",)}
_MOST_ALTERNATIVES = 32
_DERIVED = ("file", "format", "status_class")


@dataclass(frozen=True)
class Choice:
    hierarchies: Hierarchies
    count: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    mixed: bool = False


def choose_hierarchies(surveys: Sequence[Survey], count: str | None, whole: bool) -> Choice:
    kinds = _kinds(surveys)
    if len(kinds) > 1:
        firsts = [next(iter(_choose(layout, Rows(alike, whole), count)[0].values()), []) for layout, alike in kinds]
        top = "format" if len({survey.format for survey in surveys}) > 1 else "file"
        return Choice({"logs": (top, *_side_by_side(firsts))}, count, mixed=True)
    rows = Rows(surveys, whole)
    trees, count, left_out = _choose(kinds[0][0], rows, count)
    hierarchies = {
        name: tuple(_simplest(level, rows) for level in levels) for name, levels in list(trees.items())[:MOST_TREES]
    }
    return Choice(hierarchies or BY_FILE, count, left_out)


def _choose(layout: Layout | None, rows: Rows, count: str | None) -> tuple[Trees, str | None, dict[str, str]]:
    if layout and (trees := {name: levels for name, levels in layout(rows).items() if levels}):
        return trees, count, {}
    table = choose_for_table(rows, count)
    return table.trees, table.count, table.left_out


def _kinds(surveys: Sequence[Survey]) -> list[tuple[Layout | None, list[Survey]]]:
    kinds: list[tuple[Layout | None, list[Survey]]] = []
    for survey in sorted(surveys, key=lambda survey: -survey.size):
        layout = layout_of(survey)
        by_fields = layout is None or survey.format == "zeek"
        for other, alike in kinds:
            if other is layout and (not by_fields or _share_fields(survey, alike[0])):
                alike.append(survey)
                break
        else:
            kinds.append((layout, [survey]))
    return kinds


def _share_fields(one: Survey, other: Survey) -> bool:
    ours, theirs = ({name.lower() for name in s.fields if name not in s.time_fields} for s in (one, other))
    return 2 * len(ours & theirs) >= min(len(ours), len(theirs))


def _side_by_side(trees: Sequence[Levels]) -> Levels:
    """Two levels that each kind of file fills from its own fields."""
    plain = [[level for level in levels if is_plain(level)] or [Level("status_class")] for levels in trees]
    shared = []
    for depth in range(2):
        fields = [name for levels in plain for level in levels[depth : depth + 1] for name in level.fields]
        # Every file answers to `file`, so it is the last one to try.
        ordered = sorted(dict.fromkeys(fields), key=lambda name: name == "file")
        if ordered:
            shared.append(Level(tuple(ordered[:_MOST_ALTERNATIVES]), optional=True))
    return shared


def _simplest(level: Level, rows: Rows) -> str | Level:
    if not any(name in _DERIVED or rows.everywhere(name) for name in level.fields):
        return replace(level, optional=True)
    return level.field if is_plain(level) and isinstance(level.field, str) else level
