"""Does the estimate hold up when the lists are used differently?

A row with no estimate holds NaN, and its `problem` says why.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..core.captures import Captures, require_captures
from ..core.estimate import Estimator
from ..estimators.classical.two_lists import Petersen
from ..support.errors import CrcError, DataError, NotEstimable
from ..support.options import require_estimator

Regrouping = Mapping[str, Sequence[str]]


def pairwise(data: Captures) -> pd.DataFrame:
    """Petersen's estimate from each pair of lists. A low one marks a positively dependent pair.

    Parameters
    ----------
    data : Captures

    Returns
    -------
    DataFrame
        A row per pair: `overlap`, `population`, and the `problem` where that is NaN.

    Examples
    --------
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


def without_each_list(
    estimator: Estimator, data: Captures, lists: Sequence[str] | None = None
) -> pd.DataFrame:
    """The estimate with each list left out in turn.

    Parameters
    ----------
    estimator
        Any estimator of a total, not yet fitted.
    data : Captures
        With three or more lists.
    lists : list of str, optional
        The lists to leave out, one at a time. By default, all.

    Returns
    -------
    DataFrame
        A row per list left out: `population`, `model`, and the `problem` where there is no
        estimate.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.checks.without_each_list(crc.LogLinear(), crc.load("ipd")).population.round().to_dict()
    {'N': 3512.0, 'S': 3394.0, 'H': 2900.0}
    """
    require_three(estimator, data)
    kept = {
        name: {other: [other] for other in data.lists if other != name}
        for name in lists or data.lists
    }
    return _refits(estimator, data, kept, "without")


def with_pairs_merged(estimator: Estimator, data: Captures) -> pd.DataFrame:
    """The estimate with each pair of lists taken as one, which removes their dependence.

    Parameters
    ----------
    estimator
        Any estimator of a total, not yet fitted.
    data : Captures
        With three or more lists.

    Returns
    -------
    DataFrame
        A row per merged pair: `population`, `model`, and the `problem` where there is no estimate.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.checks.with_pairs_merged(crc.LogLinear(), crc.load("ipd")).population.round().to_dict()
    {'N or S': 3722.0, 'N or H': 3161.0, 'S or H': 3178.0}
    """
    require_three(estimator, data)
    merged = {
        f"{a} or {b}": {f"{a} or {b}": [a, b]}
        | {name: [name] for name in data.lists if name not in (a, b)}
        for a, b in combinations(data.lists, 2)
    }
    return _refits(estimator, data, merged, "merged")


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


def require_three(estimator: Estimator, data: Captures) -> None:
    require_estimator("estimator", estimator)
    require_captures(data)
    if len(data.lists) < 3:
        raise DataError("This check leaves one list fewer, so it needs three or more.")
