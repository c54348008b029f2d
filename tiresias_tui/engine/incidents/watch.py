"""The evidence in one hierarchy: which nodes are far from what was expected, and how unlikely that is."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tiresias_tui.engine.arrays import Nodes, Stateful, Values, grown
from tiresias_tui.engine.expectation import LEAST_EXPECTED
from tiresias_tui.engine.hitters import exceeds
from tiresias_tui.engine.incidents.habits import habitual
from tiresias_tui.engine.incidents.surprise import Burstiness, surprise
from tiresias_tui.engine.monitor import Monitor
from tiresias_tui.engine.rules import Rules
from tiresias_tui.engine.tree import ROOT
from tiresias_tui.events import Bools, Floats
from tiresias_tui.times import HOUR

SPIKE, DROP = 1, -1
_BAR = {SPIKE: 8.0, DROP: 6.0}
_BAR_PER_SENSITIVITY = 1.25
_CARRY_COST, _MOST_CARRIED = 1.5, 0.75
_WARM_UP, _FEWEST_WARM_UP_UNITS, _MOST_WARM_UP_UNITS = 2 * HOUR, 4, 24


class Moment(NamedTuple):
    """The latest Δ of one hierarchy."""

    actual: Floats
    """By node."""
    part: float
    """How far through the unit in progress it ends."""
    slot: int
    rules: Rules


@dataclass(frozen=True)
class Evidence:
    """Some nodes, judged in one direction."""

    nodes: Nodes
    actual: Floats
    expected: Floats
    extra: Floats
    """The variance beyond the mean."""
    surprise: Floats
    bar: Floats
    passes: Bools
    """θ, RT and DT."""


class Watch(Stateful):
    STORED = ("burstiness", "is_watched")

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.burstiness = Burstiness(monitor.tree, monitor.calendar)
        self.is_watched = np.ones(1, bool)
        """Referenced nodes, and those that have come near θ: only these have their burstiness learnt."""
        self._watched: Nodes = np.array([ROOT])
        self._carried: dict[int, deque[dict[int, float]]] = {
            direction: deque(maxlen=monitor.calendar.steps_in_unit) for direction in _BAR
        }

    @property
    def warm_up_units(self) -> int:
        return min(max(self.monitor.calendar.units_in(_WARM_UP), _FEWEST_WARM_UP_UNITS), _MOST_WARM_UP_UNITS)

    @property
    def is_warm(self) -> bool:
        return self.monitor.references.bank.model.units >= self.warm_up_units

    def fit(self) -> None:
        if len(self.is_watched) < (capacity := self.monitor.tree.capacity):
            self.is_watched = grown(self.is_watched, capacity)
            self.burstiness.fit(capacity)

    def forget(self, nodes: Nodes) -> None:
        self.is_watched[nodes] = False
        self._watched = np.flatnonzero(self.is_watched)
        self.burstiness.forget(nodes)

    def watched(self) -> Nodes:
        """Bring the watched nodes up to date, when a unit has ended."""
        monitor = self.monitor
        joining = np.append(np.flatnonzero(monitor.raw >= monitor.rules.lowest_theta / 2), monitor.references.nodes)
        if not self.is_watched[joining].all():
            self.is_watched[joining] = True
            self._watched = np.flatnonzero(self.is_watched)
        return self._watched

    def bar(self, nodes: Nodes, rules: Rules, direction: int) -> Floats:
        """The surprise that makes an incident."""
        bar: Values = np.full(len(nodes), _BAR[direction])
        if direction == SPIKE:
            bar = np.maximum(bar, self.burstiness.usual_peak(nodes))
        return bar * _BAR_PER_SENSITIVITY ** (5 - rules.sensitivity[nodes])

    def suspects(self, moment: Moment, direction: int) -> Nodes:
        """Nodes that are about halfway to the thresholds."""
        rules = moment.rules
        nodes = (moment.actual >= rules.lowest_theta / 2).nonzero()[0] if direction == SPIKE else self._watched
        actual, expected = moment.actual[nodes], self.monitor.expectation.of(nodes, moment.part)
        high, low = (actual, expected) if direction == SPIKE else (expected, actual)
        nodes = nodes[(high >= rules.lowest_theta / 2) & (high * high > rules.rt[nodes] * low * low)]
        return nodes if direction == SPIKE else nodes[rules.drops[nodes]]

    def judge(self, nodes: Nodes, moment: Moment, direction: int, habits: bool = True) -> Evidence:
        monitor, rules = self.monitor, moment.rules
        actual, expected = moment.actual[nodes], monitor.expectation.of(nodes, moment.part)
        if habits:
            expected = np.maximum(habitual(monitor, nodes, moment.slot, expected, direction), LEAST_EXPECTED)
        extra = self.burstiness.extra(nodes, expected, monitor.expectation.level_of(nodes))
        high, low = (actual, expected) if direction == SPIKE else (expected, actual)
        passes = (high >= rules.theta[nodes]) & exceeds(high, low, rules.rt[nodes], rules.dt[nodes])
        if direction == DROP:
            passes &= rules.drops[nodes]
        surprises = surprise(actual, expected, extra, direction)
        return Evidence(nodes, actual, expected, extra, surprises, self.bar(nodes, rules, direction), passes)

    def firing(self, moment: Moment, direction: int) -> dict[int, bool]:
        """The nodes that are surprising enough at this step, and for each whether the Δ before had to help."""
        history = self._carried[direction]
        # Overlapping windows share their events, so evidence comes only from a whole Δ ago.
        before = history[0] if len(history) == history.maxlen else {}
        history.append(carried := {})
        if not len(nodes := self.suspects(moment, direction)):
            return {}
        evidence = self.judge(nodes, moment, direction, habits=False)
        notable = evidence.surprise > _CARRY_COST
        firing = {}
        for node, own, bar, passes in zip(
            *(column[notable].tolist() for column in (nodes, evidence.surprise, evidence.bar, evidence.passes)),
            strict=True,
        ):
            total = own + before.get(node, 0)
            carried[node] = min(total - _CARRY_COST, _MOST_CARRIED * _BAR[direction])
            if passes and total >= bar:
                firing[node] = own < bar
        if firing:
            again = self.judge(np.array(list(firing)), moment, direction)
            for i, node in enumerate(list(firing)):
                if not again.passes[i] or again.surprise[i] + before.get(node, 0) < again.bar[i]:
                    del firing[node]
        return firing

    def pause(self, direction: int) -> None:
        """A step that is not tested breaks the run of evidence."""
        self._carried[direction].append({})

    def state(self) -> dict[str, Any]:
        carried = [[list(step.items()) for step in self._carried[direction]] for direction in _BAR]
        return {**super().state(), "carried": carried}

    def load(self, state: dict[str, Any]) -> None:
        super().load(state)
        self._watched = np.flatnonzero(self.is_watched)
        for direction, steps in zip(_BAR, state["carried"], strict=True):
            self._carried[direction].extend(dict(step) for step in steps)
