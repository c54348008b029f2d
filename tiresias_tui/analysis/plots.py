"""The spectrum and the wavelet energies, as lines of text."""

from collections.abc import Sequence

import numpy as np
import plotext

from tiresias_tui.events import Floats
from tiresias_tui.times import DAY, HOUR, MINUTE, WEEK, Duration

_WIDTH, _HEIGHT, _BAR = 78, 12, 50
_TICKS = (15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 3 * DAY, WEEK, 4 * WEEK, 12 * WEEK)


def draw_spectrum(periods: Floats, amplitudes: Floats, unicode: bool) -> list[str]:
    """Periods are in seconds, on a logarithmic axis; amplitudes are from 0 to 1."""
    places = np.log(periods)
    low, high = float(places.min()), float(places.max())
    # Short periods crowd into few columns, and each need only show its tallest.
    tallest = np.zeros(4 * _WIDTH + 1)
    np.maximum.at(tallest, np.rint((places - low) / (high - low) * 4 * _WIDTH).astype(int), amplitudes)
    drawn = np.flatnonzero(tallest)
    ticks = [tick for tick in _TICKS if low <= np.log(tick) <= high] or [round(periods.min()), round(periods.max())]
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(_WIDTH, _HEIGHT)
    plotext.frame(unicode)
    xs = np.linspace(low, high, len(tallest))[drawn]
    plotext.scatter(xs.tolist(), tallest[drawn].tolist(), fillx=True, marker="hd" if unicode else "#")
    plotext.xlim(low, high)
    plotext.ylim(0, 1)
    plotext.xticks(np.log(ticks).tolist(), [Duration(tick).text() for tick in ticks])
    plotext.yticks([0, 0.5, 1], ["0 ", "0.5 ", "1 "])
    return [line.rstrip() for line in plotext.uncolorize(plotext.build()).rstrip().split("\n")]


def draw_bars(labels: Sequence[str], shares: Sequence[float], unicode: bool) -> list[str]:
    width, block = max(map(len, labels)), "█" if unicode else "#"
    return [
        f"{label:>{width}} {100 * part:5.1f} % {block * round(_BAR * part / max(shares))}".rstrip()
        for label, part in zip(labels, shares, strict=True)
    ]
