import random
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from tests.parsing.reading import read, read_times
from tiresias_tui.errors import SettingsError
from tiresias_tui.times import rfc3339

MOMENT = "2026-03-19T15:04:05Z"


@pytest.mark.parametrize(
    "written",
    [
        *("2026-03-19T15:04:05Z", "2026-03-19t15:04:05z", "2026-03-19 15:04:05", " 2026-03-19T15:04:05,999999999 "),
        *("2026-03-19T18:04:05+03:00", "2026-03-19T20:34:05.5+0530", "2026-03-19 10:04:05-05", "2026-W12-4T15:04:05"),
        *("20260319T150405Z", "20260319150405", "2026/3/19 15:04:05", "2026-078T15:04:05Z", "2026.03.19 15.04.05"),
        *("2026-03-19 15:04:05 UTC", "2026-03-19 16:04:05 CET", "2026-03-19 11:04:05 America/New_York"),
        *("2026-03-19 15:04:05.1 +0000 UTC", "2026-03-19T16:04:05+01:00[Europe/Paris]", "2026-03-19 17:04:05 GMT+2"),
        *("1773932645", "1773932645.75", "1773932645750", "1773932645750000", "1773932645750000000", "1.773932645E9"),
        *("19/03/2026 15:04:05", "3/19/2026 3:04:05 PM", "19.03.26 15:04:05", "3/19/26, 3:04:05\u202fp.m."),
        *("19/Mar/2026:16:04:05 +0100", "Thu, 19 Mar 2026 15:04:05 GMT", "Thu Mar 19 15:04:05 UTC 2026"),
        *("March 19th, 2026 at 3:04:05 pm", "19-MAR-26 15:04:05", "19. März 2026 15:04:05", "Mar 19 15:04:05"),
        *("19/Mar/26 3:04:05 PM", "/Date(1773932645000)/", "Thu Mar 19 2026 16:04:05 GMT+0100 (CET)"),
    ],
)
def test_ways_to_write_one_moment(written):
    assert read_times(written).times == [MOMENT]
    assert read_times(MOMENT, written, "soon").times == [MOMENT] * 2


@pytest.mark.parametrize(
    "written",
    [
        "2026-02-30T00:00:00Z",
        "2026-13-01 00:00",
        "2026-03-19 25:00",
        "2026-03-19 13:00 PM",
        "0001-01-01T00:00:00Z",
        "7",
    ],
)
def test_a_time_that_cannot_be_is_rejected(written):
    result = read_times(MOMENT, written)
    assert (result.times, result.rejected.total()) == ([MOMENT], 1)


def test_midnight_and_noon_on_a_twelve_hour_clock():
    assert read_times("2026-03-19 12:30 AM", "2026-03-19 12:30 PM").times == [
        "2026-03-19T00:30:00Z",
        "2026-03-19T12:30:00Z",
    ]


@pytest.mark.parametrize(
    ("written", "time_format"),
    [
        ("15h04m05 le 19 03 26", "%Hh%Mm%S le %d %m %y"),
        ("260319 160405+0100", "%y%m%d %H%M%S%z"),
        ("46100.6278356", "spreadsheet"),
    ],
)
def test_an_explicit_format(written, time_format):
    assert read_times(written, time_format=time_format).times == [MOMENT]
    assert "time_format" in read_times(written, time="time").reason


@pytest.mark.parametrize("setting", [{}, {"time": ["Open date", "Open time"]}])
@pytest.mark.parametrize("date", ["19/03/2026", "2026-03-19 00:00:00", "20260319"])
def test_date_and_time_in_two_columns(date, setting):
    text = f"Close time,Open time,site,Open date\n18:00:00,3:04:05 PM,a,{date}\n"
    assert read(text, **setting).times == [MOMENT]


def test_the_opening_time_is_chosen_wherever_its_column_stands():
    text = f"phone,resolved_at,birthday,created_at\n1555010000,2026-03-20T00:00:00Z,1990-01-01,{MOMENT}\n"
    assert read(text).times == [MOMENT]


@pytest.mark.parametrize(("settler", "first"), [("13/04/2026", "2026-04-03"), ("04/13/2026", "2026-03-04")])
@pytest.mark.parametrize("live", [False, True])
def test_day_and_month_are_settled_by_a_row_much_later(settler, first, live):
    pieces = ["time,site\n", *["03/04/2026 10:00,a\n" * 150] * 3, f"{settler} 10:00,a\n"]
    result = read(pieces, live=live, restart=live)
    assert result.times == [f"{first}T10:00:00Z"] * 450 + ["2026-04-13T10:00:00Z"]


