"""Settings for the dashboard: `[display]`."""

from tiresias_tui.settings.section import Section


class Display(Section, frozen=True):
    pass
