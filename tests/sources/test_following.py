"""Rotations, copies and restarts."""

import gzip
import os
import shutil

import pytest

from tests.sources.logs import PACKERS, append, compress, lines
from tiresias_tui.errors import TiresiasError
from tiresias_tui.sources import disk
from tiresias_tui.sources.following import Follower

HEADER = b"time,host,message\n"


@pytest.mark.parametrize("name", ["app.log.1", "app.log-20260105", "unforeseen", "old/app.log"])
def test_a_renamed_file_is_read_to_its_end_beside_the_new_one(log, follow, name):
    (log.parent / "old").mkdir()
    log.write_bytes(lines(0, 100))
    tail = follow(log)
    tail.drain()
    old = log.rename(log.parent / name)
    log.write_bytes(lines(110, 160))
    tail.drain()
    append(old, lines(100, 110))
    assert tail.has_read(lines(0, 160))


def test_a_new_file_counts_even_if_it_repeats_the_start_of_the_rotated_one(log, follow):
    log.write_bytes(b"link down\n" * 100)
    tail = follow(log)
    tail.drain()
    append(log.rename("app.log.1"), b"link down\n" * 10)
    log.write_bytes(b"link down\n" * 50)
    assert tail.has_read(b"link down\n" * 160)
    tail.stop()
    append(log, b"link down\n" * 5)
    tail.start()
    assert tail.has_read(b"link down\n" * 165)


@pytest.mark.parametrize("name", ["app.log.1", "app.log.bak"])
@pytest.mark.parametrize("stopped", [False, True])
def test_copy_and_truncate_with_a_refill_past_the_old_size(log, follow, name, stopped):
    log.write_bytes(lines(0, 100))
    tail = follow(log)
    tail.drain()
    if stopped:
        tail.stop()
    append(log, lines(100, 120))
    shutil.copy(log, name)
    log.write_bytes(lines(120, 400))
    if stopped:
        tail.start()
    assert tail.has_read(lines(0, 400))


def test_a_truncation_between_the_look_and_the_read_mixes_nothing(log, follow):
    log.write_bytes(lines(0, 100))
    tail = follow(log)
    (stream,) = tail.follower.streams()
    tail.read[stream.key] += stream.read(500)
    shutil.copy(log, "app.log.1")
    log.write_bytes(lines(100, 300))
    assert stream.read(500) == b""
    assert tail.has_read(lines(0, 300))


def test_a_copy_that_is_still_being_made_adds_nothing(log, follow):
    text = lines(0, 500)
    log.write_bytes(text)
    tail = follow(log)
    tail.drain()
    for start in range(0, len(text), 777):
        append(log.with_name("app.log.1"), text[start : start + 777])
        assert tail.drain() == b""


def test_a_copy_that_begins_like_another_log_is_still_a_copy(log, follow):
    log.write_bytes(HEADER + lines(0, 100))
    tail = follow(log)
    log.rename("app.log.1")
    log.write_bytes(HEADER)
    tail.drain()
    for part in (HEADER, lines(0, 100)):
        append(log.with_name("app.log.1.gz"), gzip.compress(part))
        assert tail.drain() == b""


def test_an_archive_that_begins_like_another_log_is_read_from_its_start(log, follow):
    log.write_bytes(HEADER + lines(0, 100))
    tail = follow(log)
    for part in (HEADER, lines(100, 200)):
        append(log.with_name("app.log.1.gz"), gzip.compress(part))
        tail.drain()
    assert sorted(tail.read.values()) == [HEADER + lines(0, 100), HEADER + lines(100, 200)]


def test_an_archive_that_is_written_again_with_more_rows_adds_only_those(log, follow):
    log.write_bytes(gzip.compress(lines(0, 3000)))
    tail = follow(log)
    tail.drain()
    log.write_bytes(gzip.compress(lines(0, 3100)))
    assert tail.drain() == lines(3000, 3100)


def test_a_refill_that_changes_neither_size_nor_time_is_noticed(log, follow, monkeypatch):
    log.write_bytes(lines(100, 200))
    tail = follow(log)
    tail.drain()
    before, real_stat = log.stat(), os.stat
    log.write_bytes(lines(200, 300))
    monkeypatch.setattr(os, "stat", lambda path, **more: before if path == str(log) else real_stat(path, **more))
    assert tail.drain() == lines(200, 300)


