"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

OnProgress = Callable[[str, float | None], None]
"""Takes the name of the stage, and the share of it that is done, if that is known."""


@contextmanager
def progress_bar(first_stage: str) -> Iterator[OnProgress]:
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(first_stage, total=None)

        def show(stage: str, share: float | None) -> None:
            if share is not None and share < bar.tasks[0].completed:
                bar.reset(task)
            bar.update(task, description=stage, total=None if share is None else 1, completed=share)

        yield show
