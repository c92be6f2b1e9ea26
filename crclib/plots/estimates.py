"""Figures of estimates and their uncertainty."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..checks.sensitivity import sensitivity as sensitivity_curve
from ..core.estimate import estimate_in, estimates_in, with_interval
from ..core.intervals import Interval, normal_quantile
from ..core.resampling import Draws
from ..support.options import refuse
from ..support.wording import amount, level_name
from .theme import (
    COLOURS,
    FAINT,
    GREY,
    INK,
    MARKERS,
    chart,
    count_axis,
    draw_band,
    label_rows,
    legend_below,
    spans_widely,
)

_POPULATION = "Estimated population"


def models(fit: Any) -> Figure:
    """Every log-linear model's estimate, against how far its score lies behind the best.

    How to read it: each mark is a model that has an estimate, and the best eight are named. Those
    within about 2 of the best, at the left, score about equally well. If they lie far apart in
    height, the data do not settle the population, and the interval of any one model is too narrow.

    Parameters
    ----------
    fit : Estimate or Analysis
        From a `LogLinear` that had several candidates.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear().fit(crc.load("scotland"))
    >>> figure = crc.plots.models(fit)
    >>> fit.models.population.head(3).round(-2).tolist()
    [34800.0, 35500.0, 35000.0]
    """
    fit = estimate_in(fit)
    if not getattr(fit, "criterion", ""):
        refuse("fit", "a LogLinear fit that had several candidates", getattr(fit, "model", fit))
    ranked = fit.models.dropna(subset="population")
    behind = ranked.score - ranked.score.min()
    furthest = max([2, *behind])
    named = list(ranked.index[: len(COLOURS)])
    low, high = ranked.population.min(), ranked.population.max()
    alt = (
        f"Scatter plot of {len(ranked):,} models' estimates against their {fit.criterion}. "
        f"They run from {amount(low)} to {amount(high)}."
    )
    with chart(alt, fit.data.simulated, 3.2, named) as figure:
        axes = figure.subplots()
        axes.scatter(
            behind[len(named) :],
            ranked.population[len(named) :],
            s=12,
            color=GREY,
            alpha=0.5,
            lw=0,
            rasterized=len(ranked) > 300,
        )
        handles = [
            axes.scatter(
                x, y, s=70, color=colour, marker=marker, edgecolor="white", lw=0.6, zorder=20 - rank
            )
            for rank, (x, y, colour, marker) in enumerate(
                zip(behind, ranked.population, COLOURS, MARKERS, strict=False)
            )
        ]
        axes.set_xscale("symlog", linthresh=2, linscale=0.5)
        ticks = [tick for tick in (0, 2, 10, 100, 1000, 10_000) if tick <= furthest]
        axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        axes.set_xlim(-0.4, 1.4 * furthest)
        axes.set_xlabel(f"{fit.criterion} behind the best model (0 is best)")
        axes.margins(y=0.08)
        count_axis(axes.yaxis, _POPULATION, len(ranked) > 0 and spans_widely(low, high))
        if named:
            legend_below(axes, handles, named)
    return figure


def profile(fits: Any, level: float = 0.95) -> Figure:
    """The profile likelihood of the population, under one log-linear model or several.

    How to read it: each curve is lowest at the size that its model finds most likely, and crosses
    the dashed line at the limits of its interval. A slow rise on the right means that the data
    hardly rule out a much larger population. Each curve takes its model as true, so curves that lie
    apart show how much the choice of model matters.

    Parameters
    ----------
    fits : Estimate, Analysis, or a dict from names to these
        From `LogLinear`, without averaging.
    level : float
        Left at 0.95, it gives way to the level of a single analysis.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.load("census")
    >>> fits = {name: crc.LogLinear(name).fit(data) for name in ["saturated", "quasi-symmetry"]}
    >>> figure = crc.plots.profile(fits)
    >>> print(fits["saturated"].interval(method="profile"))
    692 to 2,869
    """
    level = getattr(fits, "level", level) if level == 0.95 else level
    fits = estimates_in(fits if isinstance(fits, Mapping) else {estimate_in(fits).model: fits})
    limits = {name: fit.interval(level, "profile") for name, fit in fits.items()}
    alt = "Profile likelihood of the population. " + " ".join(
        f"For {name} the interval is {interval}." for name, interval in limits.items()
    )
    cutoff = normal_quantile(level) ** 2
    with chart(alt, any(fit.data.simulated for fit in fits.values()), 3.2, fits) as figure:
        axes = figure.subplots()
        handles, ends = [], []
        for fit in fits.values():
            lower, upper = fit.interval(1 - (1 - level) / 10, "profile")
            ends += [lower, min(upper, 1000 * fit.population)]
            curve = fit.profile(np.geomspace(ends[-2], ends[-1], 120).clip(fit.observed))
            handles += axes.plot(curve.index, curve, lw=2)
        line = axes.axhline(cutoff, color=GREY, ls="--", lw=1)
        axes.set(
            ylim=(0, 1.9 * cutoff),
            ylabel="Evidence against this size\n(likelihood ratio statistic)",
        )
        count_axis(axes.xaxis, "Population", spans_widely(min(ends), max(ends)))
        legend_below(axes, [*handles, line], [*fits, f"{level_name(level)} limits"])
    return figure


def bootstrap(draws: Draws, level: float = 0.95) -> Figure:
    """The bootstrap's estimates, coloured by the model that each replicate chose.

    How to read it: the stacked bars count the replicates, and the dashed lines are the interval's
    limits. The legend gives each model's share of the replicates. Humps of different colours mean
    that the estimate jumps with the choice of model, which an interval from one model leaves out. A
    line above the chart counts any replicates that are not shown.

    Parameters
    ----------
    draws : Draws
        From `crclib.bootstrap`.
    level : float

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear().fit(crc.load("multiple_sclerosis"))
    >>> draws = crc.bootstrap(fit, replicates=400, seed=0)
    >>> figure = crc.plots.bootstrap(draws)
    >>> [round(limit, -2) for limit in draws.interval()]
    [4200.0, 4600.0]
    """
    interval = draws.interval(level)
    usable = ~draws.replicates.failed
    populations, chosen = draws.populations[usable], draws.models[usable].to_numpy()
    shares = draws.model_shares()
    named = [name for name in shares.index if name in set(chosen)][: len(COLOURS) - 2]
    parts = {f"{name} ({_percent(shares[name])})": populations[chosen == name] for name in named}
    if len(rest := populations[~np.isin(chosen, named)]):
        parts[f"other models ({_percent(len(rest) / len(usable))})"] = rest
    alt = f"Histogram of {len(usable):,} bootstrap estimates. Their interval is {interval}."
    labels = [*parts, f"{level_name(level)} limits"]
    with chart(alt, draws.data.simulated, 3.2, labels) as figure:
        axes = figure.subplots()
        low, high = (
            np.quantile(populations, [0.001, 0.997]) if usable.any() else [interval.lower] * 2
        )
        low, high = max(min(low, interval.lower), 1), max(high, low + 1)
        log = spans_widely(low, high)
        bins = (np.geomspace if log else np.linspace)(low, high, 60).tolist()
        colours = [*COLOURS[: len(named)], GREY][: len(parts)]
        if parts:
            axes.hist(list(parts.values()), bins, stacked=True, color=colours)
        lines = [axes.axvline(limit, color=INK, ls="--", lw=1) for limit in interval]
        handles = [*(bars[0] for bars in axes.containers), lines[0]]
        count_axis(axes.xaxis, _POPULATION, log)
        count_axis(axes.yaxis, "Replicates")
        outside = int(((populations < low) | (populations > high)).sum())
        unseen = [
            f"{number:,} {why}"
            for number, why in [(outside, "off the scale"), (draws.failures, "with no estimate")]
            if number
        ]
        if unseen:
            axes.set_title(f"Not shown: {', '.join(unseen)}", loc="left", size=9, color=GREY)
        legend_below(axes, handles, labels)
    return figure


def sensitivity(fit: Any, interval: Interval | None = None) -> Figure:
    """The estimate and its interval, if the interaction among all the lists is not as assumed.

    How to read it: the dot at 0 is the estimate as reported, and the dotted line is the number
    observed. The curve and its band show the estimate and interval under other values of the
    interaction; a step of 1 multiplies or divides the missing count by 2.7. The data cannot tell
    these values apart, so ask whether your conclusion holds over all that you find plausible.

    Parameters
    ----------
    fit : Estimate or Analysis
    interval : Interval, optional
        The one to carry along the curve. By default the analysis's own, or `fit.interval()`.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear("saturated").fit(crc.load("wtc"))
    >>> figure = crc.plots.sensitivity(fit)
    >>> crc.sensitivity(fit, [-1, 0, 1]).population.round().tolist()
    [17552.0, 12124.0, 10127.0]
    """
    fit, interval = with_interval(fit, interval)
    curve = sensitivity_curve(fit, interval=interval)
    low, high = curve.population.min(), curve.population.max()
    alt = (
        "Line chart of the population against the interaction among all the lists. "
        f"From −1 to 1 it moves between {amount(low)} and {amount(high)}."
    )
    with chart(alt, fit.data.simulated, 3.9) as figure:
        axes = figure.subplots()
        top = curve.upper.max() if math.isfinite(interval.upper) else 3 * high
        band = draw_band(axes, curve, top)
        (line,) = axes.plot(curve.index, curve.population, lw=2)
        point = axes.scatter(0, fit.population, color=INK, zorder=3)
        floor = axes.axhline(fit.observed, color=GREY, ls=":")
        axes.set_xticks([-1, -0.5, 0, 0.5, 1])
        axes.set_xlabel("Interaction among all the lists, beyond that assumed")
        count_axis(axes.yaxis, "Population", spans_widely(fit.observed, top))
        open_ended = "" if math.isfinite(interval.upper) else " (no upper limit)"
        labels = [
            "estimate",
            f"{level_name(interval.level)} interval{open_ended}",
            "as reported",
            "observed",
        ]
        legend_below(axes, [line, band, point, floor], labels)
    return figure


def intervals(table: pd.DataFrame, truth: float | None = None) -> Figure:
    """Several estimates side by side, each with its interval.

    How to read it: each dot is an estimate and each bar its interval, which ends in an arrow if it
    runs off the scale. A dashed line marks the truth, if you gave one. Where estimates from the
    same data have bars that do not overlap, the assumptions matter more than chance does: choose
    among them by what you know of the lists, and not by the shortest bar.

    Parameters
    ----------
    table : DataFrame
        From `crclib.compare`.
    truth : float, optional

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.load("census")
    >>> fits = {name: crc.LogLinear(name).fit(data) for name in ["independence", "saturated"]}
    >>> table = crc.compare(fits | {"recommended": crc.Recommended().fit(data)})
    >>> figure = crc.plots.intervals(table)
    >>> table.population.round(-1).to_dict()
    {'independence': 450.0, 'saturated': 1240.0, 'recommended': 620.0}
    """
    names = [str(name) for name in table.index]
    alt = "Estimates with their intervals. " + " ".join(
        f"{name}: {amount(value)}." for name, value in zip(names, table.population, strict=True)
    )
    with chart(alt, bool(table.attrs.get("simulated")), 1 + 0.45 * len(table)) as figure:
        axes = figure.subplots()
        # One very long interval must not squeeze the rest into a corner.
        rows, reach = np.arange(len(table)), table.population.max() + 8 * table.missing.max() + 10
        bounded = table.upper.to_numpy() <= reach
        top = (
            table.upper.max()
            if bounded.all()
            else max([*table.upper[bounded], table.population.max() + table.missing.max() + 1])
        )
        axes.hlines(rows, table.lower, table.upper.clip(upper=top), color=COLOURS[0], lw=2.5)
        axes.scatter(np.full((~bounded).sum(), top), rows[~bounded], marker=">", color=COLOURS[0])
        axes.scatter(table.population, rows, color=INK, zorder=3)
        label_rows(axes, names)
        if truth is not None:
            axes.axvline(truth, color=COLOURS[3], ls="--", lw=1)
            axes.text(truth, -0.55, "truth", color=COLOURS[3], ha="center", va="bottom", size=10)
        axes.grid(axis="x", color=FAINT)
        count_axis(axes.xaxis, _POPULATION, spans_widely(table.lower.min(), top))
    return figure


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "<1%"
