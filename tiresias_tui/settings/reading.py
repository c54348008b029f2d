"""Settings for reading a log: `[input]` and `[hierarchies]`."""

from typing import Annotated

from msgspec import Meta

from tiresias_tui.settings.section import FilePath, Section
from tiresias_tui.times import Duration


class Input(Section, frozen=True):
    paths: Annotated[
        tuple[FilePath, ...], Meta(description="Files, folders or globs to read. Paths on the command line win.")
    ] = ()
    format: Annotated[str, Meta(description="The log's format; `auto` recognises it file by file.")] = "auto"
    time: Annotated[str | None, Meta(description="The field with the event's time. Inferred if not set.")] = None
    timezone: Annotated[
        str | None,
        Meta(description="Zone for times with no offset, for seasons and for display. The machine's if not set."),
    ] = None
    count: Annotated[str | None, Meta(description="The field that says how many events a row stands for.")] = None
    grace: Annotated[
        Duration, Meta(description="How long a live step stays open for stragglers; later events are late.")
    ] = Duration(30)


class Level(Section, frozen=True):
    """One or more levels of a hierarchy, made from a field."""

    field: Annotated[str, Meta(description="The field to take names from.")]


Hierarchies = dict[str, tuple[str | Level, ...]]
