"""Settings for a log that has none: its hierarchies, its unit and its θ."""

from tiresias_tui.parsing.inference.decide import Inference, NothingToSample, infer
from tiresias_tui.parsing.inference.sampling import SAMPLE_BYTES, Sample

__all__ = ["SAMPLE_BYTES", "Inference", "NothingToSample", "Sample", "infer"]
