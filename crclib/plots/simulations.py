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
    """Outline histograms of simulated values, such as each estimator's estimates.

    How to read it: each outline shows how one set of values is spread, and the dashed line is the
    truth. An outline that is centred away from the line shows bias, and a wide one shows noise. The
    axis stops at the lowest 1st and the highest 99th percentile of the sets, so look for wild
    values in the numbers themselves.

    Parameters
    ----------
    samples : dict
        From names to arrays of values. NaN is left out.
    label : str
        What the values are.
    truth : float, optional
    log : bool
        Use a log scale.

    Returns
    -------
    Figure
        Labelled as simulated, with its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> sim = crc.simulation  # Simulated: 1,000 units that differ in catchability.
    >>> lists = sim.LogisticCapture({"A": -0.5, "B": -0.5, "C": -0.5}, heterogeneity=1)
    >>> methods = {name: crc.LogLinear(name) for name in ["independence", "quasi-symmetry"]}
    >>> runs = sim.study(sim.Population(1000, lists), methods, 500, level=None, raw=True)
    >>> samples = {name: part.estimate for name, part in runs.groupby("estimator")}
    >>> figure = crc.plots.distributions(samples, "Estimated population", truth=1000)
    >>> {name: round(float(each.median()), -1) for name, each in samples.items()}
    {'independence': 830.0, 'quasi-symmetry': 990.0}
    """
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
    """The middle half and the mean of simulated values, by panel, setting and method.

    How to read it: each bar covers the middle half of one method's values at one setting, and its
    dot is their mean. The dashed line is the truth, so a dot far from it shows bias, and a long bar
    shows noise. Look for the settings at which a method leaves the line.

    Parameters
    ----------
    values : Series
        With an index of three levels: panel, setting (a number) and method.
    label : str
        What the values are.
    truth : float or Series, optional
        A Series is indexed by panel and setting.

    Returns
    -------
    Figure
        Labelled as simulated, with its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> sim, runs = crc.simulation, {}  # Simulated: 1,000 units that differ more and more.
    >>> methods = {name: crc.LogLinear(name) for name in ["independence", "quasi-symmetry"]}
    >>> for spread in [0, 0.5, 1, 1.5]:
    ...     lists = sim.LogisticCapture({"A": -0.5, "B": -0.5, "C": -0.5}, spread)
    ...     table = sim.study(sim.Population(1000, lists), methods, 100, level=None, raw=True)
    ...     runs["Three lists", spread] = table.set_index("estimator").estimate
    >>> values = pd.concat(runs, names=["panel", "Heterogeneity"]).sort_index()
    >>> figure = crc.plots.spreads(values, "Estimated population", truth=1000)
    >>> round(float(values["Three lists", 1.5, "independence"].mean()), -1)
    750.0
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