def test_the_zeros_that_a_writer_leaves_after_a_truncation_are_skipped(log, follow):
    tail = follow(log)
    with log.open("wb", buffering=0) as writer:
        for turn in range(3):
            writer.write(lines(200 * turn, 200 * turn + 150))
            tail.drain()
            writer.write(lines(200 * turn + 150, 200 * turn + 200))
            log.with_name(f"app.log.{3 - turn}.gz").write_bytes(gzip.compress(log.read_bytes()))
            os.truncate(log, 0)
    assert tail.has_read(lines(0, 600))


@pytest.mark.parametrize("suffix", PACKERS)
def test_compressing_a_rotated_file_under_a_glob_changes_nothing(log, follow, suffix):
    log.write_bytes(lines(0, 3000))
    tail = follow(f"{log}*")
    tail.drain()
    old = log.rename("app.log.1")
    log.write_bytes(lines(3000, 3010))
    tail.drain()
    packed = PACKERS[suffix](old.read_bytes())
    for part in (packed[:1], packed[1:30], packed[30:-9], packed[-9:]):
        append(old.with_name(f"app.log.1.{suffix}"), part)
        assert tail.drain() == b""
    old.unlink()
    tail.ahead += 3600
    assert tail.has_read(lines(0, 3010))
    tail.stop()
    tail.start()
    assert tail.has_read(lines(0, 3010))
    assert tail.problems() == ""


@pytest.mark.parametrize("suffix", PACKERS)
def test_lines_that_went_into_an_archive_while_we_were_stopped_are_read_first(log, follow, suffix):
    log.write_bytes(lines(0, 3000))
    tail = follow(log)
    tail.drain()
    tail.stop()
    append(log, lines(3000, 3100))
    compress(log.rename("app.log.2"), suffix)
    log.with_name("app.log.1").write_bytes(lines(3100, 3200))
    log.write_bytes(lines(3200, 3300))
    tail.start()
    assert tail.drain() == lines(3000, 3300)


def test_a_restart_does_not_unpack_finished_archives_again(log, follow, monkeypatch):
    log.with_name("app.log.1.gz").write_bytes(gzip.compress(lines(0, 3000)))
    tail = follow(log)
    tail.drain()
    tail.stop()
    log.with_name("app.log.1.gz").rename("app.log.2.gz")
    monkeypatch.setattr(os, "pread", lambda *_: pytest.fail("the archive was read"))
    tail.start()
    assert tail.drain() == b""
    assert [stream.name for stream in tail.follower.streams()] == [f"{log}.2.gz"]


def test_archives_that_begin_alike_for_long_are_both_read(log, follow):
    first, second = lines(0, 3000) + lines(5000, 9000), lines(0, 3000) + lines(10000, 14000)
    log.with_name("app.log.1.gz").write_bytes(gzip.compress(first))
    log.with_name("app.log.2.gz").write_bytes(gzip.compress(second))
    tail = follow(log)
    tail.drain()
    assert tail.has_read(first + second)


def test_a_first_start_reads_siblings_oldest_first_and_no_other_log(log, follow):
    log.write_bytes(lines(30, 40))
    log.with_name("app.log.1").write_bytes(lines(20, 30))
    log.with_name("app.log.2.xz").write_bytes(PACKERS["xz"](lines(10, 20)))
    log.with_name("app.log.10.gz").write_bytes(gzip.compress(lines(0, 10)))
    for other in ("app-2.log", "app.log.conf", "other.log.1"):
        log.with_name(other).write_bytes(other.encode() + b"\n")
    for path in log.parent.iterdir():
        os.utime(path, (1e9, 1e9))
    tail = follow(log)
    assert [stream.progress[0] for stream in tail.follower.streams()] == [0] * 4
    assert tail.drain() == lines(0, 40)
    assert all(stream.progress[0] == stream.progress[1] for stream in tail.follower.streams())


def test_a_glob_brings_the_rotated_siblings_of_its_matches(log, follow):
    log.write_bytes(lines(10, 20))
    log.with_name("app.log.1").write_bytes(lines(0, 10))
    assert follow("*.log").drain() == lines(0, 20)