def test_dates_that_nothing_settles_name_the_setting():
    with pytest.raises(SettingsError, match=r"03/04/2026 is ambiguous.*input\.date_order"):
        read_times("03/04/2026", "05/04/2026")
    assert read_times("03/04/2026", date_order="month-first").times == ["2026-03-04T00:00:00Z"]
    assert read_times("03.04.2026", "04/04/2026").times == ["2026-04-03T00:00:00Z", "2026-04-04T00:00:00Z"]


def test_a_live_log_is_settled_by_the_date_of_its_file_or_says_that_it_waits():
    assert read_times("03/04/2026 10:00", live=True, modified="2026-03-04T10:00").times == ["2026-03-04T10:00:00Z"]
    waiting = read_times("03/04/2026 10:00", live=True, final=False)
    assert (waiting.records, "input.date_order" in waiting.warnings[0]) == (0, True)


def syslog(*stamps, **options):
    return read([f"{stamp} host app: text\n" for stamp in stamps], **options).times


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("modified", ["2026-01-01T00:00:02", "2025-12-31T23:59:59", "2026-08-01"])
def test_lines_around_new_year_are_two_seconds_apart(modified, live):
    times = syslog(*["Dec 31 23:59:59", "Jan  1 00:00:01"] * 2, modified=modified, live=live)
    assert times == ["2025-12-31T23:59:59Z", "2026-01-01T00:00:01Z"] * 2


@pytest.mark.parametrize("modified", ["2024-03-01", "2025-01-10", "2026-06-15"])
def test_a_leap_day_takes_its_neighbours_to_the_last_leap_year(modified):
    times = syslog("Feb 28 23:00:00", "Feb 29 12:00:00", "Mar  1 01:00:00", modified=modified)
    assert times == ["2024-02-28T23:00:00Z", "2024-02-29T12:00:00Z", "2024-03-01T01:00:00Z"]


def test_a_run_of_days_is_not_torn_by_the_date_on_which_it_was_copied():
    times = syslog(*(f"Jun {day} 10:00:00" for day in range(10, 26)), modified="2026-06-15")
    assert {time[:4] for time in times} == {"2026"}


def around_a_change(start):
    moments = [datetime.fromisoformat(start).replace(tzinfo=timezone.utc) + timedelta(minutes=5 * n) for n in range(72)]
    walls = [moment.astimezone(ZoneInfo("Europe/Berlin")).strftime("%Y-%m-%d %H:%M:%S") for moment in moments]
    return walls, [rfc3339(moment.timestamp()) for moment in moments]


@pytest.mark.parametrize("start", ["2025-10-25T22:00", "2026-03-28T22:00"])
def test_a_log_in_order_runs_evenly_through_a_clock_change(start):
    walls, times = around_a_change(start)
    assert read_times(*walls, timezone="Europe/Berlin").times == times
    assert read_times(*walls[::-1], timezone="Europe/Berlin").times == times[::-1]
    pieces = ["time,site\n", *(f"{wall},a\n" for wall in walls)]
    assert read(pieces, timezone="Europe/Berlin", live=True, restart=True).times == times


def test_a_shuffled_export_reads_the_repeated_hour_as_the_sorted_one_does():
    walls = sorted(around_a_change("2025-10-25T22:00")[0])
    shuffled = random.Random(1).sample(walls, len(walls))
    assert (
        sorted(read_times(*shuffled, timezone="Europe/Berlin").times)
        == read_times(*walls, timezone="Europe/Berlin").times
    )


def test_a_time_in_the_missing_hour_moves_forward():
    assert read_times("2026-03-29 02:30", timezone="Europe/Berlin").times == ["2026-03-29T01:30:00Z"]


def test_the_feeds_own_zone_explains_an_ambiguous_abbreviation():
    assert read_times("2026-03-19 20:34:05 IST", timezone="Asia/Kolkata").times == [MOMENT]


@pytest.mark.parametrize("live", [False, True])
def test_one_ambiguous_date_among_clear_ones_holds_nothing_up(live):
    clear = f"{MOMENT},a\n"
    result = read(
        ["time,site\n", "03/04/2026,a\n", *[clear * 150] * 2, "05/04/2026,a\n", clear], live=live, final=False
    )
    assert (len(result.times), result.rejected.total()) == (301, 2)
