"""The whole feed stops although events were expected."""

import numpy as np

from tiresias_tui.engine.arrays import Stateful
from tiresias_tui.engine.incidents.watch import DROP, Moment, Watch
from tiresias_tui.engine.tree import ROOT

_ODD = 2.0


class Silence(Stateful):
    STORED = ("empty_steps", "missed", "surprise", "is_open", "deaf_until")

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._per_unit = watch.monitor.calendar.steps_in_unit
        self.empty_steps = 0
        self.missed = 0.0
        """The events that were expected in the empty steps."""
        self.surprise = 0.0
        self.is_open = False
        self.deaf_until: int | None = None
        """The last step whose Δ reaches into a silence."""

    def hear(self, step: int, is_heard: bool, moment: Moment, is_planned: bool) -> None:
        if is_heard:
            if self.is_open:
                # The feed came back somewhere inside this step.
                self.deaf_until = step + self._per_unit - 1
            self.empty_steps, self.missed, self.surprise, self.is_open = 0, 0.0, 0.0, False
            return
        self.empty_steps += 1
        if is_planned or self.is_open or not self._watch.is_warm:
            return
        nothing = self._watch.judge(np.array([ROOT]), moment._replace(actual=np.zeros(1)), DROP)
        self.missed += float(nothing.expected[0]) / self._per_unit
        self.surprise += float(nothing.surprise[0]) / self._per_unit
        is_enough = self.missed >= moment.rules.theta[ROOT] and self.missed > moment.rules.dt[ROOT]
        self.is_open = bool(self.empty_steps >= self._per_unit and is_enough and self.surprise >= nothing.bar[0])

    def hides_drops(self, step: int) -> bool:
        return self.empty_steps > 0 or self._is_recent(step)

    def hides_lesson(self, step: int) -> bool:
        return self.is_open or self._is_recent(step) or (self.empty_steps > 0 and self.surprise > _ODD)

    def _is_recent(self, step: int) -> bool:
        return self.deaf_until is not None and step <= self.deaf_until
