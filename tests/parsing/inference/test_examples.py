"""The examples in config/ count their samples, and find a fault in a longer log of their kind."""

from collections import Counter
from pathlib import Path

import pytest

from tests.parsing.inference.logs import START, access_line, as_csv, as_lines, cisco_line, events, ticket
from tests.support import ROOT, records
from tiresias_tui.times import DAY, HOUR

NETWORK, WEB, TICKETS = (ROOT / "config" / f"{name}.toml" for name in ("network-syslog", "web-access", "tickets"))
FAULT = START + 3 * DAY + 10 * HOUR


def with_fault(usual, faulty, every, faulty_events):
    """Four days of `usual` events, and half an hour of `faulty` ones on top."""
    burst = events(lambda chance, time: faulty(chance, time - START + FAULT), faulty_events, 1800 // faulty_events)
    steady = events(usual, 4 * DAY // every, every)
    return steady + burst


def places_paged(settings):
    return [incident["path"] for incident in records("scan", "log", "-c", settings)]


@pytest.mark.parametrize(
    ("settings", "hierarchy", "tops"),
    [
        (NETWORK, "network", {"east": 6, "west": 2, "(not in inventory)": 1}),
        (WEB, "status", {"2xx": 5, "4xx": 1, "5xx": 1}),
        (TICKETS, "trouble", {"Access": 2, "Network": 2, "Hardware": 1, "Software": 1}),
    ],
)
def test_an_example_counts_its_sample(settings, hierarchy, tops):
    found = Counter()
    for count in records("scan", "-c", settings, "--emit", "counts"):
        if count["hierarchy"] == hierarchy:
            found[count["path"][0]] += count["count"]
    assert found == tops


def test_the_network_example_pages_for_the_site_whose_devices_all_rise():
    def faulty(chance, time):
        return cisco_line(chance, time, chance.choice(["nyc1-core-01", "nyc1-edge-01"]))

    Path("log").write_text(as_lines(with_fault(cisco_line, faulty, 30, 600)))
    assert places_paged(NETWORK) == [["east", "nyc1"]]


def test_the_web_example_pages_once_for_a_failing_endpoint():
    def faulty(chance, time):
        return access_line(chance, time, "/api/v1/payments", 502)

    Path("log").write_text(as_lines(with_fault(access_line, faulty, 10, 1800)))
    assert places_paged(WEB) in ([["api", "v1", "payments"]], [["5xx", "502"]])


def test_the_ticket_example_pages_for_the_service_that_everyone_calls_about():
    def faulty(chance, time):
        return ticket(chance, time) | {"Category": "Network", "Subcategory": "VPN"}

    Path("log").write_text(as_csv(with_fault(ticket, faulty, 900, 40)))
    assert places_paged(TICKETS) == [["Network", "VPN"]]
