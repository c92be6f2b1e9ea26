"""Figures of open populations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..support.wording import listing
from .theme import COLOURS, MARKERS, chart, count_axis, legend_below, legend_height


def over_time(curves: Mapping[str, pd.DataFrame]) -> Figure:
    """Open-population summaries. The first gets its band; Jolly–Seber is drawn as points."""
    tables = list(curves.values())
    alt = f"Line chart of the estimated population at each time, by {listing(curves)}."
    with chart(
        alt,
        any(table.attrs.get("simulated") for table in tables),
        3.4 + legend_height(list(curves)),
    ) as figure:
        axes, handles = figure.subplots(), []
        for index, table in enumerate(tables):
            style: dict[str, Any] = (
                {}
                if "bandwidth" in table
                else {"ls": "", "marker": MARKERS[index % len(MARKERS)], "ms": 4}
            )
            handles += axes.plot(
                table.index, table.population, color=COLOURS[index % len(COLOURS)], **style
            )
        first = tables[0]
        peak = np.nanmax([1, *(size for table in tables for size in table.population)])
        top = 1.05 * np.nanmax([peak, *first.upper.clip(upper=2 * peak)])
        axes.fill_between(
            first.index, first.lower, first.upper.clip(upper=top), color=COLOURS[0], alpha=0.2, lw=0
        )
        axes.set(xlabel="Occasion", ylim=(0, top))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        count_axis(axes.yaxis, "Number present")
        legend_below(axes, handles, list(curves))
    return figure
