"""The start of each stream, read into text columns."""

from dataclasses import dataclass

SAMPLE_BYTES = 8 << 20


@dataclass(frozen=True)
class Sample:
    name: str
    head: bytes
    """Up to SAMPLE_BYTES of the stream's start, decompressed."""
    modified: float
    complete: bool
    """Whether `head` is all that the stream holds."""
    size: int | None = None
    """The whole stream's bytes, decompressed, if known or estimated."""
