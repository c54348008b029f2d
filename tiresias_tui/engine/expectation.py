"""What to expect at any node, heavy or not, over the latest Δ."""

import numpy as np

from tiresias_tui.engine.arrays import Nodes, Stateful, grown
from tiresias_tui.engine.holt_winters import LEVEL
from tiresias_tui.engine.references import References
from tiresias_tui.events import Floats

LEAST_EXPECTED = 0.02
_LEAST_SHARE_OF_LEVEL = 0.05
_SMALL_LEVEL = 1e-6
_USUAL_LEFT_AFTER_A_DAY = 0.95


class Expectation(Stateful):
    """A referenced node has its own forecast. Any other takes its usual share of its anchor's. Arrays are by node."""

    STORED = ("usual", "before", "current", "level", "settled")

    def __init__(self, references: References) -> None:
        self._references = references
        self.usual = np.zeros(1)
        """A slowly fading sum of what was taught, so that incidents do not change a node's share."""
        self.before = np.zeros(1)
        self.current = np.zeros(1)
        """Forecasts for the unit that closed last, and for the one in progress."""
        self.level = np.zeros(1)
        self.settled = np.zeros(1)
        """The level as it was while the seasons were learnt."""

    def fit(self, capacity: int) -> None:
        for name in self.STORED:
            setattr(self, name, grown(getattr(self, name), capacity))

    def forget(self, nodes: Nodes) -> None:
        for name in self.STORED:
            getattr(self, name)[nodes] = 0

    def open_unit(self, slot: int) -> None:
        nodes, bank = self._references.nodes, self._references.bank
        level = np.maximum(bank.values[LEVEL], 0)
        self.before, self.current = self.current, self.before
        settled, forecast = self.settled[nodes], bank.forecast(slot)
        # The additive model takes a quiet afternoon off the night too, and goes negative. Here the rhythm scales.
        scaled = (forecast - level + settled) * (level + _SMALL_LEVEL) / (settled + _SMALL_LEVEL)
        is_scalable = (level < 2 * settled) & (settled < 2 * level)
        self.current[nodes] = np.maximum(np.where(is_scalable, scaled, forecast), _LEAST_SHARE_OF_LEVEL * level)
        self.level[nodes] = level

    def learn(self, taught: Floats) -> None:
        self.usual += taught
        nodes, bank = self._references.nodes, self._references.bank
        settled = self.settled[nodes]
        self.settled[nodes] = settled + bank.model.season_rate * (bank.values[LEVEL] - settled)

    def settle(self, nodes: Nodes) -> None:
        """After the level and the seasons of these referenced nodes were set together."""
        self.settled[nodes] = self._references.bank.values[LEVEL, self._references.column[nodes]]

    def fade(self) -> None:
        self.usual *= _USUAL_LEFT_AFTER_A_DAY

    def shares(self, nodes: Nodes) -> tuple[Nodes, Floats]:
        """Each node's anchor, and its part of the anchor's events."""
        anchors = self._references.anchors(nodes)
        return anchors, np.minimum(1, (self.usual[nodes] + 1e-9 * (anchors == nodes)) / (self.usual[anchors] + 1e-9))

    def of(self, nodes: Nodes, part: float, least: float = LEAST_EXPECTED) -> Floats:
        """For the Δ that ends `part` of the way through the unit in progress."""
        anchors, shares = self.shares(nodes)
        expected = self.current[anchors]
        if part < 1:
            expected = part * expected + (1 - part) * self.before[anchors]
        return np.maximum(expected * shares, least)

    def level_of(self, nodes: Nodes) -> Floats:
        anchors, shares = self.shares(nodes)
        return self.level[anchors] * shares
