import random
import uuid

import pytest

from tests.parsing.inference.logs import (
    SITES,
    START,
    URLS,
    address,
    alarm,
    as_csv,
    as_lines,
    events,
    inferred,
    place,
    stamp,
    ticket,
    trees,
)

PLACES = "region > site > host"


def with_column(name, value):
    return as_csv(events(lambda chance, time: {name: value(chance, time), **alarm(chance, time)}))


def test_a_ticket_export_gets_a_tree_of_places_and_one_of_troubles():
    assert trees(as_csv(events(ticket, every=3000)))[:2] == ["Region > Office", "Category > Subcategory"]


def test_the_notes_say_what_was_left_out_and_why():
    notes = "\n".join(inferred(as_csv(events(ticket, every=3000))).notes)
    assert "time from Opened (day-first)" in notes
    assert "Number (ids), Resolved (times), Summary (free text), Minutes (measurements)" in notes


def test_values_alone_show_how_columns_nest():
    def row(chance, time):
        where = place(chance)
        return {"Zeit": stamp(time), "Gerät": where["host"], "Gebiet": where["region"], "Standort": where["site"]}

    assert trees(as_csv(events(row))) == ["Gebiet > Standort > Gerät"]


def test_names_that_repeat_under_every_parent_go_below_them():
    assert trees(with_column("interface", lambda chance, _: f"eth{chance.randrange(4)}")) == [f"{PLACES} > interface"]


def test_a_few_misfiled_rows_do_not_break_a_chain():
    rows = events(alarm)
    for row in rows[::25]:
        row["region"] = "west"
    assert trees(as_csv(rows)) == [PLACES]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("x", lambda chance, _: uuid.UUID(int=chance.getrandbits(128))),
        ("x", lambda _, time: time - START),
        ("x", lambda _, time: f"case-{time // 300}"),
        ("x", lambda chance, _: round(chance.random() * 90, 2)),
        ("x", lambda chance, _: f"{chance.randint(1, 40)} ms"),
        ("x", lambda chance, _: " ".join(chance.choices(["link", "went", "down", "on", "the", "card"], k=8))),
        ("x", lambda _, time: "production"),
        ("x", lambda chance, _: chance.choice(["true", "false"])),
        ("x", lambda chance, _: chance.choice(["a", "b", *[""] * 20])),
        ("x", lambda chance, _: f"Customer{chance.randrange(600)}"),
        ("http_referer", lambda chance, _: f"https://example.org{chance.choice(URLS)}"),
        ("retries", lambda chance, _: chance.randrange(4)),
        ("weekday", lambda _, time: stamp(time * 50, "%a")),
        ("src_port", lambda chance, _: chance.randint(1024, 65535)),
    ],
)
def test_what_has_no_rhythm_of_its_own_is_left_out(name, value):
    assert trees(with_column(name, value)) == [PLACES]


def test_of_a_number_and_a_name_for_the_same_thing_the_name_is_kept():
    rows = [{"site_id": 100 + list(SITES).index(row["site"]), **row} for row in events(alarm)]
    assert trees(as_csv(rows)) == [PLACES]


@pytest.mark.parametrize(
    ("value", "tree"),
    [
        (lambda chance, _: chance.choice(URLS), "x (split on /)"),
        (lambda chance, _: f"GET {chance.choice(URLS)} HTTP/1.1", "x (split on /)"),
        (lambda chance, _: address(chance), "x (/8 /16 /24)"),
        (
            lambda chance, _: f"{chance.choice('abc')}.example.{chance.choice(['com', 'org'])}",
            "x (split on . backwards)",
        ),
    ],
)
def test_urls_addresses_and_domains_are_trees_in_themselves(value, tree):
    assert trees(with_column("x", value)) == [PLACES, tree]


def test_a_count_column_weighs_each_row():
    inference = inferred(with_column("count", lambda chance, _: chance.randint(1, 900)))
    assert (inference.settings.input.count, len(inference.settings.hierarchies)) == ("count", 1)


def test_a_count_of_something_else_does_not():
    assert inferred(with_column("reopen_count", lambda chance, _: chance.randrange(3))).settings.input.count is None


def test_the_number_in_an_hourly_summary_is_its_count_whatever_it_is_called():
    hours = events(
        lambda chance, time: [{"hour": stamp(time), "site": site, "failed": chance.randrange(90)} for site in SITES],
        size=50,
        every=3600,
    )
    settings = inferred(as_csv([row for hour in hours for row in hour])).settings
    assert (settings.input.count, settings.window.unit, settings.window.step) == ("failed", 3600, 3600)


def test_events_that_only_carry_a_date_are_no_summary():
    rows = events(lambda chance, time: {"day": stamp(time, "%Y-%m-%d"), **place(chance), "cost": time % 97}, every=9000)
    assert inferred(as_csv(rows)).settings.input.count is None


def test_nested_json_is_a_table_with_dotted_names():
    rows = events(lambda chance, time: {"ts": time, "at": place(chance), "took_ms": chance.random()})
    assert trees(as_lines(rows)) == ["at.region > at.site > at.host"]


def test_a_place_that_the_start_of_a_log_never_leaves_is_kept_for_the_rest():
    east = as_csv([row for row in events(alarm) if row["region"] == "east"])
    assert (trees(east), trees(east, complete=False)) == (["site > host"], [PLACES])


def test_three_rows_are_enough():
    assert trees(as_csv(events(alarm, size=3))) == [PLACES]


def test_the_order_of_rows_does_not_matter():
    rows = events(ticket, every=3000)
    assert inferred(as_csv(random.Random(2).sample(rows, len(rows)))) == inferred(as_csv(rows))


def test_a_table_with_nothing_to_split_on_is_still_counted_and_says_so():
    inference = inferred(as_csv(events(lambda chance, time: {"time": stamp(time), "load": chance.random()})))
    assert inference.settings.hierarchies == {"files": ("file",)}
    assert any("no field splits" in note for note in inference.notes)


def test_one_file_settles_the_order_of_dates_for_another():
    rows = events(ticket, every=3000)
    assert inferred(as_csv(rows[:100]), as_csv(rows[100:])).settings.input.date_order == "day-first"


def test_stated_hierarchies_are_taken_as_they_are():
    inference = inferred(as_csv(events(alarm)), overrides=['hierarchies.mine=["site"]'])
    assert (inference.settings.hierarchies, inference.notes) == ({"mine": ("site",)}, ())
