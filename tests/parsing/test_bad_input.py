import random

import pytest

from tests.parsing.reading import read
from tiresias_tui.parsing.decoding import LONGEST_LINE, TOO_LONG

GOOD = {
    "csv": (b"time,host\n", b"2026-01-05T10:00:00Z,a\n"),
    "jsonl": (b"", b'{"time":"2026-01-05T10:00:00Z","host":"a"}\n'),
    "logfmt": (b"", b"time=2026-01-05T10:00:00Z host=a\n"),
    "syslog": (b"", b"Jan  5 10:00:00 a app: text\n"),
    "access": (b"", b'192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 1\n'),
    "plain": (b"", b"[2026-01-05 10:00:00] started\n"),
}
BAD = [b'{"time":"2026-01-05T', b"\xff\xfe\x80 junk", b"\0" * 5000, b'"', b"[" * 100_000, b'{"a":' * 50_000, b"7"]


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("before", [1, 2000])
def test_a_bad_line_costs_no_other(name, before):
    header, good = GOOD[name]
    for bad in BAD:
        result = read(header + good * before + bad + b"\n" + good * 300)
        assert (result.format, len(result.times), result.rejected.total()) == (name, before + 300, 1), bad[:20]


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("bad_share", [3, 7])
def test_a_format_is_recognised_among_many_bad_lines(name, bad_share):
    header, good = GOOD[name]
    result = read(header + (b"not a line of this log\n" * bad_share + good * (10 - bad_share)) * 30)
    assert (result.format, result.rejected.total()) == (name, 30 * bad_share)


@pytest.mark.parametrize("name", GOOD)
def test_a_hole_of_nul_bytes_does_not_take_the_next_line_with_it(name):
    header, good = GOOD[name]
    result = read([header + good, b"\0" * (2 * LONGEST_LINE), good])
    assert (len(result.times), result.records) == (2, 2)


@pytest.mark.parametrize("piece", [1 << 16, 1 << 30])
def test_a_line_of_five_megabytes_is_one_rejected_line(piece):
    data = b"x" * (5 << 20) + b"\n" + GOOD["syslog"][1] * 10
    result = read([data[at : at + piece] for at in range(0, len(data), piece)], live=True)
    assert (len(result.times), result.rejected) == (10, {TOO_LONG: 1})


def test_half_a_line_cut_inside_a_character_waits_for_the_rest():
    line = "Jan  5 10:00:00 zürich app: text\n".encode()
    assert read([line[:18]], live=True, final=False).records == 0
    assert read([line[:18], line[18:]], ["host"], live=True, final=False, restart=True).paths == ["zürich"]


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (random.Random(1).randbytes(200_000), "binary"),
        (random.Random(2).randbytes(300), "binary"),
        ((b"\x07\0\0\0\x31\x02\0\0pts/0" + b"\0" * 300 + b"root\0\0\0") * 50, "binary"),
        (bytes(range(256)) * 40, "binary"),
        (b"\0" * 4096, "binary"),
        (b"PK\x03\x04" + b"x" * 50, "save the sheet as CSV"),
        (b"LPKSHHRH" + b"\0" * 50, "journalctl"),
    ],
    ids=["noise", "short noise", "wtmp", "every byte", "zeros", "workbook", "journal"],
)
def test_a_binary_file_is_one_rejected_record_with_its_reason(data, told):
    result = read(data, ["site"])
    assert (result.records, told in result.reason, result.warnings) == (1, True, [])


@pytest.mark.parametrize("data", ["", "\n\n  \n", "time,site\n", "\ufeff"])
def test_an_empty_file_has_no_records(data):
    assert read(data, ["site"]).records == 0


def test_a_text_that_is_no_log_is_rejected_and_stops_nothing():
    assert "input.pattern" in read("These are our logs.\nAsk the NOC.\n", ["site"]).reason
