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
    """Open-population summaries. The first gets its band; Jolly–Seber is drawn as points."""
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
