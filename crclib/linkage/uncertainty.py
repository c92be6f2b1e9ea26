"""Linkage that is uncertain: match probabilities, and many draws of the clusters."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.columns import refuse_cell
from ..core.estimate import Estimate, Estimator
from ..core.patterns import Floats, Ints
from ..core.pooling import PooledEstimate
from ..support.errors import DataError, NotEstimable
from ..support.options import refuse, require_estimator, require_whole
from .clusters import from_clusters, joined, records_sheet


def draw_clusters(
    records: pd.DataFrame, pairs: pd.DataFrame, source: str, draws: int = 100, seed: int = 0
) -> list[Ints]:
    """Draw linkages from match probabilities.

    Each pair is linked with its probability. A record's candidates on another list exclude each
    other as far as their probabilities allow, and links are transitive. The order of the pairs, and
    of the two records in each, changes nothing.

    Parameters
    ----------
    records : DataFrame
        A row per record.
    pairs : DataFrame
        Three columns: two labels from `records.index`, and their match probability.
    source : str
        The column that names each record's list.
    draws, seed : int

    Returns
    -------
    list of arrays
        For each draw, a cluster label for every record.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> records, pairs = pd.DataFrame({"list": ["A", "B"]}), pd.DataFrame([(0, 1, 0.75)])
    >>> linkages = crc.linkage.draw_clusters(records, pairs, "list", draws=100, seed=0)
    >>> sum(int(first == second) for first, second in linkages)
    69
    """
    require_whole("draws", draws, 1)
    require_whole("seed", seed, 0)
    left, right, chance, lists = _pairs(records, pairs, source)
    from .rounding import round_together

    # Each end of a pair is a record facing a list. Duplicates within a list are nobody's rivals.
    left, right = np.sort([left, right], axis=0)
    order = np.lexsort([right, left])
    left, right, chance = left[order], right[order], chance[order]
    facing = np.where(lists[left] == lists[right], -1 - np.arange(len(left)), lists[[right, left]])
    ends = np.unique(
        np.column_stack([np.r_[left, right], facing.ravel()]), axis=0, return_inverse=True
    )[1].reshape(2, -1)
    rng = np.random.default_rng(seed)
    linked = (round_together(ends, chance, rng.random(len(chance))) for _ in range(draws))
    return [joined(len(records), left[each], right[each]) for each in linked]


def expected_counts(
    records: pd.DataFrame, pairs: pd.DataFrame, source: str, draws: int = 200, seed: int = 0
) -> pd.Series:
    """The expected count of each capture pattern, given match probabilities.

    It is exact for two lists in which each record matches at most one of the other: a pair
    adds p to the overlap and 1 − p to each list alone. Otherwise it is a mean over draws.

    Parameters
    ----------
    records, pairs, source, draws, seed
        As in `draw_clusters`.

    Returns
    -------
    Series
        Indexed by pattern, as `Captures.table` is.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> records = pd.DataFrame({"list": ["A", "B"]})
    >>> crc.linkage.expected_counts(records, pd.DataFrame([(0, 1, 0.75)]), "list").to_dict()
    {'01': 0.25, '10': 0.25, '11': 0.75}
    """
    left, right, chance, lists = _pairs(records, pairs, source)
    load = np.bincount(np.r_[left, right], np.r_[chance, chance], 1)
    if lists.max() == 1 and (lists[left] != lists[right]).all() and load.max() <= 1 + 1e-9:
        unlinked = from_clusters(records, np.arange(len(records)), source).table()
        return unlinked + chance.sum() * np.array([-1, -1, 1])
    linkages = draw_clusters(records, pairs, source, draws, seed)
    return (
        pd.concat([from_clusters(records, each, source).table() for each in linkages], axis=1)
        .mean(axis=1)
        .rename("count")
    )


def estimate_over_draws(
    estimator: Estimator,
    records: pd.DataFrame,
    clusters: Iterable[Any],
    source: str,
    covariates: Sequence[str] = (),
    *,
    simulated: bool = False,
) -> Estimate:
    """The mean estimate over draws of the linkage.

    Each bootstrap replicate takes one draw at random and resamples it, so the interval holds
    both linkage and sampling uncertainty.

    Parameters
    ----------
    estimator
        Any estimator of a total, not yet fitted.
    clusters : list of arrays
        For each draw, a cluster label for every record, as from `draw_clusters`.
    records, source, covariates, simulated
        As in `from_clusters`.

    Returns
    -------
    Estimate
        Its `observed` is the fewest units in any draw that has an estimate.

    Raises
    ------
    NotEstimable
        If half of the draws, or more, have no estimate.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> records = pd.DataFrame({"list": list("AAAABBBB")})
    >>> linkages = [[1, 2, 3, 4, 1, 2, 5, 6], [1, 2, 3, 4, 1, 5, 6, 7]]  # Two matches, or one.
    >>> round(crc.linkage.estimate_over_draws(crc.Petersen(), records, linkages, "list").population)
    12
    """
    require_estimator("estimator", estimator)
    linkages = [
        from_clusters(records, each, source, covariates, simulated=simulated) for each in clusters
    ]
    fits, reasons = [], []
    for data in linkages:
        try:
            fits.append(estimator.fit(data))
        except NotEstimable as error:
            reasons.append(str(error))
    if not linkages:
        refuse("clusters", "one or more linkages", "none")
    if len(reasons) >= len(fits):
        raise NotEstimable(
            f"{len(reasons)} of the {len(linkages)} linkages have no estimate. {reasons[0]}"
        )
    return PooledEstimate.of(fits, "linkages", len(reasons))


def _pairs(
    records: pd.DataFrame, pairs: pd.DataFrame, source: str
) -> tuple[Ints, Ints, Floats, Ints]:
    """Each pair's two positions and probability, and each record's list."""
    sheet = records_sheet(records)
    if not isinstance(pairs, pd.DataFrame) or pairs.shape[1] != 3:
        refuse(
            "pairs", "a DataFrame of three columns: record, record, probability", np.shape(pairs)
        )
    if not records.index.is_unique:
        raise DataError(
            "The pairs refer to records.index, which has repeats. Give each record its own label."
        )
    left, right = (records.index.get_indexer(pairs.iloc[:, side]) for side in (0, 1))
    chance = pd.to_numeric(pairs.iloc[:, 2], errors="coerce").to_numpy(dtype=float)
    repeated = pd.DataFrame(np.sort([left, right], axis=0).T).duplicated().to_numpy()
    for column, bad, problem in [
        (0, left < 0, "No record has this label in its index."),
        (1, right < 0, "No record has this label in its index."),
        (1, repeated, "This pair is listed twice."),
        (2, ~((chance >= 0) & (chance <= 1)), "A match probability is from 0 to 1."),
    ]:
        if bad.any():
            refuse_cell(pairs.iloc[:, column], bad, problem)
    return left, right, chance, pd.factorize(sheet.frame[sheet.column(source)], sort=True)[0]
