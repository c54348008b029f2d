"""What goes wrong for people who read logs, through the real command."""

import gzip
import os
import random
from collections import Counter

import pytest

from tests.support import records, run
from tiresias_tui.times import rfc3339

START = 1_773_014_400
BY_SITE = ("--set", 'hierarchies.sites=["site"]')


def rows(count, seconds_apart=20):
    return [f"{rfc3339(START + n * seconds_apart)},site{n % 3}\n" for n in range(count)]


def write(path, lines):
    path.write_text("time,site\n" + "".join(lines))
    return path


def counts(*arguments):
    return records("scan", *arguments, "--emit", "counts")


def test_the_share_reason_and_a_sample_of_bad_lines_are_shown(tmp_path):
    lines = [f"garbled {n}\n" if n % 10 < 3 else row for n, row in enumerate(rows(1000))]
    told = run("scan", write(tmp_path / "calls.csv", lines)).stderr
    assert all(part in told for part in ("30 %", "fewer columns than the header", "calls.csv", "garbled 0"))


def test_one_moment_in_two_zones_falls_in_one_unit(tmp_path):
    log = write(tmp_path / "zones.csv", ["2026-03-09T12:00Z,a\n", "2026-03-09T15:00+03:00,a\n"])
    assert [(row["time"], row["count"]) for row in counts(log, *BY_SITE)] == [("2026-03-09T12:00:00Z", 2)]


def test_the_year_comes_from_the_files_date(tmp_path):
    (log := tmp_path / "syslog").write_text("Feb 29 10:00:00 web1 cron[1]: ran\n")
    os.utime(log, (1_583_100_000, 1_583_100_000))
    assert {row["time"][:10] for row in counts(log)} == {"2020-02-29"}


def test_an_ambiguous_date_names_the_setting(tmp_path):
    log = write(tmp_path / "tickets.csv", ["03/04/2026 10:00,a\n", "03/05/2026 10:00,b\n"])
    assert "input.date_order" in run("scan", log, status=2).stderr
    assert counts(log, *BY_SITE, "--set", "input.date_order=month-first")[0]["time"] == "2026-03-04T10:00:00Z"


def test_lines_from_next_year_and_from_1970_are_reported_and_harm_no_other(tmp_path):
    clean = rows(3000)
    strays = [*clean[:1000], "2027-03-09T00:00:00Z,x\n", *clean[1000:2000], "1970-01-01T00:00:00Z,x\n", *clean[2000:]]
    options = (*BY_SITE, "--emit", "hitters", "--format", "jsonl")
    result = run("scan", write(tmp_path / "strays.csv", strays), *options)
    assert result.stdout == run("scan", write(tmp_path / "clean.csv", clean), *options).stdout != ""
    assert "2 rejected" in result.stderr


def test_the_order_of_an_export_does_not_matter(tmp_path):
    ordered = rows(3000)
    results = [
        sorted(counts(write(tmp_path / "export.csv", lines), *BY_SITE), key=str)
        for lines in (ordered, ordered[::-1], random.Random(1).sample(ordered, len(ordered)))
    ]
    assert results[0] == results[1] == results[2]
    assert sum(row["count"] for row in results[0]) == 3000


def test_past_the_node_limit_totals_stay_exact_and_a_late_heavy_path_is_found(tmp_path):
    urls = [f"/item/{n}" for n in range(20_000)] + ["/item/sale"] * 50
    log = write(tmp_path / "urls.csv", [f"{rfc3339(START + n // 10)},{url}\n" for n, url in enumerate(urls)])
    totals = Counter()
    for row in counts(log, "--set", 'hierarchies.pages=[{field="site",split="/"}]', "--set", "engine.max_nodes=1000"):
        totals[tuple(row["path"])] += row["count"]
    assert (totals.total(), {path[0] for path in totals}) == (len(urls), {"item"})
    assert len(totals) < 1200
    assert totals["item", "sale"] >= 40


@pytest.mark.parametrize(
    ("data", "told"),
    [(b"", "empty"), (random.Random(1).randbytes(5000), "binary"), (gzip.compress(b"time,site\n" * 9)[:15], "cut")],
    ids=["empty", "binary", "cut off"],
)
def test_a_file_that_is_no_log_gets_a_message(tmp_path, data, told):
    (log := tmp_path / "log").write_bytes(data)
    assert told in run("scan", log, status=1).stderr
