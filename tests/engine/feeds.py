"""Simulated feeds for the engine, and a way to run them."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tiresias_tui.engine.core import Engine
from tiresias_tui.events import EventBatch, NameColumn
from tiresias_tui.settings.convert import to_settings
from tiresias_tui.times import DAY, HOUR, MINUTE

MONDAY = 1767571200
STEP = 5 * MINUTE
DEVICES = list(product(("east", "west", "north"), ("s1", "s2", "s3"), ("d1", "d2", "d3", "d4")))


def at(day, hour=0):
    return MONDAY + int(day * DAY + hour * HOUR)


def settings(**sections):
    return to_settings({"hierarchies": {"net": ["region", "site", "device"]}, **sections})


class Feed:
    """Poisson counts for each leaf in each five minutes. Rates are per 15 minutes, with a daily rhythm."""

    def __init__(self, days, rate=8, leaves=DEVICES, swing=0.5, start=MONDAY, hour_of=None):
        self.leaves = list(leaves)
        self.times = start + np.arange(int(days * DAY) // STEP) * STEP
        hours = self.times % DAY / HOUR if hour_of is None else np.array([hour_of(int(t)) for t in self.times])
        rhythm = 1 + swing * np.cos(2 * np.pi * (hours - 14) / 24)
        self.rates = np.outer(rhythm, np.full(len(self.leaves), rate / 3))

    def change(self, path, start, hours, times=1, plus=0):
        rows = (self.times >= start) & (self.times < start + hours * HOUR)
        cells = np.ix_(rows, [leaf[: len(path)] == path for leaf in self.leaves])
        self.rates[cells] = self.rates[cells] * times + plus / 3
        return self

    def batch(self, seed=1, **hierarchies):
        """Each hierarchy is a function of the leaf; by default `net` is the leaf itself."""
        counts = np.random.default_rng(seed).poisson(self.rates)
        steps, leaves = np.nonzero(counts)
        paths = {}
        for name, path_of in (hierarchies or {"net": tuple}).items():
            levels = zip(*map(path_of, self.leaves), strict=True)
            paths[name] = [NameColumn(list(names), leaves.astype(np.int32)) for names in levels]
        return EventBatch(self.times[steps], paths, counts[steps, leaves])


@dataclass
class Run:
    engine: Engine
    hitters: list = field(default_factory=list)
    anomalies: list = field(default_factory=list)
    counts: list = field(default_factory=list)
    changes: list = field(default_factory=list)

    def keep(self, findings):
        self.hitters += findings.hitters
        self.anomalies += findings.anomalies
        self.counts += findings.counts
        self.changes += findings.incidents
        return self

    def feed(self, batch, start, stop):
        self.engine.add(batch.take((batch.times >= start) & (batch.times < stop)))
        return self.keep(self.engine.advance(stop))

    @property
    def incidents(self):
        return list({change.incident.id: change.incident for change in self.changes}.values())

    @property
    def pages(self):
        return [(each.kind, each.path) for each in self.incidents if each.echo_of is None]


def scan(feed, detail="anomalies", **sections):
    engine = Engine(settings(**sections), detail)
    engine.add(feed.batch() if isinstance(feed, Feed) else feed)
    return Run(engine).keep(engine.finish())
