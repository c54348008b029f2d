"""What a node did at this time on three of the last seven days, or in both of the last two weeks, is no news."""

import numpy as np

from tiresias_tui.engine.arrays import Nodes
from tiresias_tui.engine.monitor import Monitor
from tiresias_tui.events import Floats

_LAST_WEEK = (1, 2, 3, 4, 5, 6, 7)


def habitual(monitor: Monitor, nodes: Nodes, slot: int, expected: Floats, direction: int) -> Floats:
    """The expectation, moved in this direction as far as the node's habit goes in this slot or the one before."""
    bank = monitor.references.bank
    fortnight, recent = bank.fortnight, bank.values[bank.fortnight_rows]
    patterns: list[tuple[tuple[int, ...], int]] = [(_LAST_WEEK, 3), ((7, 14), 2)]
    # Before there can be a habit, one precedent has to do.
    if bank.model.seasons is None or not fortnight.days_ago(slot, (3,)):
        patterns.append(((1,), 1))
    if direction < 0 and not fortnight.days_ago(slot, (14,)):
        patterns.append(((7,), 1))
    columns, shares = monitor.references.column[monitor.expectation.anchor[nodes]], monitor.expectation.share[nodes]
    furthest = direction * expected
    for days, times in patterns:
        rows = np.array(fortnight.days_ago(slot, days), np.intp)
        if len(rows) >= times:
            before = np.where(fortnight.slots[rows - 1] == fortnight.slots[rows] - 1, rows - 1, rows)
            counts = np.maximum(
                direction * recent[rows[:, None], columns], direction * recent[before[:, None], columns]
            )
            furthest = np.maximum(furthest, np.sort(counts, axis=0)[-times] * shares)
    habit = direction * furthest
    if bank.model.seasons is None:
        return habit
    # The further few of any counts lie beyond their mean. That is noise, which the variance knows already.
    return np.where(habit > 2 * expected + 3 if direction > 0 else habit < expected / 2, habit, expected)
