"""Real logs that lie beside the checkout, where there are any, scan with no settings."""

import gzip
import re
from contextlib import closing

import pytest

from tests.support import SHARED, records
from tiresias_tui.parsing.inference.hierarchies import BY_FILE
from tiresias_tui.parsing.names import EMPTY
from tiresias_tui.pipeline.recorded import open_recording
from tiresias_tui.settings.file import SettingsFile

SAMPLES = sorted(path for path in SHARED.glob("formats/*/*") if path.parent.name != "licences")
TICKETS = SHARED / "data/helpdesk.csv.gz"
TIMESTAMP = re.compile(rb"\d\d:\d\d:\d\d|\b1\d{9}(?:\d{6})?\b")


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_nearly_every_timed_line_is_read_into_a_tree(path):
    timed = [line for line in path.read_bytes().splitlines() if TIMESTAMP.search(line) and not line.startswith(b"#")]
    with closing(open_recording([str(path)], SettingsFile())) as log:
        batches = list(log.batches())
    assert log.health.records - log.health.rejected >= 0.98 * len(timed) > 0
    assert log.settings.hierarchies != BY_FILE
    tops = [next(iter(batch.paths.values()))[0] for batch in batches]
    assert {top.names[code] for top in tops for code in top.codes} - {EMPTY}


@pytest.mark.skipif(not TICKETS.exists(), reason="the data set is not here")
def test_every_ticket_is_counted_under_its_category():
    counts = [count for count in records("scan", TICKETS, "--emit", "counts") if count["hierarchy"] == "category"]
    assert sum(count["count"] for count in counts) == len(gzip.decompress(TICKETS.read_bytes()).splitlines()) - 1
    assert [name.split()[0] for name in counts[0]["path"]] == ["Category", "Subcategory", "Symptom"]