def test_other_content_in_the_same_inode_is_read_from_the_start(log, follow):
    log.write_bytes(lines(100, 200))
    tail = follow(log)
    tail.drain()
    tail.stop()
    log.write_bytes(lines(200, 300))
    tail.start()
    assert tail.drain() == lines(200, 300)


def test_the_same_content_in_a_new_inode_is_not_read_again(log, follow):
    log.write_bytes(lines(0, 100))
    tail = follow(log)
    tail.drain()
    tail.stop()
    log.with_name("fresh").write_bytes(lines(0, 105))
    log.with_name("fresh").replace(log)
    tail.start()
    assert tail.drain() == lines(100, 105)


def test_an_export_that_is_written_again_with_more_rows_adds_only_those(log, follow):
    log.write_bytes(HEADER + lines(0, 300))
    tail = follow(log)
    tail.drain()
    for rows in (0, 100, 300):
        log.write_bytes(HEADER + lines(0, rows))
        assert tail.drain() == b""
    append(log, lines(300, 320))
    assert tail.drain() == lines(300, 320)


def test_a_file_renamed_to_any_name_while_we_were_stopped_is_found(log, follow):
    log.write_bytes(lines(0, 10))
    tail = follow(log)
    tail.drain()
    tail.stop()
    append(log.rename("unforeseen"), lines(10, 20))
    tail.start()
    assert tail.drain() == lines(10, 20)


def test_a_file_that_is_no_longer_asked_for_is_left(log, follow):
    log.write_bytes(lines(0, 10))
    tail = follow(log)
    tail.drain()
    tail.stop()
    append(log, lines(10, 20))
    tail.paths = ["other.log"]
    tail.start()
    assert tail.drain() == b""


@pytest.mark.parametrize("header", [HEADER, b"column," * 700 + b"\n", b"# a long banner\n" * 150])
def test_files_with_the_same_header_are_all_read(tmp_path, follow, header):
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.csv")]
    tail = follow(tmp_path)
    for path in paths:
        path.write_bytes(header)
    tail.drain()
    rows = [lines(0, 500), lines(500, 502), lines(502, 503)]
    for path, some in zip(paths[::-1], rows, strict=True):
        append(path, some)
        tail.drain()
    assert sorted(tail.read.values()) == sorted(header + some for some in rows)


def test_a_deleted_file_is_read_while_its_writer_goes_on_and_then_let_go(log, follow):
    with log.open("wb", buffering=0) as writer:
        writer.write(lines(0, 10))
        tail = follow(log)
        log.unlink()
        tail.drain()
        writer.write(lines(10, 20))
        assert tail.has_read(lines(0, 20))
    tail.ahead += 60
    assert tail.follower.streams() == []


def test_unread_bytes_that_are_destroyed_are_reported(log, follow):
    log.write_bytes(lines(0, 10))
    tail = follow(log)
    log.write_bytes(b"")
    tail.drain()
    assert f"the last {len(lines(0, 10))} bytes of {log} were gone" in tail.problems()


def test_two_live_files_with_the_same_lines_count_once_and_say_so(tmp_path, follow):
    for name in ("a.log", "b.log"):
        (tmp_path / name).write_bytes(lines(0, 100))
    tail = follow("*.log")
    assert tail.has_read(lines(0, 100))
    assert "b.log holds the same lines as a.log" in tail.problems()


def test_more_files_than_descriptors(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(disk, "_MOST_DESCRIPTORS", 3)
    tail = follow(tmp_path)
    for turn in range(2):
        for n in range(20):
            append(tmp_path / f"{n}.log", lines(100 * turn + 5 * n, 100 * turn + 5 * n + 5))
        assert tail.has_read(lines(0, 100 * turn + 100))


def test_the_state_levels_off_over_many_rotations(log, follow):
    tail, sizes = follow(log), []
    for day in range(500):
        if day:
            log.replace("app.log.1")
        log.write_bytes(lines(10000 + 30 * day, 10030 + 30 * day))
        tail.drain()
        tail.ahead += 86400
        if day in (249, 499):
            sizes.append(len(str(tail.follower.state())))
    assert tail.has_read(lines(10000, 25000))
    assert sizes[1] < 1.02 * sizes[0]


def test_positions_of_a_newer_format_are_refused(log):
    with pytest.raises(TiresiasError, match="newer Tiresias"):
        Follower([log], {"version": 99})
