"""Writing logs and reading them back, for the tests of sources."""

import bz2
import gzip
import json
import lzma
import time
from collections import defaultdict

import pyarrow as pa

from tiresias_tui.sources.following import Follower

PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def lines(start, stop):
    return b"".join(b"2026-01-05T04:15:00Z host-%d event %d\n" % (n % 7, n) for n in range(start, stop))


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def compress(path, suffix="gz"):
    packed = path.with_name(f"{path.name}.{suffix}")
    packed.write_bytes(PACKERS[suffix](path.read_bytes()))
    path.unlink()
    return packed


class Tail:
    """A follower with what it has returned for each stream, kept across restarts as a checkpoint would."""

    def __init__(self, *paths):
        self.paths = paths
        self.ahead = 0
        self.read = defaultdict(bytes)
        self.follower = Follower(paths, clock=self.clock)

    def clock(self):
        return time.time() + self.ahead

    def drain(self, limit=1 << 20):
        """Look once and read all. Returns the new bytes."""
        fresh = b""
        for stream in self.follower.streams():
            while data := stream.read(limit):
                assert len(data) <= limit
                self.read[stream.key] += data
                fresh += data
        return fresh

    def lines(self):
        return sorted(line for data in self.read.values() for line in data.splitlines(keepends=True))

    def has_read(self, data):
        self.drain()
        return self.lines() == sorted(data.splitlines(keepends=True))

    def stop(self):
        self.saved = json.loads(json.dumps(self.follower.state()))
        self.follower.close()

    def start(self):
        self.follower = Follower(self.paths, self.saved, clock=self.clock)

    def problems(self):
        return "\n".join(self.follower.problems())
