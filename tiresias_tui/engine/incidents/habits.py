"""What a node did at this time on each of the last days, or weeks, is no news, whatever the model says."""

import numpy as np

from tiresias_tui.engine.arrays import Nodes
from tiresias_tui.engine.monitor import Monitor
from tiresias_tui.events import Floats

_DAILY, _WEEKLY = (1, 2, 3), (7, 14)


def habitual(monitor: Monitor, nodes: Nodes, slot: int, expected: Floats, direction: int) -> Floats:
    """The expectation, moved in this direction as far as the node went every time in this slot or the one before."""
    bank = monitor.references.bank
    patterns: list[tuple[int, ...]] = [_DAILY, _WEEKLY]
    # Before a season can be known, one precedent has to do.
    if bank.model.seasons is None or not bank.fortnight.days_ago(slot, _DAILY[-1:]):
        patterns.append(_DAILY[:1])
    if direction < 0 and not bank.fortnight.days_ago(slot, _WEEKLY[-1:]):
        patterns.append(_WEEKLY[:1])
    anchors, shares = monitor.expectation.anchor[nodes], monitor.expectation.share[nodes]
    columns, recent = monitor.references.column[anchors], bank.values[bank.fortnight_rows]
    furthest = direction * expected
    for days in patterns:
        rows = bank.fortnight.days_ago(slot, days) + bank.fortnight.days_ago(slot - 1, days)
        if len(rows) == 2 * len(days):
            counts = direction * recent[np.array(rows)[:, None], columns].reshape(2, len(days), -1)
            furthest = np.maximum(furthest, counts.max(axis=0).min(axis=0) * shares)
    return direction * furthest
