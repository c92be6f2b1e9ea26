"""Figures of estimates that vary with covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.estimate import estimate_in
from ..core.values import is_numeric
from ..estimators.covariates.local import LocalEstimate
from ..support.options import refuse
from ..support.wording import amount, listing
from .theme import (
    COLOURS,
    GREY,
    INK,
    chart,
    count_axis,
    draw_band,
    draw_curve,
    label_rows,
    legend_below,
    spans_widely,
    wrapped,
)

_RATE = "Missed per unit seen"


def shares(fit: Any) -> Figure:
    """The smoothed shares of the capture patterns along a covariate, under the missing rate.

    How to read it: the lower panel stacks each pattern's share of the units seen, with the pattern
    on every list at the bottom. The dots above are the estimated units missed for each one seen.
    Where patterns on a single list take most of the height, the lists overlap little and the rate
    tends to be high: see whether that stretch carries most of the missing count.

    Parameters
    ----------
    fit : Estimate, Analysis, or a dict from names to these
        From `Local` in one numeric covariate, with two or three lists. Several fits of the same
        data get a panel each.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Local(crc.LogLinear("independence"), "rank", span=0.5).fit(crc.load("bci"))
    >>> figure = crc.plots.shares(fit)
    >>> round(float(fit.units.missing_rate.iloc[0]), 2)  # Among the rarest species.
    1.79
    """
    given = fit if isinstance(fit, Mapping) else {"": fit}
    fits = {name: _local(each) for name, each in given.items()}
    panels = {name: _fitted_shares(each) for name, each in fits.items()}
    data, (table, _) = next(iter(fits.values())).data, next(iter(panels.values()))
    alt = f"Stacked shares of the capture patterns along {table.index.name}. " + " ".join(
        f"{f'For {name}, the' if name else 'The'} rate of missingness above them goes from "
        f"{rates.iloc[0]:.2f} to {rates.iloc[-1]:.2f}."
        for name, (_, rates) in panels.items()
    )
    rows, columns = (len(fits) + 1) // 2, min(len(fits), 2)
    with chart(alt, data.simulated, 1.6 + 3 * rows) as figure:
        grid = figure.subplots(2 * rows, columns, squeeze=False, height_ratios=[2, 3] * rows)
        for at, (name, (table, rates)) in enumerate(panels.items()):
            top, bottom = grid[at // 2 * 2 : at // 2 * 2 + 2, at % 2]
            top.sharex(bottom)
            top.scatter(rates.index, rates, s=10 / columns, color=INK, clip_on=False)
            top.set(title=wrapped(name, 30), ylim=(0, 1.1 * max(rates.max(), 0.01)))
            top.tick_params(labelbottom=False)
            layers = bottom.stackplot(table.index, table.T, colors=COLOURS, lw=0)
            bottom.set(xlabel=table.index.name, xlim=table.index[[0, -1]], ylim=(0, 1))
            if at % 2 == 0:
                top.set_ylabel("Missed per\nunit seen")
                bottom.set_ylabel("Share of units seen")
        legend_below(bottom, layers, list(table))
        figure.legends[0].set_title(f"Pattern (digits are {listing(data.lists)})")
        for spare in grid[-2:, 1:].flat if len(fits) % 2 else ():
            spare.remove()
    return figure


def _fitted_shares(fit: LocalEstimate) -> tuple[pd.DataFrame, pd.Series]:
    """The shares, with the patterns on most lists first, and the rates."""
    values = fit.points.values
    if values.shape[1] != 1 or not is_numeric(values.iloc[:, 0]) or len(fit.data.lists) > 3:
        refuse("fit", "local in one numeric covariate, with two or three lists", fit.model)
    fitted = fit.units.effective_size.notna()
    patterns = sorted(fit.shares, key=lambda pattern: (pattern.count("1"), pattern), reverse=True)
    return fit.shares.loc[fitted, patterns], fit.units.missing_rate[fitted]


def smoothing(fit: Any) -> Figure:
    """A local fit's missing count, against the amount of smoothing.

    How to read it: the large dot is the fit as made, and the line joins refits with narrower
    windows, to the left, and wider ones. A gap has no estimate. Narrow windows are noisy, and wide
    ones hide differences between units. If the line is steep around the dot, the answer depends on
    the smoothing, so report the range.

    Parameters
    ----------
    fit : Estimate or Analysis
        From `Local`.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Local(crc.LogLinear("independence"), "rank", span=0.5).fit(crc.load("bci"))
    >>> figure = crc.plots.smoothing(fit)
    >>> fit.smoothing_curve([0.5, 1]).missing.round().to_dict()
    {0.5: 69.0, 1.0: 7.0}
    """
    fit = _local(fit)
    curve, span = fit.smoothing_curve(), fit.estimator.span
    low, high = curve.missing.min(), curve.missing.max()
    alt = (
        "Line chart of the missing count against the amount of smoothing. It runs from "
        f"{amount(low)} to {amount(high)}."
    )
    with chart(alt, fit.data.simulated) as figure:
        axes = figure.subplots()
        (line,) = axes.plot(curve.index, curve.missing, marker="o", ms=4)
        used = axes.scatter(span or 1, fit.missing, color=INK, s=60, zorder=3)
        if span:
            axes.set_xlabel("Span (the share of units in each window)")
        else:
            axes.set_xscale("log")
            axes.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
            axes.minorticks_off()
            axes.set_xlabel("Bandwidth, as a multiple of the one used")
        count_axis(axes.yaxis, "Estimated missing", spans_widely(low, high))
        legend_below(axes, [line, used], ["other smoothing", "as used"])
    return figure


def effective_sizes(fits: Mapping[str, Any]) -> Figure:
    """How many units' worth of data the windows of each local fit hold.

    How to read it: the thin line runs from a fit's smallest window to its largest, and the thick
    bar covers the windows of the middle half of the units. Under about ten units for each capture
    pattern, which is 70 for three lists, a window can seldom detect dependence between lists. If a
    bar lies that low, try a larger span or bandwidth.

    Parameters
    ----------
    fits : dict
        From names to estimates or analyses by `Local`.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> data, inner = crc.load("bci"), crc.LogLinear("independence")
    >>> fits = {f"span {s}": crc.Local(inner, "rank", span=s).fit(data) for s in [0.4, 0.6, 0.9]}
    >>> figure = crc.plots.effective_sizes(fits)
    >>> round(fits["span 0.9"].units.effective_size.max())
    105
    """
    fits = {name: _local(fit) for name, fit in fits.items()}
    units = [fit.units.dropna(subset="effective_size") for fit in fits.values()]
    quantiles = np.array(
        [
            np.quantile(
                each.effective_size,
                [0, 0.25, 0.5, 0.75, 1],
                weights=each.observed,
                method="inverted_cdf",
            )
            for each in units
        ]
    )
    alt = "Ranges of effective size. Medians: " + "; ".join(
        f"{name}, {amount(row[2])}" for name, row in zip(fits, quantiles, strict=True)
    )
    with chart(
        alt, any(fit.data.simulated for fit in fits.values()), 1.3 + 0.4 * len(fits)
    ) as figure:
        axes, rows = figure.subplots(), np.arange(len(fits))
        axes.hlines(rows, quantiles[:, 0], quantiles[:, 4], color=GREY)
        axes.hlines(rows, quantiles[:, 1], quantiles[:, 3], color=COLOURS[0], lw=8)
        label_rows(axes, list(fits))
        count_axis(axes.xaxis, "Effective size of a window (range, and middle half)")
    return figure


def along(
    curves: Mapping[str, pd.DataFrame | pd.Series], label: str = _RATE, *, simulated: bool = False
) -> Figure:
    """The rate of missingness, or curves of your own, along one covariate.

    How to read it: by default the height is the estimated number of units missed for each one seen,
    so at 1 the lists saw half. A band is the interval at each value taken singly, and not for the
    whole curve. Look for where the curve is high: those are the kinds of unit that the lists miss
    most.

    Parameters
    ----------
    curves : dict
        From names to tables from a fit's `groups` or `curve`, drawn as `missing_rate` with any
        band; or to Series of your own.
    label : str
        For the vertical axis.
    simulated : bool
        Label the figure as simulated. A fit's tables say so themselves.

    Returns
    -------
    Figure
        With its alt text in `alt`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Recommended(covariates="length", design="repeated").fit(crc.load("prinia"))
    >>> curve = fit.curve("length")  # Of the wing, standardised.
    >>> figure = crc.plots.along({"prinias": curve})
    >>> curve.missing_rate.iloc[[0, -1]].round(1).tolist()
    [6.5, 1.7]
    """
    name = next(iter(curves.values())).index.name
    alt = f"Line chart of {label.lower()} along {name}, for {listing(curves)}."
    simulated = simulated or any(curve.attrs.get("simulated") for curve in curves.values())
    with chart(alt, simulated, 3.4, curves) as figure:
        axes, handles = figure.subplots(), []
        for index, curve in enumerate(curves.values()):
            values = curve if isinstance(curve, pd.Series) else curve.missing_rate
            handles.append(draw_curve(axes, values, index, marked=len(curve) < 25))
            if isinstance(curve, pd.DataFrame) and "rate_lower" in curve:
                band = pd.DataFrame({"lower": curve.rate_lower, "upper": curve.rate_upper})
                draw_band(axes, band, index=index)
        axes.axhline(0, color=GREY, lw=0.8)
        axes.set(xlabel=name, ylabel=wrapped(label, 28))
        legend_below(axes, handles, list(curves))
    return figure


def _local(value: object) -> LocalEstimate:
    if not isinstance(fit := estimate_in(value), LocalEstimate):
        refuse("fit", "the result of Local(...).fit", fit.model)
    return fit
