"""Random writes, rotations, compression and crashes, against a model in memory."""

import copy
import json
import os
import shutil
import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.sources.logs import PACKERS, Tail, append, lines

HEADERS = [b"", b"time,host,message\n", b"column," * 300 + b"\n"]
names = st.sampled_from(["a.log", "b.log"])


class Rotations(RuleBasedStateMachine):
    """The model is the text of each generation of each log. The follower must return just these texts."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir="."))
        self.texts = {"a.log": [b""], "b.log": [b""]}
        self.unwritten = dict.fromkeys(self.texts, b"")
        self.serial = 0
        self.pending = []
        self.streams = []
        self.tail = None

    @initialize(
        header=st.sampled_from(HEADERS), paths=st.sampled_from([["a.log", "b.log"], ["*.log*"], ["*.log"], [""]])
    )
    def start(self, header, paths):
        self.header = header
        self.tail = Tail(*(self.folder / path for path in paths))
        for name in self.texts:
            self.emit(name, header)
        self.save()

    def emit(self, name, data):
        append(self.folder / name, data)
        self.texts[name][-1] += data

    def fresh(self, count):
        self.serial += count
        return lines(self.serial - count, self.serial)

    def shift(self, name):
        """Make room for NAME.1, as logrotate does."""
        self.finish_copies()
        self.emit(name, self.unwritten[name])
        self.unwritten[name] = b""
        for number in range(len(self.texts[name]), 0, -1):
            for path in self.folder.glob(f"{name}.{number}*"):
                if path.name.split(".")[2] == str(number):
                    path.rename(path.with_name(path.name.replace(f".{number}", f".{number + 1}")))

    def begin(self, name):
        self.texts[name].append(b"")
        self.emit(name, self.header)

    @rule(name=names, count=st.sampled_from([1, 2, 30, 200, 2000]), held=st.sampled_from([0, 0, 1, 9, 34]))
    def write(self, name, count, held):
        data = self.unwritten[name] + self.fresh(count)
        self.emit(name, data[: len(data) - held])
        self.unwritten[name] = data[len(data) - held :]

    @rule(name=names, look=st.booleans(), stragglers=st.sampled_from([0, 3]))
    def rename(self, name, look, stragglers):
        self.shift(name)
        old = (self.folder / name).rename(self.folder / f"{name}.1")
        self.begin(name)
        if look:
            self.look()
        append(old, data := self.fresh(stragglers))
        self.texts[name][-2] += data

    @rule(name=names, share=st.floats(0, 1), look=st.booleans())
    def copy_and_truncate(self, name, share, look):
        self.shift(name)
        text = self.texts[name][-1]
        for part in (text[: int(share * len(text))], text[int(share * len(text)) :]):
            append(self.folder / f"{name}.1", part)
            if look:
                self.look()
        os.truncate(self.folder / name, 0)
        self.begin(name)

    @rule(choice=st.integers(0, 9), suffix=st.sampled_from(list(PACKERS)), share=st.floats(0, 1))
    def begin_to_compress(self, choice, suffix, share):
        self.finish_copies()
        if plain := sorted(path for path in self.folder.iterdir() if path.suffix[1:].isdigit()):
            path = plain[choice % len(plain)]
            packed, target = PACKERS[suffix](path.read_bytes()), path.with_name(f"{path.name}.{suffix}")
            target.write_bytes(packed[: int(share * len(packed))])
            self.pending.append((path, target, packed[int(share * len(packed)) :]))

    @precondition(lambda self: self.pending)
    @rule()
    def finish_copies(self):
        for path, target, rest in self.pending:
            append(target, rest)
            path.unlink()
        self.pending.clear()

    @rule(name=names)
    def move_to_a_new_inode(self, name):
        Path(shutil.copy(self.folder / name, self.folder / ".new")).replace(self.folder / name)

    @rule()
    def look(self):
        self.streams = self.tail.follower.streams()

    @rule(limit=st.sampled_from([1, 50, 1500, 70_000]), look=st.booleans())
    def read(self, limit, look):
        """Without a look, the files may have changed under the streams."""
        if look:
            self.look()
        for stream in self.streams:
            self.tail.read[stream.key] += stream.read(limit)

    @rule()
    def let_time_pass(self):
        self.tail.ahead += 400

    @rule()
    def save(self):
        self.checkpoint = json.dumps(self.tail.follower.state()), copy.copy(self.tail.read)

    @rule(saved=st.booleans())
    def crash_and_restart(self, saved):
        if saved:
            self.save()
        self.tail.follower.close()
        self.tail.saved, self.tail.read = json.loads(self.checkpoint[0]), copy.copy(self.checkpoint[1])
        self.tail.start()
        self.streams = []

    @invariant()
    def each_stream_is_the_start_of_one_text(self):
        texts = [text for generations in self.texts.values() for text in generations]
        assert all(any(text.startswith(data) for text in texts) for data in self.tail.read.values())

    @rule()
    def catch_up(self):
        for _ in range(2):
            self.tail.drain()
        self.streams = []
        texts = [text for generations in self.texts.values() for text in generations]
        assert self.whole_lines(self.tail.read.values()) == self.whole_lines(texts)

    def whole_lines(self, texts):
        return sorted(line for text in texts for line in text.removeprefix(self.header).split(b"\n")[:-1])

    def teardown(self):
        if self.tail:
            try:
                self.finish_copies()
                self.catch_up()
            finally:
                self.tail.follower.close()
        shutil.rmtree(self.folder)


TestRotations = Rotations.TestCase
TestRotations.settings = settings(
    max_examples=int(os.environ.get("TIRESIAS_ROTATION_RUNS", "120")), stateful_step_count=40
)
