"""What the benchmarks share: running the command, and printing the tables of the docs."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

COMMAND = [sys.executable, "-m", "tiresias_tui"]


def simulate(folder: Path, *options: object) -> Path:
    subprocess.run([*COMMAND, "simulate", str(folder), *map(str, options)], check=True)
    return folder


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> None:
    """In Markdown. Rows that take long to measure can follow through `print_row`."""
    print_row(*header)
    print("|---" * len(header) + "|")
    for row in rows:
        print_row(*row)
