"""From samples to settings."""

from collections.abc import Sequence
from dataclasses import dataclass

from tiresias_tui.errors import SettingsError
from tiresias_tui.parsing.inference.sampling import Sample
from tiresias_tui.settings.schema import Settings


@dataclass(frozen=True)
class Inference:
    settings: Settings
    notes: tuple[str, ...] = ()
    """What was inferred, a line each. They hold log text as it came."""


def infer(
    samples: Sequence[Sample], settings: Settings, stated: frozenset[str], *, live: bool = False, now: float
) -> Inference:
    """Fill in hierarchies, unit and θ. Settings that state a hierarchy are taken as they are."""
    if settings.hierarchies:
        return Inference(settings)
    raise SettingsError("no hierarchy is set; name its fields, as in --set 'hierarchies.main=[\"site\", \"host\"]'")
