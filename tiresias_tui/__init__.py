"""Tiresias: find where a hierarchy of log events departs from its forecast.

The names in `__all__` are the public API, as far as docs/api.md describes them. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tiresias_tui.engine.core import Engine
    from tiresias_tui.errors import SettingsError
    from tiresias_tui.events import EventBatch
    from tiresias_tui.settings.convert import to_settings

__all__ = ["Engine", "EventBatch", "SettingsError", "to_settings"]
_HOMES = {"Engine": "engine.core", "EventBatch": "events", "SettingsError": "errors", "to_settings": "settings.convert"}


def __getattr__(name: str) -> object:
    # Importing on first use keeps numpy out of `tiresias --help`.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
