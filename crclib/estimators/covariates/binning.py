"""Round numeric covariates to a grid, so local fits need no n² weights (Kurtz 2014, §8.3)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.captures import Captures, tally
from ...core.patterns import Ints
from ...core.values import coordinates, is_numeric
from ...support.notes import Note
from ...support.wording import listing


def binned(data: Captures, names: Sequence[str], most_points: float) -> tuple[Captures, list[str]]:
    """The data with at most about `most_points` covariate points, and a note on any change."""
    covariates = data.covariates[list(names)]
    if (
        len(covariates) <= most_points
        or (points := len(covariates.drop_duplicates())) <= most_points
    ):
        return data, []
    levels = covariates.nunique()
    numeric = [
        name for name in levels.sort_values(kind="stable").index if is_numeric(covariates[name])
    ]
    budget = most_points / max(
        len(covariates.drop(columns=numeric).drop_duplicates()) * (len(numeric) < len(names)), 1
    )
    grid = []
    # Covariates with few values keep them, and leave more of the budget to the others.
    while numeric and levels[numeric[0]] <= budget ** (1 / len(numeric)):
        budget /= levels[numeric.pop(0)]
    for name in sorted(numeric):
        bins = max(int(budget ** (1 / len(numeric))), 3)
        covariates[name] = _bin_means(covariates[name], data.counts, bins)
        grid.append(f"{name} to {bins:,} values")
    if not grid:
        return data, []
    note = (
        f"There are {points:,} distinct covariate points, so the fit rounds {listing(grid)}. "
        "Subgroups follow the rounded values."
    )
    return tally(data.lists, data.histories, data.counts, covariates, data.origin), [
        Note(note, code="rounded")
    ]


def _bin_means(column: pd.Series, counts: Ints, bins: int) -> pd.Series:
    """Bins lie halfway between equal widths and equal counts, to suit both tails and peaks."""
    places = coordinates(column)
    known = ~np.isnan(places)
    values, which = np.unique(places[known], return_inverse=True)
    weights = np.bincount(which, counts[known])
    position = (
        (values - values[0]) / np.ptp(values) + (np.cumsum(weights) - weights / 2) / weights.sum()
    ) / 2
    bin_of = (position * bins).astype(int)
    means = np.bincount(bin_of, weights * values)[bin_of] / np.bincount(bin_of, weights)[bin_of]
    places = places.copy()
    places[known] = means[which]
    if column.dtype.kind == "M":
        return pd.Series(
            pd.Timestamp(0, tz=column.dt.tz) + pd.to_timedelta(places, "D"), column.index
        )
    return pd.Series(places, column.index)
