"""Settings for the state folder: `[state]`."""

from tiresias_tui.settings.section import Section


class State(Section, frozen=True):
    pass
