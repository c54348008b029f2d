"""From samples to settings, with notes on what was decided."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from tiresias_tui.errors import TiresiasError
from tiresias_tui.parsing.inference.hierarchies import BY_FILE, Choice, choose_hierarchies
from tiresias_tui.parsing.inference.levels import describe_levels
from tiresias_tui.parsing.inference.sampling import Sample
from tiresias_tui.parsing.inference.volume import Fit, fit_volume
from tiresias_tui.parsing.survey import Survey, survey
from tiresias_tui.settings.reading import DateOrder
from tiresias_tui.settings.schema import Settings
from tiresias_tui.times import HOUR

_MOST_NAMED = 8


class NothingToSample(TiresiasError):
    """A live log holds no record yet."""


@dataclass(frozen=True)
class Inference:
    settings: Settings
    notes: tuple[str, ...] = ()
    """What was inferred, a line each. They hold log text as it came."""
    formats: tuple[str, ...] = ()
    time_fields: tuple[tuple[str, ...], ...] = ()
    """Each way in which a file gives its time: one field, or a date and a time."""
    date_order: DateOrder | None = None


def infer(samples: Sequence[Sample], settings: Settings, stated: frozenset[str], *, live: bool = False) -> Inference:
    """Fill in hierarchies, unit and θ. Settings that state a hierarchy are taken as they are."""
    if settings.hierarchies:
        return Inference(settings)
    surveys = _survey(samples, settings)
    if not surveys:
        if live:
            raise NothingToSample("the log holds no record yet")
        # Reading it will tell what is wrong with it, better than a sample can.
        return Inference(replace(settings, hierarchies=BY_FILE))
    # Lines with no time are rejected from a recording, so they have no say in its tree.
    telling = [found for _, found in surveys if live or found.timed.any()] or [found for _, found in surveys]
    whole = not live and all(sample.complete for sample in samples)
    choice = choose_hierarchies(telling, settings.input.count, whole)
    orders = {found.date_order for found in telling if not found.ambiguous} - {None}
    order = orders.pop() if len(orders) == 1 else None
    reading = replace(settings.input, count=choice.count)
    if order and any(found.ambiguous for found in telling):
        reading = replace(reading, date_order=order)
    chosen = replace(settings, input=reading, hierarchies=choice.hierarchies)
    if reading != settings.input:
        surveys = _survey(samples, chosen)
    fit = _fit(surveys, settings, stated, live)
    theta = settings.thresholds.theta if "thresholds.theta" in stated else fit.theta
    chosen = replace(
        chosen,
        window=replace(settings.window, unit=fit.unit, step=fit.step),
        thresholds=replace(settings.thresholds, theta=theta),
    )
    formats = tuple(sorted({found.format or "" for found in telling}))
    time_fields = tuple(sorted({found.time_fields for found in telling if found.time_fields}))
    times = ", ".join(" and ".join(fields) for fields in time_fields) or ("arrival" if live else "no field")
    notes = (
        f"format {', '.join(formats)}; time from {times}{f' ({order})' if order else ''}",
        *_notes_on(choice, settings),
        f"unit {fit.unit.text()}, theta {theta:,g}: {fit.reason}",
    )
    return Inference(chosen, notes, formats, time_fields, order)


def _survey(samples: Sequence[Sample], settings: Settings) -> list[tuple[Sample, Survey]]:
    surveys = ((s, survey(s.head, settings, s.name, s.modified, s.complete)) for s in samples)
    return [(sample, found) for sample, found in surveys if found.format and found.size]


def _fit(surveys: Sequence[tuple[Sample, Survey]], settings: Settings, stated: frozenset[str], live: bool) -> Fit:
    times, counts = [], []
    for sample, found in surveys:
        times.append(found.times[found.timed])
        each = np.ones(found.size, np.int64) if found.counts is None else found.counts
        counts.append(each[found.timed] * round(sample.scale(times[-1])))
    return fit_volume(
        np.concatenate(times),
        np.concatenate(counts),
        unit=settings.window.unit if "window.unit" in stated else None,
        step=settings.window.step,
        longest=settings.window.history // 2,
        # However quiet a live feed is, an operator should not wait for hours to hear of a flood.
        patience=HOUR if live else None,
    )


def _notes_on(choice: Choice, settings: Settings) -> Iterator[str]:
    for name, levels in choice.hierarchies.items():
        yield f"hierarchy {name}: {describe_levels(levels)}"
    if choice.mixed:
        yield "these files are of different kinds; each gets a fuller tree when it is read alone"
    if choice.hierarchies == BY_FILE:
        yield "no field splits these events; name one under [hierarchies], or give input.pattern"
    if choice.count != settings.input.count:
        yield f"each row stands for as many events as its field {choice.count} says"
    if choice.left_out:
        named = [f"{name} ({holds})" for name, holds in choice.left_out.items()]
        more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        yield f"left out: {', '.join(named[:_MOST_NAMED])}{more}"
