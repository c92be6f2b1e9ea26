"""One linkage: a cluster label for each record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..core.captures import Captures
from ..core.columns import refuse_cell
from ..core.patterns import Ints
from ..reading.identifiers import one_row_per_unit
from ..reading.logs import in_natural_order, list_names
from ..reading.sheet import Sheet, with_account
from ..support.errors import DataError
from ..support.options import as_names, refuse, require_choice, require_number

MOST_PAIRS = 50_000_000
_METRICS = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}


def from_clusters(
    records: pd.DataFrame,
    cluster: Any,
    source: str,
    covariates: Sequence[str] = (),
    *,
    simulated: bool = False,
) -> Captures:
    """Make each cluster of records one unit.

    Parameters
    ----------
    records : DataFrame
        A row per record, as a linker such as Splink returns them.
    cluster : str or array
        The column of cluster labels, or the labels themselves in the records' order.
    source : str
        The column that names each record's list.
    covariates : list of str
        Where a cluster's records disagree, the value is left unknown.
    simulated : bool
        Mark the data as made up.

    Returns
    -------
    Captures
        With a list for each value of `source`.

    Examples
    --------
    >>> import crclib as crc
    >>> import pandas as pd
    >>> records = pd.DataFrame({"cluster_id": [1, 1, 2, 3], "source_dataset": list("ABAB")})
    >>> crc.linkage.from_clusters(records, "cluster_id", "source_dataset").table().to_dict()
    {'01': 1, '10': 1, '11': 1}
    """
    sheet = records_sheet(records)
    labels = sheet.frame[sheet.column(cluster)] if isinstance(cluster, str) else cluster
    codes = label_codes("cluster", labels, records.index)
    names = list_names(sheet.frame[sheet.column(source)])
    marks = pd.DataFrame({name: names == name for name in in_natural_order(names.unique())})
    kept = sheet.frame[[sheet.column(name) for name in as_names("covariates", covariates)]]
    frame = one_row_per_unit(sheet, codes, marks, kept)
    return with_account(Captures.from_frame(frame, list(marks), simulated=simulated), sheet)


def single_linkage(records: Any, threshold: float, metric: str = "euclidean") -> Ints:
    """The SL(d, t) linker: records are one unit if a chain of steps of at most t joins them.

    Parameters
    ----------
    records : DataFrame or array
        A row per record and a numeric column per field, scaled so that equal gaps matter equally.
    threshold : float
        The longest step, t.
    metric : {"euclidean", "manhattan", "chebyshev"}

    Returns
    -------
    array of int
        A cluster label for each record.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.linkage.single_linkage([[0.0], [0.9], [1.8], [5.0]], threshold=1).tolist()
    [0, 0, 0, 1]
    """
    require_number("threshold", threshold, 0)
    require_choice("metric", metric, _METRICS)
    fields = pd.DataFrame(records)
    if fields.empty:
        refuse("records", "a table with a row per record", "nothing")
    numbers = fields.apply(pd.to_numeric, errors="coerce").astype(float)
    for name in fields:
        if (bad := ~np.isfinite(numbers[name].to_numpy())).any():
            refuse_cell(fields[name], bad, "The linker needs a number in every field.")
    # Identical records would make a pair each, so they are joined first.
    which = numbers.groupby(list(numbers), sort=False).ngroup().to_numpy()
    tree = KDTree(numbers.to_numpy()[np.unique(which, return_index=True)[1]])
    probe = tree.data[:: max(tree.n // 2000, 1)]
    if (
        tree.query_ball_point(probe, threshold, _METRICS[metric], return_length=True).mean()
        * tree.n
        > 2 * MOST_PAIRS
    ):
        raise DataError(
            f"A threshold of {threshold:g} joins more than {MOST_PAIRS:,} pairs of records. Lower "
            "it, or rescale the fields."
        )
    pairs = tree.query_pairs(threshold, _METRICS[metric], output_type="ndarray")
    return joined(tree.n, pairs[:, 0], pairs[:, 1])[which]


def error_rates(clusters: Any, truth: Any) -> pd.Series:
    """The shares of linked pairs that are false, and of true pairs that were not linked.

    Parameters
    ----------
    clusters, truth : array
        Each record's label from the linker, and its true one.

    Returns
    -------
    Series
        The two shares, as `false_match` and `false_non_match`.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.linkage.error_rates([0, 0, 0, 1], [0, 0, 1, 1]).round(2).to_dict()
    {'false_match': 0.67, 'false_non_match': 0.5}
    """
    index = pd.RangeIndex(len(truth))
    labels = pd.DataFrame(
        {
            "linked": label_codes("clusters", clusters, index),
            "true": label_codes("truth", truth, index),
        }
    )
    linked, true, both = (
        (sizes * (sizes - 1) / 2).sum()
        for sizes in (labels.value_counts(by).astype(float) for by in ("linked", "true", None))
    )
    return pd.Series(
        {
            "false_match": (linked - both) / max(linked, 1),
            "false_non_match": (true - both) / max(true, 1),
        }
    )


def joined(size: int, left: Ints, right: Ints) -> Ints:
    """A label for each record, shared by all that the pairs connect."""
    graph = coo_array((np.ones(len(left), bool), (left, right)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def records_sheet(records: object) -> Sheet:
    if not isinstance(records, pd.DataFrame) or records.empty:
        refuse("records", "a DataFrame with a row per record", type(records).__name__)
    return Sheet(records.rename(columns=str), len(records))


def label_codes(name: str, labels: Any, index: pd.Index) -> Ints:
    if np.ndim(labels) != 1 or len(labels) != len(index):
        refuse(name, f"a label for each of the {len(index):,} records", np.shape(labels))
    column = pd.Series(np.asarray(labels), index, name=name)
    if column.isna().any():
        refuse_cell(
            column,
            column.isna().to_numpy(),
            "A record that matches nothing needs a label of its own.",
        )
    return pd.factorize(column)[0]
