"""A process on a real pseudo-terminal, with an emulator that shows what its bytes draw."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time

import pyte

from tests.support import ROOT

_UNKNOWN_TO_PYTE = re.compile(rb"\x1b\[(?:[<>]\d*u|\?\d+\$p)")


class PseudoTerminal:
    def __init__(self, command, size=(80, 24), stdin=None, cwd=None, **environment):
        self.master, self._slave = os.openpty()
        self.screen = pyte.Screen(*size)
        self.resize(*size)
        self.modes_before = self.modes
        self.output = b""
        self._stream, self._emulated = pyte.ByteStream(self.screen), 0
        usual = {"TERM": "xterm-256color", "LANG": "C.UTF-8", "PYTHONPATH": str(ROOT)}
        self.process = subprocess.Popen(
            [str(part) for part in command],
            stdin=self._slave if stdin is None else stdin,
            stdout=self._slave,
            stderr=self._slave,
            cwd=cwd,
            env=os.environ | usual | environment,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(1, termios.TIOCSCTTY, 0),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()
        os.close(self._slave)

    @property
    def modes(self):
        return termios.tcgetattr(self._slave)

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def type(self, keys):
        os.write(self.master, keys)

    def read(self, seconds):
        """What arrives first, or nothing after that long."""
        data = os.read(self.master, 1 << 16) if select.select([self.master], [], [], seconds)[0] else b""
        self.output += data
        return data

    @property
    def lines(self):
        return self.lines_after(len(self.output))

    def lines_after(self, length):
        """The screen once that many bytes had arrived. It cannot go back."""
        self._stream.feed(_UNKNOWN_TO_PYTE.sub(b"", self.output[self._emulated : length]))
        self._emulated = length
        return ["".join(row[x].data for x in range(self.screen.columns)) for row in self._rows()]

    def _rows(self):
        return (self.screen.buffer[y] for y in range(self.screen.lines))

    def wait_for(self, pattern, seconds=60):
        """The limit only ends a hang."""
        deadline = time.monotonic() + seconds
        while not re.search(pattern, text := "\n".join(self.lines)):
            assert time.monotonic() < deadline, text
            self.read(0.05)
        return text

    def wait_for_exit(self, seconds=60):
        deadline = time.monotonic() + seconds
        while self.read(0.05) or self.process.poll() is None:
            assert time.monotonic() < deadline, "\n".join(self.lines)
        while self.read(0):
            pass
        return self.process.returncode

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
        self.master = None

    def stop_output(self):
        """As when the network is down and every buffer has filled."""
        termios.tcflow(self._slave, termios.TCOOFF)
