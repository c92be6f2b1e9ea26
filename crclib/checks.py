"""Does the estimate hold up when the lists are used differently?

A row with no estimate holds NaN, and its `problem` says why.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

from .captures import Captures, require_captures
from .cells import Floats, list_bits, membership
from .classical.two_lists import Petersen
from .errors import CrcError, DataError, NotEstimable
from .estimate import Estimator
from .options import refuse, require_estimator, require_number
from .tables import Stack, TableEstimator

__all__ = ["match_errors", "pairwise", "with_pairs_merged", "without_each_list"]

Regrouping = Mapping[str, Sequence[str]]


def pairwise(data: Captures) -> pd.DataFrame:
    """Petersen's estimate from each pair of lists. A low one marks a positively dependent pair.

    >>> import crclib as crc
    >>> crc.checks.pairwise(crc.load("ipd")).population.round().to_dict()
    {'N and S': 2900.0, 'N and H': 3394.0, 'S and H': 3512.0}
    """
    require_captures(data)
    pairs = {f"{a} and {b}": {a: [a], b: [b]} for a, b in combinations(data.lists, 2)}
    table = _refits(Petersen(), data, pairs, "pair").drop(columns="model")
    shared = data.overlap().to_numpy()
    table.insert(0, "overlap", shared[np.triu_indices(len(shared), 1)])
    return table


def without_each_list(estimator: Estimator, data: Captures) -> pd.DataFrame:
    """The estimate with each list left out in turn. It needs three or more lists."""
    _require_three(estimator, data)
    kept = {name: {other: [other] for other in data.lists if other != name} for name in data.lists}
    return _refits(estimator, data, kept, "without")


def with_pairs_merged(estimator: Estimator, data: Captures) -> pd.DataFrame:
    """The estimate with each pair of lists taken as one, which removes their dependence."""
    _require_three(estimator, data)
    merged = {
        f"{a} or {b}": {f"{a} or {b}": [a, b]}
        | {name: [name] for name in data.lists if name not in (a, b)}
        for a, b in combinations(data.lists, 2)
    }
    return _refits(estimator, data, merged, "merged")


def match_errors(
    estimator: Estimator, data: Captures, shares: Sequence[float] = (0.01, 0.05, 0.1)
) -> pd.DataFrame:
    """The estimate from the corrected table, if each share of the matches was missed or false.

    A unit on j lists is j − 1 matches, and errors fall on all matches alike. With two lists the
    true overlap is overlap / (1 − share) if matches were missed, and overlap × (1 − share) if
    they were false. NaN means that the lists are too small for so many missed matches.

    >>> import crclib as crc
    >>> data = crc.Captures.from_counts({"10": 80, "01": 80, "11": 20})
    >>> crc.checks.match_errors(crc.Petersen(), data, [0.2]).round().to_dict("list")
    {'if_missed': [400.0], 'if_false': [625.0]}
    """
    require_captures(data)
    if not isinstance(estimator, TableEstimator):
        refuse("estimator", "a table estimator, such as LogLinear()", estimator)
    for share in shares:
        require_number("shares", share, 0, 0.9)
    splitting, alone = _splitting(len(data.lists)), membership(len(data.lists)).sum(axis=1) == 1
    columns = {}
    for name, direction in (("if_missed", 1), ("if_false", -1)):
        # Matches decay as exp(−t) under splitting, and running it backwards restores missed ones.
        tables: Floats = np.array(
            [
                expm_multiply(direction * np.log1p(-share) * splitting, data._table)
                for share in shares
            ]
        )
        possible = (tables[:, alone] > -1e-9).all(axis=1)
        tables = np.where(tables > 1e-9, tables, 0)
        fits = estimator._fit_stack(Stack(tables, data.lists))
        columns[name] = np.where(possible & ~fits.failed, tables.sum(axis=1) + fits.missing, np.nan)
    return pd.DataFrame(columns, pd.Index(shares, name="share"))


def _splitting(k: int) -> coo_array:
    """The rates at which units lose a record, each of their matches breaking at rate 1."""
    on = membership(k)
    times = on.sum(axis=1)
    cell, position = np.nonzero(on & (times > 1)[:, np.newaxis])
    bit, rate = np.array(list_bits(k))[position], 1 - 1 / times[cell]
    entries = (np.r_[-rate, rate, rate], (np.r_[cell, cell - bit, bit - 1], np.tile(cell, 3)))
    return coo_array(entries, shape=(len(on), len(on))).tocsc()


def _refits(
    estimator: Estimator, data: Captures, regroupings: Mapping[str, Regrouping], title: str
) -> pd.DataFrame:
    rows: list[tuple[float, str, str]] = []
    for lists in regroupings.values():
        try:
            fit = estimator.fit(data.regroup(lists))
            rows.append((fit.population, fit.model, ""))
        except CrcError as error:
            problem = "too little overlap" if isinstance(error, NotEstimable) else str(error)
            rows.append((np.nan, "", problem))
    return pd.DataFrame(
        rows, pd.Index(list(regroupings), name=title), ["population", "model", "problem"]
    )


def _require_three(estimator: Estimator, data: Captures) -> None:
    require_estimator("estimator", estimator)
    require_captures(data)
    if len(data.lists) < 3:
        raise DataError("This check leaves one list fewer, so it needs three or more.")
