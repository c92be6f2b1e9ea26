"""Figures of the data alone."""

import numpy as np
from matplotlib.figure import Figure

from ..core.captures import Captures, require_captures
from ..core.patterns import too_small
from ..support.wording import listing
from .theme import COLOURS, FAINT, INK, chart, count_axis, shorten

_MOST_PATTERNS = 15


def overlap(data: Captures, hide_below: int = 0, units: str = "units") -> Figure:
    """An UpSet plot: the number of units with each capture pattern.

    How to read it: each bar counts the units that are on exactly the lists with a dark dot under
    it. The commonest patterns come first, up to 15 of them. Tall bars over single dots, beside
    short ones over joined dots, mean little overlap: expect many missed units and a wide interval.

    Parameters
    ----------
    data : Captures
    hide_below : int
        Patterns with fewer units are not drawn, nor are any others needed to keep them hidden.
    units : str
        What is being counted, in the plural.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.load("wtc")
    >>> figure = crc.plots.overlap(data, units="survivors")
    >>> int(data.table()["111"])  # On all three lists.
    174
    """
    require_captures(data)
    patterns, which = np.unique(data.histories, axis=0, return_inverse=True)
    counts = np.bincount(which, data.counts).astype(int)
    order = np.argsort(-counts, kind="stable")
    order = order[~too_small(counts, hide_below)[order]][:_MOST_PATTERNS]
    k, names = len(data.lists), np.array(data.lists, dtype=object)
    alt = f"Bar chart of the {units} with each capture pattern."
    if len(order):
        alt += (
            f" The largest, {counts[order[0]]:,}, is on exactly "
            f"{listing(names[patterns[order[0]]])}."
        )
    with chart(alt, data.simulated, 2.7 + 0.26 * k) as figure:
        bars, dots = figure.subplots(2, sharex=True, height_ratios=[2.2, 0.26 * k])
        across = np.arange(len(order))
        drawn = bars.bar(across, counts[order], color=COLOURS[0], width=0.7)
        bars.bar_label(drawn, fmt="{:,.0f}", padding=2, size=10 if len(order) < 10 else 8)
        bars.margins(y=0.12)
        bars.tick_params(bottom=False)
        count_axis(bars.yaxis, shorten(units[:1].upper() + units[1:], 24))
        for position, pattern in enumerate(patterns[order]):
            on = np.flatnonzero(pattern)
            dots.scatter([position] * k, range(k), s=70, color=FAINT, zorder=1)
            dots.plot([position] * len(on), on, color=INK, marker="o", ms=8, zorder=2)
        dots.set_yticks(range(k), [shorten(name, 22) for name in data.lists])
        dots.set(ylim=(k - 0.5, -0.5), xticks=[])
        dots.tick_params(left=False)
        dots.spines[:].set_visible(False)
        cut = f" (the {len(order)} commonest)" if len(order) < len(counts) else ""
        dots.set_xlabel(f"On exactly these lists{cut}")
    return figure
