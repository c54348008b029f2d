"""Working the dashboard through Textual's Pilot, and reading what is on it."""

import asyncio
import time
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from tiresias_tui.settings.display import Display
from tiresias_tui.ui.app import Dashboard
from tiresias_tui.ui.tree.pane import TreePane


class Operator:
    def __init__(self, pilot, link):
        self.pilot, self.link, self.app, self.desk = pilot, link, pilot.app, pilot.app.desk

    async def settle(self):
        """Until messages, layout and plots have all come to rest."""
        quiet = 0
        while quiet < 3:
            await self.pilot.pause(0)
            await self.app.type_ahead.keys.join()
            if self.desk.painter.busy or (self.desk.snapshot is not self.link.latest() and not self.desk.frozen):
                quiet = 0
                await asyncio.sleep(0.002)
            quiet += 1

    async def press(self, *keys):
        # Pilot.press sleeps until the whole process is idle, which makes a long test of a few keys.
        for key in keys:
            self.app.post_message(events.Key(_character_to_key(key), key) if len(key) == 1 else events.Key(key, None))
            await self.settle()

    async def click(self, text, times=1):
        y, line = next((y, line) for y, line in enumerate(self.lines) if text in line)
        await self.pilot.click(offset=(line.index(text), y), times=times)
        await self.settle()

    async def publish(self, **fields):
        self.link.publish(**fields)
        await self.settle()

    async def sees(self, text, seconds=30):
        """For what another thread brings. The limit only ends a hang."""
        deadline = time.monotonic() + seconds
        while text not in self.text:
            assert time.monotonic() < deadline, self.text
            await self.pilot.pause(0.01)
        await self.settle()

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def lines(self):
        return [strip.text.rstrip() for strip in self.strips]

    @property
    def text(self):
        return "\n".join(self.lines)

    def line_with(self, text):
        return next(line for line in self.lines if text in line)

    @property
    def tree(self):
        return self.app.screen_stack[0].query_one(TreePane)

    @property
    def rows(self):
        """Each row's own name, or the number of siblings that it stands for."""
        return [len(row.folded) if row.folded is not None else (("all", *row.path))[-1] for row in self.tree.items]

    @property
    def cursor(self):
        return self.tree.items[self.tree.cursor].path


@asynccontextmanager
async def dashboard(link, size=(80, 24), drawing="braille", demo=False, **display):
    async with Dashboard(link, Display(**display), drawing, demo=demo).run_test(size=size) as pilot:
        operator = Operator(pilot, link)
        await operator.settle()
        yield operator
