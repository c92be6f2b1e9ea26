"""Figures of simulation results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..support.wording import listing
from .theme import COLOURS, GREY, INK, chart, count_axis, legend_below


def distributions(
    samples: Mapping[str, Any], label: str, truth: float | None = None, log: bool = False
) -> Figure:
    """Outline histograms of simulated values. The extreme 1% at each end is left off."""
    values = [pd.Series(np.asarray(each, dtype=float)).dropna() for each in samples.values()]
    ends = np.array([each.quantile([0.01, 0.99]) for each in values if len(each)])
    alt = f"Histograms of {label.lower()}, for {listing(samples)}."
    with chart(alt, True, 3.3, samples) as figure:
        axes = figure.subplots()
        bins = (np.geomspace if log else np.linspace)(ends.min(), ends.max() + 1e-9, 60)
        handles: list[Any] = [
            axes.stairs(
                np.histogram(each, bins)[0] * 100 / max(len(each), 1),
                bins,
                lw=2,
                color=COLOURS[index % len(COLOURS)],
            )
            for index, each in enumerate(values)
        ]
        labels = list(samples)
        if truth is not None:
            handles.append(axes.axvline(truth, color=INK, ls="--", lw=1))
            labels.append("truth")
        count_axis(axes.xaxis, label, log)
        axes.set_ylabel("Share of values (%)")
        legend_below(axes, handles, labels)
    return figure


def spreads(values: pd.Series, label: str, truth: float | pd.Series | None = None) -> Figure:
    """The middle half and the mean of simulated values, indexed by panel, setting and method.

    `truth` is a number, or a Series indexed by panel and setting.
    """
    panels, settings, methods = (list(values.index.unique(level)) for level in range(3))
    summary = values.groupby(level=[0, 1, 2]).describe()
    alt = f"Middle half and mean of {label.lower()}, by {values.index.names[1]}, for "
    rows, places = (len(panels) + 1) // 2, np.arange(len(settings))
    with chart(f"{alt}{listing(methods)}.", True, 1.2 + 1.8 * rows, methods) as figure:
        for at, panel in enumerate(panels):
            axes = figure.add_subplot(rows, min(len(panels), 2), at + 1, title=panel)
            handles: list[Any] = []
            for index, method in enumerate(methods):
                table = summary.xs((panel, method), level=[0, 2]).reindex(settings)
                shifted = places + 0.7 * ((index + 0.5) / len(methods) - 0.5)
                colour = COLOURS[index % len(COLOURS)]
                handles.append(axes.vlines(shifted, table["25%"], table["75%"], colour, lw=3))
                means = axes.scatter(shifted, table["mean"], s=7, color=INK, zorder=3)
            if truth is not None:
                line = truth[panel][settings] if isinstance(truth, pd.Series) else truth
                handles += axes.plot(places, np.broadcast_to(line, len(places)), "--", c=GREY, lw=1)
            step = len(settings) // 5 + 1
            axes.set_xticks(places[::step], [f"{each:g}" for each in settings[::step]])
            if at >= len(panels) - 2:
                axes.set_xlabel(values.index.names[1])
        figure.supylabel(label, size=11)
        legend_below(axes, [means, *handles], ["mean", *methods, *["truth"] * (truth is not None)])
    return figure
