"""What missed or false matches between the lists would do to an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import scipy

from ..core.captures import Captures, require_captures, table_of
from ..core.estimate import Estimator
from ..core.patterns import Floats, list_bits, membership, pattern_labels
from ..core.stacks import Stack, TableEstimator, TableFits
from ..support.errors import NotEstimable
from ..support.options import require_estimator, require_number


def match_errors(
    estimator: Estimator, data: Captures, shares: Sequence[float] = (0.01, 0.05, 0.1)
) -> pd.DataFrame:
    """The estimate from the corrected table, if each share of the matches was missed or false.

    A unit on j lists is j − 1 matches, and errors fall on all matches alike. With two lists the
    true overlap is overlap / (1 − share) if matches were missed, and overlap × (1 − share) if
    they were false.

    Parameters
    ----------
    estimator
        Any estimator of a total that uses no covariates.
    data : Captures
    shares : list of float
        Each from 0 to 0.9.

    Returns
    -------
    DataFrame
        A row per share, with the population `if_missed` and `if_false`. NaN means that the lists
        are too small for so many missed matches, or that the corrected table has no estimate.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.Captures.from_counts({"10": 80, "01": 80, "11": 20})
    >>> crc.checks.match_errors(crc.Petersen(), data, [0.2]).round().to_dict("list")
    {'if_missed': [400.0], 'if_false': [625.0]}
    """
    require_captures(data)
    require_estimator("estimator", estimator)
    for share in shares:
        require_number("shares", share, 0, 0.9)
    splitting, alone = _splitting(len(data.lists)), membership(len(data.lists)).sum(axis=1) == 1
    columns = {}
    for name, direction in (("if_missed", 1), ("if_false", -1)):
        # Matches decay as exp(−t) under splitting, and running it backwards restores missed ones.
        tables: Floats = np.array(
            [
                scipy.sparse.linalg.expm_multiply(
                    direction * np.log1p(-share) * splitting, table_of(data)
                )
                for share in shares
            ]
        )
        possible = (tables[:, alone] > -1e-9).all(axis=1)
        tables = np.where(tables > 1e-9, tables, 0)
        fits = _fitted(estimator, tables, data.lists)
        columns[name] = np.where(possible & ~fits.failed, tables.sum(axis=1) + fits.missing, np.nan)
    return pd.DataFrame(columns, pd.Index(shares, name="share"))


def _fitted(estimator: Estimator, tables: Floats, lists: tuple[str, ...]) -> TableFits:
    """An estimator that needs whole units gets the tables rounded, and no covariates."""
    if isinstance(estimator, TableEstimator):
        return estimator.fit_stack(Stack(tables, lists))
    missing = np.full(len(tables), np.nan)
    for at, table in enumerate(tables.round()):
        with suppress(NotEstimable):
            counts = dict(zip(pattern_labels(len(lists)), table, strict=True))
            missing[at] = estimator.fit(Captures.from_counts(counts, lists)).missing
    return TableFits.of(missing, "")


def _splitting(k: int) -> scipy.sparse.coo_array:
    """The rates at which units lose a record, each of their matches breaking at rate 1."""
    on = membership(k)
    times = on.sum(axis=1)
    cell, position = np.nonzero(on & (times > 1)[:, np.newaxis])
    bit, rate = np.array(list_bits(k))[position], 1 - 1 / times[cell]
    entries = (np.r_[-rate, rate, rate], (np.r_[cell, cell - bit, bit - 1], np.tile(cell, 3)))
    return scipy.sparse.coo_array(entries, shape=(len(on), len(on))).tocsc()
