"""A thread for each receiver, so that a dead one delays neither the engine nor the others."""

import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

from tiresias_tui.notify.sender import PAUSE_SECONDS, ReceiverHealth, Sender
from tiresias_tui.settings.schema import Settings
from tiresias_tui.store.connection import connect, explain
from tiresias_tui.store.outbox import Outbox

_CLOSING_SECONDS = 0.3


class Notifier:
    """Sends what waits in the database's outbox. No method raises, and only `close` waits."""

    def __init__(self, database: Path, settings: Settings) -> None:
        self._database = database
        self._couriers: dict[str, _Courier] = {}
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        couriers = {}
        for address in settings.notify.addresses:
            sender = Sender(address, settings)
            courier = couriers[address.name] = self._couriers.get(address.name) or _Courier(self._database, sender)
            if (courier.sender.settings.notify, courier.sender.settings.zone) != (settings.notify, settings.zone):
                courier.sender = sender
        for name in self._couriers.keys() - couriers.keys():
            self._couriers[name].stop()
        self._couriers = couriers

    def wake(self) -> None:
        """Look at the outbox now, and not within a second."""
        for courier in self._couriers.values():
            courier.woken.set()

    def receivers(self) -> tuple[ReceiverHealth, ...]:
        return tuple(courier.sender.health for courier in self._couriers.values())

    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"cannot notify {own.name}{f' ({own.waiting:,} waiting)' if own.waiting else ''}: {own.failure}"
            for own in self.receivers()
            if own.failure
        )

    def close(self) -> None:
        """What has not gone by now stays in the outbox for the next start."""
        couriers, self._couriers = self._couriers.values(), {}
        for courier in couriers:
            courier.stop()
        deadline = time.monotonic() + _CLOSING_SECONDS
        for courier in couriers:
            courier.join(max(deadline - time.monotonic(), 0))


class _Courier(threading.Thread):
    def __init__(self, database: Path, sender: Sender) -> None:
        super().__init__(name=f"notify {sender.address.name}", daemon=True)
        self.sender = sender
        self.woken = threading.Event()
        self._database = database
        self._stopping = False
        self.start()

    def stop(self) -> None:
        self._stopping = True
        self.woken.set()

    def run(self) -> None:
        name = self.sender.address.name
        while not self._stopping:
            try:
                with closing(connect(self._database, "rw", 5)) as connection:
                    # The engine must not wait for our fsync. A power cut may then repeat a message, but loses none.
                    connection.execute("PRAGMA synchronous = NORMAL")
                    while not self._stopping:
                        self.sender.turn(Outbox(connection, name), time.time())
                        self._rest()
            except sqlite3.Error as error:
                self.sender.health = ReceiverHealth(name, failure=explain(error, self._database, "read"))
                self._rest()

    def _rest(self) -> None:
        if not self._stopping:
            self.woken.wait(PAUSE_SECONDS)
            self.woken.clear()
