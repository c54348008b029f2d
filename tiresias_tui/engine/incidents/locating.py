"""From the nodes that are surprising to the node where the problem is."""

from collections.abc import Collection

import numpy as np

from tiresias_tui.engine.arrays import Nodes
from tiresias_tui.engine.expectation import LEAST_EXPECTED
from tiresias_tui.engine.incidents.surprise import misfit, surprise
from tiresias_tui.engine.incidents.watch import SPIKE, Evidence, Moment, Watch
from tiresias_tui.engine.tree import ROOT

_REST_IS_ODD = 3.0
_NEGLIGIBLE_SHARE = 0.1
_NOISY = 0.5


class Locator:
    """Works on one moment, in one direction."""

    def __init__(self, watch: Watch, moment: Moment, direction: int) -> None:
        self._watch, self._tree, self._moment, self._direction = watch, watch.monitor.tree, moment, direction

    def locate(self, firing: Collection[int]) -> dict[int, int]:
        """For each problem, its node and the firing node that led there."""
        found: dict[int, int] = {}
        for top in sorted(firing, key=lambda node: (self._tree.depth[node], self._tree.path(node))):
            if any(self._tree.contains(node, top) or self._tree.contains(top, node) for node in found):
                continue
            if (node := self._descend(self._climb(top))) is not None:
                found = {other: lead for other, lead in found.items() if not self._tree.contains(node, other)}
                found[node] = top
        return found

    def excess_of_children(self, node: int) -> tuple[Nodes, np.typing.NDArray[np.float64]]:
        """Children that are off in this direction, the furthest first."""
        monitor = self._watch.monitor
        children = self._tree.children(node)
        children = children[monitor.census.born[children]]
        expected = monitor.expectation.of(children, self._moment.part)
        excess = (self._moment.actual[children] - expected) * self._direction
        order = np.argsort(-excess)[: np.count_nonzero(excess > 0)]
        # Numbers depend on the order of reading; names do not.
        leading = sorted(order[excess[order] >= excess[order[:3]].min(initial=np.inf)][:50].tolist(),
                         key=lambda i: (-excess[i], self._tree.names[children[i]]))  # fmt: skip
        return children[leading], excess[leading]

    def is_shared(self, parent: int, child: int) -> bool:
        """Whether the child's siblings are part of it."""
        return self._is_shared(self._judge(parent, child))

    def _judge(self, *nodes: int) -> Evidence:
        return self._watch.judge(np.array(nodes), self._moment, self._direction, habits=False)

    def _climb(self, node: int) -> int:
        while node != ROOT:
            pair = self._judge(parent := int(self._tree.parent[node]), node)
            is_only_child = pair.actual[0] == pair.actual[1] and pair.expected[0] < 1.01 * pair.expected[1]
            if not (pair.passes[0] and (is_only_child or self._is_shared(pair))):
                break
            node = parent
        return node

    def _descend(self, node: int) -> int | None:
        """None if it all comes from a node that has its own, higher thresholds, or is known to be this noisy."""
        while len(children := self.excess_of_children(node)[0]):
            pair = self._judge(node, child := int(children[0]))
            if self._is_shared(pair):
                break
            has_own_rules = self._moment.rules.differ(node, child)
            if not pair.passes[1]:
                return None if has_own_rules else node
            is_noisy = pair.bar[1] > pair.bar[0] and pair.surprise[1] < (1 if has_own_rules else _NOISY) * pair.bar[1]
            if is_noisy:
                return None
            node = child
        return node

    def _is_shared(self, pair: Evidence) -> bool:
        direction = self._direction
        (whole, own), (whole_mean, own_mean) = pair.actual.tolist(), pair.expected.tolist()
        rest, rest_mean = whole - own, max(whole_mean - own_mean, LEAST_EXPECTED * 0.1)
        rest_share = (rest - rest_mean) / (whole - whole_mean) if (whole - whole_mean) * direction > 0 else 0
        if rest_share > 0.5:
            return True
        # Two stories for the siblings: they are as usual, or they moved as the child did.
        means = np.array([rest_mean, max(rest_mean * own / own_mean, 1e-3)])
        phi = float(pair.extra[0] / whole_mean**2 if direction == SPIKE else pair.extra[1] / own_mean**2)
        extra = 0.15 * means + min(phi * (whole_mean / rest_mean) ** 0.5, 1) * means**2
        as_usual, moved = misfit(np.array([rest, rest]), means, extra).tolist()
        is_odd = surprise(np.array([rest]), means[:1], extra[:1], direction)[0] > _REST_IS_ODD
        return bool(moved + 0.5 < as_usual or (is_odd and rest_share > _NEGLIGIBLE_SHARE))
