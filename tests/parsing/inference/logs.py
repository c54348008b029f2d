"""Made-up logs of many kinds, and what inference makes of them."""

import csv
import io
import json
import random
from datetime import datetime, timezone

from tiresias_tui.parsing.inference import Sample, infer
from tiresias_tui.parsing.inference.levels import describe_levels
from tiresias_tui.settings.file import SettingsFile

START = int(datetime(2026, 2, 2, tzinfo=timezone.utc).timestamp())
NOW = START + 200 * 86400
SITES = {"bos1": "east", "bos2": "east", "nyc1": "east", "sea1": "west", "sjc1": "west", "sjc2": "west"}
TROUBLES = {"Wi-Fi": "Network", "VPN": "Network", "Printer": "Hardware", "Laptop": "Hardware", "Password": "Access"}
URLS = ["/", "/shop/kettles/steel", "/shop/search?q=tea", "/api/v1/orders/77", "/api/v1/users/3", "/static/app.js"]


def stamp(time, layout="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(time, timezone.utc).strftime(layout)


def events(make, size=600, every=61):
    """`make(chance, time)` for each of `size` times."""
    chance = random.Random(1)
    return [make(chance, START + at * every) for at in range(size)]


def place(chance):
    site = chance.choice(list(SITES))
    host = f"{site}-{chance.choice(['core', 'edge', 'access'])}-0{chance.randint(1, 2)}"
    return {"region": SITES[site], "site": site, "host": host}


def address(chance):
    return f"{chance.choice(['192.0.2', '198.51.100', '203.0.113'])}.{chance.randint(1, 254)}"


def alarm(chance, time):
    return {"time": stamp(time), **place(chance)}


def ticket(chance, time):
    subcategory, where = chance.choice(list(TROUBLES)), place(chance)
    return {
        "Number": f"T-{time}",
        "Opened": stamp(time, "%d/%m/%Y %H:%M"),
        "Resolved": stamp(time + chance.randint(600, 90_000), "%d/%m/%Y %H:%M"),
        "State": chance.choice(["Open", "Closed", "Closed"]),
        "Subcategory": subcategory,
        "Category": TROUBLES[subcategory],
        "Office": where["site"],
        "Region": where["region"],
        "Caller": f"user{chance.randint(1, 60)}",
        "Summary": " ".join(chance.choices(["it", "broke", "again", "today", "slow", "cannot", "log", "in"], k=7)),
        "Minutes": chance.randint(1, 400),
    }


def cisco_line(chance, time, host=None):
    message = chance.choice(["%LINK-3-UPDOWN: Interface Gi0/1, down", "%BGP-5-ADJCHANGE: neighbor 192.0.2.1 Up"])
    return f"{stamp(time)} {host or place(chance)['host']} {message}"


def access_line(chance, time, url=None, status=None):
    request = f'"GET {url or chance.choice(URLS)} HTTP/1.1" {status or chance.choice([200, 200, 200, 304, 404])} 512'
    return f'{address(chance)} - - [{stamp(time, "%d/%b/%Y:%H:%M:%S +0000")}] {request} "-" "Mozilla/5.0"'


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_lines(rows):
    return "".join(f"{row if isinstance(row, str) else json.dumps(row)}\n" for row in rows)


def inferred(*texts, overrides=(), live=False, complete=True):
    given = SettingsFile(None, overrides)
    samples = [Sample(f"log{at}", text.encode(), NOW, complete) for at, text in enumerate(texts)]
    return infer(samples, given.load(), given.stated(), live=live)


def trees(*texts, **options):
    """Each inferred hierarchy as it is shown, the first one first."""
    return [describe_levels(levels) for levels in inferred(*texts, **options).settings.hierarchies.values()]
