"""`tiresias notify`: send a test notification."""

import time
from typing import TYPE_CHECKING

import click

from tiresias_tui.cli.options import settings_options
from tiresias_tui.errors import SettingsError, TiresiasError

if TYPE_CHECKING:
    from tiresias_tui.settings.file import SettingsFile


@click.command("notify", short_help="Send a test notification to each receiver.")
@click.argument("names", nargs=-1, metavar="[RECEIVER]...")
@settings_options
def command(names: tuple[str, ...], settings_file: "SettingsFile") -> None:
    """Send a test notification to each receiver in the settings, or to those named, and say how it went.

    A receiver is called `alertmanager`, or after its URL's scheme or variable, such as `slack`.

    \b
    Examples:
      tiresias notify
      tiresias notify slack -c noc.toml
      tiresias notify --set notify.alertmanager=http://localhost:9093
    """
    from tiresias_tui.notify.receiver import DeliveryError
    from tiresias_tui.notify.sender import open_receiver

    settings = settings_file.load()
    addresses = {address.name: address for address in settings.notify.addresses}
    if not addresses:
        raise SettingsError("no receiver is configured; set notify.alertmanager or notify.apprise")
    if not addresses.keys() >= set(names):
        # What was typed may be a URL, and so a secret.
        raise SettingsError(f"no receiver has that name; the settings have: {', '.join(addresses)}")
    failed = []
    for name in dict.fromkeys(names or addresses):
        try:
            open_receiver(addresses[name], settings).send_test(time.time())
            click.echo(f"{name}: sent")
        except DeliveryError as error:
            click.echo(f"{name}: failed: {error}")
            failed.append(name)
    if failed:
        raise TiresiasError(f"the test did not reach {', '.join(failed)}")
