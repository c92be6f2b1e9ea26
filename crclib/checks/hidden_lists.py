"""Test an estimator on real data, against a size that is known."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..core.captures import Captures, part_of
from ..core.estimate import Estimate, Estimator
from ..core.overlap import largest_lists
from ..support.errors import CrcError, NotEstimable
from ..support.options import require_level
from .regrouping import require_three

_LEAST_SEEN = 30
Hidden = Mapping[str, tuple[int, int, Estimate | None]]


def hide_lists(
    estimator: Estimator, data: Captures, level: float = 0.95, **options: Any
) -> pd.DataFrame:
    """Take each list's units as a population, and estimate its size from the other lists.

    The test has one list fewer than the real problem, and the units on a list are not typical
    of those on none. So a pass is no guarantee, but a failure is a warning.

    Parameters
    ----------
    estimator
        Any estimator of a total, not yet fitted.
    data : Captures
        With three or more lists.
    level, **options
        As in `Estimate.interval`.

    Returns
    -------
    DataFrame
        A row per hidden list: its size as `truth`, the number `observed` by the others,
        `population`, `lower`, `upper`, `error`, `covered` and `score`. `error` is log(population /
        truth). `score` is the interval's log width, plus 2 / (1 − level) times the log distance by
        which it misses; lower is better. A row with no estimate holds NaN, and does not count as
        covered.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.hide_lists(crc.LogLinear(), crc.load("wtc"))[["truth", "population", "covered"]].round()
                truth  population  covered
    hidden
    volunteers   3622      2759.0    False
    employers    1282      1391.0    False
    passes       6905      9729.0    False
    """
    require_three(estimator, data)
    require_level(level)
    fits = {name: _without(estimator, data, name, NotEstimable) for name in data.lists}
    return scored(fits, level, **options)


def largest_hidden(fit: Estimate) -> Hidden:
    """This fit's estimator, on the large lists that the others can estimate."""
    names = largest_lists(fit.data) if fit.data.has_lists and len(fit.data.lists) > 2 else []
    estimator = getattr(fit.estimator, "for_a_part", fit.estimator)
    fits = {name: _without(estimator, fit.data, name, CrcError) for name in names}
    return {name: each for name, each in fits.items() if each[2] and each[1] >= _LEAST_SEEN}


def _without(
    estimator: Estimator, data: Captures, name: str, failure: type[CrcError]
) -> tuple[int, int, Estimate | None]:
    """A list's size, how many of its units the other lists saw, and their estimate of it."""
    at = data.lists.index(name)
    members, others = data.counts * data.histories[:, at], np.delete(data.histories, at, axis=1)
    seen, lists, fit = members * others.any(axis=1), data.lists[:at] + data.lists[at + 1 :], None
    if seen.any():
        with suppress(failure):
            fit = estimator.fit(part_of(data, lists, others, seen, "on the hidden list"))
    return int(members.sum()), int(seen.sum()), fit


def scored(fits: Hidden, level: float, **options: Any) -> pd.DataFrame:
    rows = [
        (size, seen, *((fit.population, *fit.interval(level, **options)) if fit else (np.nan,) * 3))
        for size, seen, fit in fits.values()
    ]
    columns = {"truth": int, "observed": int, "population": float, "lower": float, "upper": float}
    table = pd.DataFrame(rows, pd.Index(list(fits), name="hidden"), list(columns)).astype(columns)
    return table.assign(
        error=np.log(table.population / table.truth),
        covered=table.truth.between(table.lower, table.upper),
        score=interval_score(table.truth, table.lower, table.upper, level),
    )


def interval_score(truth: pd.Series, lower: pd.Series, upper: pd.Series, level: float) -> pd.Series:
    miss = np.log((lower / truth).clip(lower=1)) + np.log((truth / upper).clip(lower=1))
    return np.log(upper / lower) + 2 / (1 - level) * miss
