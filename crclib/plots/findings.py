"""Figures for someone who must act on the number."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.estimate import Estimate
from ..core.intervals import Interval
from ..support.wording import amount
from .theme import COLOURS, FAINT, INK, chart, count_axis, label_rows, legend_below, shorten

_MOST_LISTS = 12
# The colour scale of dependence ends at this odds ratio, either way.
_STRONG = 8


def unseen(fit: Estimate, interval: Interval | None = None, units: str = "units") -> Figure:
    """One bar of the seen and the missed, with the interval for their total."""
    interval = interval or fit.interval()
    lower, upper = interval
    alt = (
        f"A bar of {fit.observed:,} {units} seen and an estimated {amount(fit.missing)} missed, "
        f"with the interval for their total, {interval}."
    )
    top = min(upper, 6 * fit.population)
    with chart(alt, fit.data.simulated, 1.7 if fit.data.simulated else 1.45) as figure:
        axes = figure.subplots()
        seen = axes.barh(0, fit.observed, color=COLOURS[0])
        missed = axes.barh(0, fit.missing, left=fit.observed, color=COLOURS[1])
        (line,) = axes.plot([lower, top], [0, 0], color=INK, marker="|", ms=12, mew=1.5, lw=1.5)
        if top < upper:
            line.set_markevery([0])
            axes.scatter(top, 0, marker=">", color=INK)
        axes.set(yticks=[], ylim=(-0.55, 0.55))
        axes.spines["left"].set_visible(False)
        count_axis(axes.xaxis, shorten(units[:1].upper() + units[1:], 60))
        legend_below(axes, [seen, missed, line], ["seen", "missed", "interval"])
    return figure


def detection(table: pd.DataFrame, label: str = "Share seen") -> Figure:
    """The share seen, with its interval, for each row of `completeness()` or `groups()`."""
    if "completeness" in table:
        shares, lower, upper = table.completeness, table.lower, table.upper
    else:
        shares, lower, upper = (table.observed / table[n] for n in ("population", "upper", "lower"))
    names = [str(name) for name in table.index]
    alt = f"{label}, with intervals. " + " ".join(map("{}: {:.0%}.".format, names, shares))
    with chart(alt, bool(table.attrs.get("simulated")), 1 + 0.3 * len(table)) as figure:
        axes, rows = figure.subplots(), np.arange(len(table))
        axes.hlines(rows, 100 * lower, 100 * upper, color=COLOURS[0], lw=2.5, clip_on=False)
        axes.scatter(100 * shares, rows, color=INK, zorder=3, clip_on=False)
        label_rows(axes, [shorten(name, 26) for name in names])
        axes.set(xlim=(0, min(110 * upper.max(), 100)), xlabel=f"{shorten(label, 60)} (%)")
        axes.grid(axis="x", color=FAINT)
    return figure


def dependence(fit: Estimate) -> Figure:
    """The odds ratio of each pair of the largest lists, in a population of the estimated size."""
    shared = fit.data.overlap()
    names = list(pd.Series(np.diag(shared), shared.index).nlargest(_MOST_LISTS).index)
    both = shared.loc[names, names].to_numpy(float)
    only = np.diag(both)[:, np.newaxis] - both
    neither = fit.population - both - only - only.T
    ratios = (both + 0.5) * (neither + 0.5) / ((only + 0.5) * (only.T + 0.5))
    ratios = np.where(np.tri(len(names), k=-1), ratios, np.nan)[1:, :-1]
    row, column = np.unravel_index(np.nanargmax(ratios), ratios.shape)
    alt = (
        f"Grid of odds ratios between pairs of lists. The largest, {ratios[row, column]:.1f}, is "
        f"between {names[column]} and {names[row + 1]}."
    )
    with chart(alt, fit.data.simulated, 1.9 + 0.34 * len(names)) as figure:
        axes, end = figure.subplots(), math.log(_STRONG)
        image = axes.pcolormesh(np.log(ratios), cmap="PuOr_r", vmin=-end, vmax=end, ec="white")
        for (row, column), ratio in np.ndenumerate(ratios):
            if not np.isnan(ratio):
                colour = "white" if abs(math.log(ratio)) > 0.65 * end else INK
                text = (
                    f"{ratio:.1f}"
                    if ratio < 9.95
                    else f"{min(ratio, 99):.0f}{'+' * (ratio > 99).item()}"
                )
                axes.text(column + 0.5, row + 0.5, text, c=colour, ha="center", va="center", size=9)
        short, middles = [shorten(name, 18) for name in names], np.arange(len(names) - 1) + 0.5
        slant = {"rotation": 35, "ha": "right"} if sum(map(len, short)) > 40 else {}
        axes.set_xticks(middles, short[:-1], size=10, **slant)  # type: ignore[arg-type]
        axes.set_yticks(middles, short[1:], size=10)
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        scale = figure.colorbar(image, aspect=14, ticks=[-0.8 * end, 0, 0.8 * end])
        scale.set_ticklabels(
            ["avoid\neach other", "independent", "share more\nthan chance"], size=9
        )
        scale.outline.set_visible(False)
    return figure
