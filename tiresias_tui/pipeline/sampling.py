"""The start of each stream, for inference to look at."""

from collections.abc import Sequence

from tiresias_tui.parsing.inference import SAMPLE_BYTES, Sample
from tiresias_tui.pipeline.reader import GLANCE_BYTES
from tiresias_tui.sources.stream import Stream

_MOST_STREAMS = 256


class Heads:
    """Bytes read for a sample are kept, because a live pipe cannot be read twice."""

    def __init__(self) -> None:
        self.data: dict[str, bytes] = {}

    def extend(self, streams: Sequence[Stream]) -> bool:
        """Read what has come. Tells whether the sample is as large as it will get."""
        chosen = streams[-_MOST_STREAMS:]
        wanted = max(SAMPLE_BYTES // max(1, len(chosen)), GLANCE_BYTES)
        for stream in chosen:
            head = bytearray(self.data.get(stream.key, b""))
            while len(head) < wanted and (more := stream.read(wanted - len(head))):
                head += more
            if head:
                self.data[stream.key] = bytes(head)
        return all(stream.ended or len(self.data.get(stream.key, b"")) >= wanted for stream in chosen)

    def samples(self, streams: Sequence[Stream]) -> list[Sample]:
        samples = []
        for stream in streams:
            if head := self.data.get(stream.key):
                position, size = stream.progress
                estimate = len(head) * size // position if size and position else None
                samples.append(Sample(stream.name, head, stream.modified, stream.ended, estimate))
        return samples
