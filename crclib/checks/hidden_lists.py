"""Test an estimator on real data, against a size that is known."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.captures import Captures, part_of, require_captures
from ..core.estimate import Estimator
from ..support.errors import DataError, NotEstimable
from ..support.options import require_estimator, require_level


def hide_lists(
    estimator: Estimator, data: Captures, level: float = 0.95, **options: Any
) -> pd.DataFrame:
    """Take each list's units as a population, and estimate its size from the other lists.

    The test has one list fewer than the real problem, and the units on a list are not typical
    of those on none. So a pass is no guarantee, but a failure is a warning.

    Returns a row per hidden list. `error` is log(population / truth). `score` is the interval's
    log width, plus 2 / (1 − level) times the log distance by which it misses; lower is better.
    A row with no estimate holds NaN, and does not count as covered. `options` go to `interval`.

    >>> import crclib as crc
    >>> crc.hide_lists(crc.LogLinear(), crc.load("wtc")).truth.to_dict()
    {'volunteers': 3622, 'employers': 1282, 'passes': 6905}
    """
    require_estimator("estimator", estimator)
    require_captures(data)
    require_level(level)
    if len(data.lists) < 3:
        raise DataError("Hiding a list leaves one fewer, so it needs three or more.")
    rows = []
    for at in range(len(data.lists)):
        members, others = data.counts * data.histories[:, at], np.delete(data.histories, at, axis=1)
        seen = members * others.any(axis=1)
        row = [int(members.sum()), int(seen.sum()), np.nan, np.nan, np.nan]
        try:
            if seen.any():
                fit = estimator.fit(
                    part_of(
                        data,
                        data.lists[:at] + data.lists[at + 1 :],
                        others,
                        seen,
                        "on the hidden list",
                    )
                )
                row[2:] = fit.population, *fit.interval(level, **options)
        except NotEstimable:
            pass
        rows.append(row)
    table = pd.DataFrame(
        rows,
        pd.Index(data.lists, name="hidden"),
        ["truth", "observed", "population", "lower", "upper"],
    )
    return table.assign(
        error=np.log(table.population / table.truth),
        covered=table.truth.between(table.lower, table.upper),
        score=interval_score(table.truth, table.lower, table.upper, level),
    )


def interval_score(truth: pd.Series, lower: pd.Series, upper: pd.Series, level: float) -> pd.Series:
    miss = np.log((lower / truth).clip(lower=1)) + np.log((truth / upper).clip(lower=1))
    return np.log(upper / lower) + 2 / (1 - level) * miss
