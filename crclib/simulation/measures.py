"""Measures of an estimator over simulated runs, each with its Monte Carlo error."""

import math

import numpy as np
import pandas as pd

from ..core.patterns import Floats

Measure = tuple[float, float]


def summarise(runs: pd.DataFrame, with_intervals: bool) -> pd.DataFrame:
    rows = [
        (name, at, measure, *values)
        for (name, at), group in runs.groupby(["estimator", "at"], sort=False, dropna=False)
        for measure, values in _measures(
            group, with_intervals and (pd.isna(at) or group.lower.notna().any())
        ).items()
    ]
    return pd.DataFrame(rows, columns=["estimator", "at", "measure", "value", "monte_carlo_error"])


def with_errors(table: pd.DataFrame) -> pd.DataFrame:
    """A `study` for reading: a column per measure, holding 'value ± Monte Carlo error'.

    Parameters
    ----------
    table : DataFrame
        From `study`, without `raw`.

    Returns
    -------
    DataFrame
        Text, with a row for each estimator's total; for an open population, for each time.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
    >>> population = crc.simulation.Population(400, lists)
    >>> table = crc.simulation.study(population, {"Petersen": crc.Petersen()}, 200, level=None)
    >>> crc.simulation.with_errors(table).loc["Petersen", "bias"]
    '2.4 ± 1.5'
    """
    totals = table[table["at"].isna()]
    keys, rows = (["estimator"], totals) if len(totals) else (["estimator", "at"], table)
    texts = rows.assign(text=list(map(_text, rows.measure, rows.value, rows.monte_carlo_error)))
    return texts.pivot_table("text", keys, "measure", "first", sort=False).rename_axis(columns=None)


def _text(measure: str, value: float, error: float) -> str:
    if measure == "failures":
        return f"{value:,.0f}"
    if measure == "coverage":
        return f"{100 * value:.1f}% ± {100 * error:.1f}"
    if not math.isfinite(value + error):
        return "–" if math.isnan(value) else "unbounded"
    decimals = 0 if error >= 10 else 1
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}".replace("-", "−")


def _measures(runs: pd.DataFrame, with_intervals: bool) -> dict[str, Measure]:
    errors = (runs.estimate - runs.truth).dropna().to_numpy()
    measures = {
        "bias": _mean(errors),
        "rmse": _root_mean(errors**2),
        "sd": _root_mean((errors - _mean(errors)[0]) ** 2 * len(errors) / max(len(errors) - 1, 1)),
        "median_error": _median(errors),
    }
    if with_intervals:
        measures["coverage"] = _mean(
            runs.truth.between(runs.lower, runs.upper).to_numpy(dtype=float)
        )
        # The median, since an interval may have no upper limit.
        measures["width"] = _median((runs.upper - runs.lower).dropna().to_numpy())
    failed = len(runs) - len(errors)
    return measures | {"failures": (failed, math.sqrt(failed * len(errors) / len(runs)))}


def _mean(values: Floats) -> Measure:
    if len(values) < 2:
        return math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))


def _root_mean(squares: Floats) -> Measure:
    mean, error = _mean(squares)
    return math.sqrt(mean), error / (2 * math.sqrt(mean)) if mean else 0.0


def _median(values: Floats) -> Measure:
    """The error is half the gap between the order statistics one binomial s.d. either side."""
    if len(values) < 2:
        return math.nan, math.nan
    step = 0.5 / math.sqrt(len(values))
    low, middle, high = map(
        float, np.quantile(values, [0.5 - step, 0.5, 0.5 + step], method="inverted_cdf")
    )
    return middle, (high - low) / 2
