"""Figures of open populations."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..support.wording import listing
from .theme import (
    chart,
    count_axis,
    draw_band,
    draw_curve,
    legend_below,
    time_axis,
)


def over_time(curves: Mapping[str, pd.DataFrame]) -> Figure:
    """The estimated size of an open population at each occasion.

    How to read it: a smoothed estimate is a line, and Jolly–Seber's, which takes each occasion by
    itself, is points. The band belongs to the first table, and a gap has no estimate. Read the rise
    and fall against the width of the band, and trust the first and last occasions least.

    Parameters
    ----------
    curves : dict
        From names to the `summary()` of fits by `OpenPopulation` or `JollySeber`.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> import numpy as np
    >>> sim, rng = crc.simulation, np.random.default_rng(0)  # Simulated: a colony that fills up.
    >>> first = rng.integers(1, 11, 1500)
    >>> last = first + rng.geometric(0.2, 1500) - 1
    >>> traps = sim.IndependentCapture([f"week {n}" for n in range(1, 11)], 0.3)
    >>> sample = sim.Population(1500, sim.Turnover(traps, arrival=first, departure=last)).draw(0)
    >>> curve = crc.OpenPopulation().fit(sample.data).summary()
    >>> points = crc.JollySeber().fit(sample.data).summary()
    >>> figure = crc.plots.over_time({"smoothed": curve, "Jolly–Seber": points})
    >>> round(float(curve.population[5]), -1), int(sample.sizes[5])  # Estimate and truth.
    (440.0, 467)
    """
    tables = list(curves.values())
    alt = f"Line chart of the estimated population at each time, by {listing(curves)}."
    with chart(
        alt,
        any(table.attrs.get("simulated") for table in tables),
        3.4,
        curves,
    ) as figure:
        axes, handles = figure.subplots(), []
        for index, table in enumerate(tables):
            line = "-" if "bandwidth" in table else ""
            handles.append(draw_curve(axes, table.population, index, not line, line))
        first = tables[0]
        peak = np.nanmax([1, *(size for table in tables for size in table.population)])
        top = 1.05 * np.nanmax([peak, *first.upper.clip(upper=2 * peak)])
        draw_band(axes, first, top)
        axes.set_ylim(0, top)
        time_axis(axes, first.index, "Occasion" if first.index.name == "time" else first.index.name)
        count_axis(axes.yaxis, "Number present")
        legend_below(axes, handles, list(curves))
    return figure
