"""Settings for what leaves the engine: `[database]`, `[notify]` and `[metrics]`."""

from tiresias_tui.settings.section import Section


class Database(Section, frozen=True):
    pass


class Notify(Section, frozen=True):
    pass


class Metrics(Section, frozen=True):
    pass
