"""Hierarchies for a table or for JSON of no known kind."""

from dataclasses import dataclass

from tiresias_tui.parsing.inference.columns import Column, Kind
from tiresias_tui.parsing.inference.levels import Trees, address_levels, domain_levels, url_levels
from tiresias_tui.parsing.inference.nesting import Chain, chains, without_aliases
from tiresias_tui.parsing.inference.sampling import Rows
from tiresias_tui.parsing.inference.vocabulary import Family, family_of
from tiresias_tui.settings.reading import Level

_MOST_FIELDS, _MOST_CANDIDATES = 200, 16
_SPLITTING = (Kind.NAME, Kind.CODE, Kind.URL, Kind.ADDRESS, Kind.DOMAIN)
_LAST_RESORT = (Kind.FLAG, Kind.SPARSE, Kind.CONSTANT)


@dataclass(frozen=True)
class TableChoice:
    trees: Trees
    count: str | None
    left_out: dict[str, str]
    """Columns that cannot be levels, with what they hold."""


def choose_for_table(rows: Rows, count: str | None) -> TableChoice:
    taken = rows.time_fields | {(count or "").lower()}
    columns = [rows.column(name) for key, name in rows.fields.items() if name and key not in taken][:_MOST_FIELDS]
    counts = [column for column in columns if column.kind is Kind.COUNT]
    if count is None and len(counts) == 1 and rows.everywhere(counts[0].name):
        count = counts[0].name
        columns.remove(counts[0])
    candidates = sorted((c for c in columns if c.kind in _SPLITTING), key=lambda c: (c.kind is Kind.CODE, c.family))
    found = chains(without_aliases(candidates[:_MOST_CANDIDATES]))
    # People come and go, and a tree of them is seldom what an operator wants.
    found = [chain for chain in found if chain[0].family is not Family.PERSON] or found or _last_resort(columns)
    trees: Trees = {}
    for chain in found:
        trees.setdefault(_title(chain), [_level(column, alone=len(chain) == 1) for column in chain])
    left_out = {c.name: c.kind.value for c in columns if c.kind not in _SPLITTING and not any(c in f for f in found)}
    return TableChoice(trees, count, left_out)


def _last_resort(columns: list[Column]) -> list[Chain]:
    """A flag, a sparse column or a constant that has a telling name is still better than no tree."""
    usable = [
        column
        for column in columns
        if (column.kind in _LAST_RESORT and column.filled and column.distinct <= 50 and column.holds_names)
        or (column.kind is Kind.CODE and column.distinct <= 12)
    ]
    usable.sort(key=lambda column: (column.distinct == 1, family_of(column.name), -column.filled))
    return [usable[:1]] if usable else []


def _level(column: Column, alone: bool) -> Level:
    if column.kind is Kind.URL:
        return url_levels(column.name)
    if column.kind is Kind.ADDRESS and column.family is Family.ADDRESS:
        return address_levels(column.name)
    return domain_levels(column.name) if column.kind is Kind.DOMAIN and alone else Level(column.name)


def _title(chain: Chain) -> str:
    """The top column's name as a word that is easy to type."""
    return "_".join("".join(c if c.isalnum() else " " for c in chain[0].name.lower()).split())[:24] or "main"
