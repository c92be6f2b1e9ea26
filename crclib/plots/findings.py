"""Figures for someone who must act on the number."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.estimate import estimate_in, with_interval
from ..core.intervals import Interval
from ..core.overlap import largest_lists
from ..support.wording import amount, level_name
from .theme import (
    COLOURS,
    FAINT,
    GREY,
    INK,
    chart,
    count_axis,
    draw_band,
    label_rows,
    legend_below,
    shorten,
    spans_widely,
    time_axis,
)

MOST_ROWS, _MOST_LISTS = 25, 12
# The colour scale of dependence ends at this odds ratio, either way.
_STRONG = 8


def unseen(fit: Any, interval: Interval | None = None, units: str = "units") -> Figure:
    """One bar of the seen and the missed, with the interval for their total.

    How to read it: the blue part is the units on at least one list, and the orange part is the
    estimate of those on none. The black line is the interval for the total, and ends in an arrow if
    it runs off the scale. The larger the orange part, the more the answer rests on the assumption,
    so quote the interval with the estimate.

    Parameters
    ----------
    fit : Estimate or Analysis
    interval : Interval, optional
        By default the analysis's own, or `fit.interval()`.
    units : str
        What is being counted, in the plural.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> result = crc.analyse(crc.load("wtc"))
    >>> figure = crc.plots.unseen(result, units="survivors")
    >>> result.estimate.observed, round(result.estimate.missing, -2)
    (8965, 3200.0)
    """
    fit, interval = with_interval(fit, interval)
    row = {"observed": fit.observed, "population": fit.population}
    table = pd.DataFrame(row | {"lower": interval.lower, "upper": interval.upper}, [""])
    table.attrs["simulated"] = fit.data.simulated
    alt = (
        f"A bar of {fit.observed:,} {units} seen and an estimated {amount(fit.missing)} missed, "
        f"with the interval for their total, {interval}."
    )
    return _bars(table, interval.level, units, alt)


def groups(table: pd.DataFrame, level: float = 0.95, units: str = "units") -> Figure:
    """A bar of the seen and the missed for each of the largest groups, with its interval.

    How to read it: blue is the units seen, orange is the estimate of those missed, and the black
    line is the interval for the group's size. A group with a larger orange share is more
    under-recorded. Groups can share their doubt, so intervals may overlap even where sizes differ:
    compare them with `ratios`.

    Parameters
    ----------
    table : DataFrame
        With `observed`, `population`, `lower` and `upper`, as in `Analysis.groups`. The 25 largest
        rows are drawn.
    level : float
        The table's level, for the legend only.
    units : str
        What is being counted, in the plural.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Recommended(strata=["gender", "age"]).fit(crc.load("scotland"))
    >>> table = fit.groups(lambda units: units.gender + ", " + units.age)
    >>> figure = crc.plots.groups(table, units="people")
    >>> round(float(table.population["male, under 35"]), -3)
    17000.0
    """
    table = table[table.population.rank(method="first", ascending=False) <= MOST_ROWS]
    sizes = map(
        "{}: {:,.0f} seen of {:,.0f}.".format, table.index, table.observed, table.population
    )
    return _bars(table, level, units, f"Bars of the {units} in each group. {' '.join(sizes)}")


def _bars(table: pd.DataFrame, level: float, units: str, alt: str) -> Figure:
    simulated, rows = bool(table.attrs.get("simulated")), np.arange(len(table))
    tops = table.upper.clip(upper=6 * table.population.max())
    with chart(alt, simulated, 1.1 + 0.25 * simulated + 0.35 * len(table)) as figure:
        axes, cut = figure.subplots(), tops < table.upper
        seen = axes.barh(rows, table.observed, color=COLOURS[0])
        unseen = table.population - table.observed
        missed = axes.barh(rows, unseen, left=table.observed, color=COLOURS[1])
        line = axes.hlines(rows, table.lower, tops, color=INK, lw=1.5)
        axes.scatter([*table.lower, *tops[~cut]], [*rows, *rows[~cut]], 120, INK, marker="|")
        axes.scatter(tops[cut], rows[cut], marker=">", color=INK)
        label_rows(axes, [str(name) for name in table.index])
        axes.tick_params(left=False)
        axes.spines["left"].set_visible(False)
        count_axis(axes.xaxis, shorten(units[:1].upper() + units[1:], 60))
        legend_below(
            axes, [seen, missed, line], ["seen", "missed", f"{level_name(level)} interval"]
        )
    return figure


def trend(table: pd.DataFrame, level: float = 0.95, units: str = "units") -> Figure:
    """The records beside the estimate and its band, over time.

    How to read it: the dashed line is the units recorded, and the solid line is the estimated
    population, with a band that joins each time's interval. The gap between the lines is the units
    missed. Where the records rise and the estimate does not, the lists have become more complete,
    so test a change with `Analysis.trend` before you report it.

    Parameters
    ----------
    table : DataFrame
        Indexed by a number or date, with `observed`, `population`, `lower` and `upper`.
    level : float
        The table's level, for the legend only.
    units : str
        What is being counted, in the plural.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> cases = pd.DataFrame({"year": list(range(2015, 2023)) * 1000})  # Simulated: 1,000 a year.
    >>> lists = crc.simulation.IndependentCapture(
    ...     ["A", "B", "C"], lambda units: 0.2 + 0.04 * (units.year - 2015)
    ... )
    >>> data = crc.simulation.Population(cases, lists).draw(seed=0).data
    >>> table = crc.Recommended(covariates="year", design="random").fit(data).groups("year")
    >>> figure = crc.plots.trend(table, units="cases")
    >>> table.loc[[2015, 2022], ["observed", "population"]].round().to_dict("list")
    {'observed': [494, 856], 'population': [1110.0, 996.0]}
    """
    first, last = table.iloc[0], table.iloc[-1]
    alt = (
        f"Line chart along {table.index.name}. The records go from {first.observed:,.0f} to "
        f"{last.observed:,.0f}, and the estimate from {amount(first.population)} to "
        f"{amount(last.population)}."
    )
    with chart(alt, bool(table.attrs.get("simulated")), 3.4) as figure:
        axes, top = figure.subplots(), 1.05 * min(table.upper.max(), 4 * table.population.max())
        (size,) = axes.plot(table.index, table.population, color=COLOURS[0], marker="o", ms=4)
        (seen,) = axes.plot(table.index, table.observed, color=INK, marker="s", ms=4, ls="--")
        band = draw_band(axes, table, top)
        axes.set_ylim(0, top)
        time_axis(axes, table.index, table.index.name)
        count_axis(axes.yaxis, shorten(units[:1].upper() + units[1:], 30))
        legend_below(
            axes, [seen, size, band], ["recorded", "estimated", f"{level_name(level)} band"]
        )
    return figure


def accumulation(table: pd.DataFrame, units: str = "units") -> Figure:
    """How the number of units found grows with the effort.

    How to read it: the dot is the real effort and the number seen. The solid line is the mean
    number that less effort would have found, and the dashed line is a forecast for more, which
    tends to run low. A curve that is still steep at the dot means that more effort would find many
    more units.

    Parameters
    ----------
    table : DataFrame
        From `checks.accumulation`.
    units : str
        What is being counted, in the plural.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> table = crc.checks.accumulation(crc.load("bci"))
    >>> figure = crc.plots.accumulation(table, units="species")
    >>> table.found.loc[[3, 6]].round().to_dict()
    {3: 130.0, 6: 148.0}
    """
    effort, last = table.attrs["effort"], table.iloc[-1]
    alt = (
        f"Accumulation curve of the {units} found against the number of {table.index.name}. It "
        f"reaches {amount(last.found)} at {last.name:,.0f}."
    )
    with chart(alt, bool(table.attrs.get("simulated")), 3.4) as figure:
        axes, found = figure.subplots(), table.found
        (less,) = axes.plot(found.loc[:effort], color=COLOURS[0], lw=2)
        (more,) = axes.plot(found.loc[effort:], color=COLOURS[0], lw=2, ls="--")
        (real,) = axes.plot(found.loc[effort:effort], color=INK, marker="o", ls="")
        band = draw_band(axes, table)
        count_axis(axes.xaxis, f"Effort, in {table.index.name}")
        count_axis(axes.yaxis, shorten(f"{units[:1].upper()}{units[1:]} found", 30))
        labels = ["with less", "seen", "with more", f"{level_name(table.attrs['level'])} band"]
        legend_below(axes, [less, real, more, band], labels)
    return figure


def ratios(table: pd.DataFrame, level: float = 0.95) -> Figure:
    """Each group's size over that of a reference group, in the records and as estimated.

    How to read it: the open square is the ratio in the records, and the dot is the estimated ratio,
    with its interval as a bar. A bar that does not cross the grey line at 1 is evidence that the
    group differs in size from the reference. A dot to the right of its square means that the lists
    seem to miss a larger share of that group than of the reference.

    Parameters
    ----------
    table : DataFrame
        From `Analysis.ratios`. The 25 largest ratios are drawn.
    level : float
        The table's level, for the legend only.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> table = crc.analyse(crc.load("scotland"), strata="gender").ratios("gender", "female")
    >>> figure = crc.plots.ratios(table)
    >>> table.loc["male", ["seen", "ratio"]].round(1).to_dict()
    {'seen': 2.6, 'ratio': 3.1}
    """
    label = f"Ratio to {table.attrs.get('base', 'the reference')}"
    cut = f", the {MOST_ROWS} largest" * (len(table) > MOST_ROWS)
    table = table[table.ratio.rank(method="first", ascending=False) <= MOST_ROWS]
    alt = f"{label}. " + " ".join(map("{}: {:.2f}.".format, table.index, table.ratio))
    with chart(alt, bool(table.attrs.get("simulated")), 1.5 + 0.3 * len(table)) as figure:
        axes, rows = figure.subplots(), np.arange(len(table))
        ends = table[["lower", "upper"]].clip(table.ratio.min() / 20, 20 * table.ratio.max())
        axes.axvline(1, color=GREY, lw=1)
        line = axes.hlines(rows, ends.lower, ends.upper, color=COLOURS[0], lw=2.5)
        size = axes.scatter(table.ratio, rows, color=INK, zorder=3)
        seen = axes.scatter(table.seen, rows, 70, "none", marker="s", edgecolors=COLOURS[3], lw=1.5)
        label_rows(axes, [shorten(str(name), 26) for name in table.index])
        count_axis(
            axes.xaxis, shorten(label, 50) + cut, spans_widely(ends.lower.min(), ends.upper.max())
        )
        legend_below(
            axes, [seen, size, line], ["recorded", "estimated", f"{level_name(level)} interval"]
        )
    return figure


def detection(table: pd.DataFrame, label: str = "Share seen") -> Figure:
    """The share of the population that each list saw, or the share seen of each group.

    How to read it: each dot is the number seen as a percentage of the estimated population, and the
    bar is its interval. A low dot marks a list, or a group, whose raw count is far short of the
    whole. The lists' bars all come from the one interval for the total, so they rise and fall
    together.

    Parameters
    ----------
    table : DataFrame
        From `completeness`, or from `groups` with `lower` and `upper`.
    label : str
        For the axis.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> table = crc.Recommended().fit(crc.load("wtc")).completeness()
    >>> figure = crc.plots.detection(table)
    >>> table.completeness.round(2).to_dict()
    {'volunteers': 0.3, 'employers': 0.11, 'passes': 0.57}
    """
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


def dependence(fit: Any) -> Figure:
    """The odds ratio of each pair of lists, in a population of the estimated size.

    How to read it: orange, above 1, marks two lists that share more units than independent lists
    would; purple, under 1, marks two that share fewer. Ask of a strong pair whether one list refers
    units to the other. The ratios count the estimated missing units as on neither list, so they all
    rise with the estimate and are no test of it.

    Parameters
    ----------
    fit : Estimate or Analysis
        Its 12 largest lists are drawn.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> figure = crc.plots.dependence(crc.Recommended().fit(crc.load("scotland")))
    >>> print(figure.alt)
    Grid of odds ratios between pairs of lists. The largest, 2.9, is between treatment and social.
    """
    fit = estimate_in(fit)
    names = largest_lists(fit.data, _MOST_LISTS)
    both = fit.data.overlap().loc[names, names].to_numpy(float)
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
