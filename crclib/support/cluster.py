"""Work on a Dask cluster, which is an optional extra."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from .errors import DataError

# The address of a scheduler for bootstraps and simulations; `crclib report --scheduler` sets it.
SCHEDULER = "CRCLIB_SCHEDULER"
_PATIENCE = 4


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Send joblib's work to this scheduler, or say within seconds why that cannot be done."""
    try:
        from distributed import Client
        from joblib import parallel_config
    except ImportError:
        raise DataError(
            "A scheduler needs Dask. Install crclib with its 'cluster' extra."
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, and start one "
            "with 'dask scheduler'."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise DataError(
                f"The scheduler has no workers. Start some with 'dask worker {address}'."
            ) from None
        with parallel_config(backend="dask"):
            yield


@contextmanager
def chosen_backend() -> Iterator[None]:
    """The scheduler named in the environment, if any. Otherwise joblib's own settings stand."""
    if address := os.environ.get(SCHEDULER):
        with connected(address):
            yield
    else:
        yield


def is_dask_frame(frame: object) -> bool:
    return hasattr(frame, "to_delayed") and hasattr(frame, "columns")


def distinct_rows(frame: Any) -> tuple[pd.DataFrame, Any]:
    """A Dask DataFrame's distinct rows in each partition, and how often each occurs."""
    import dask

    parts: Sequence[Any] = dask.compute(*map(dask.delayed(_tally), frame.to_delayed()))
    rows, times = zip(*parts, strict=True)
    return pd.concat(rows), pd.concat(times).to_numpy()


def _tally(partition: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    which = partition.groupby(list(partition), sort=False, dropna=False, observed=True).ngroup()
    first = ~which.duplicated().to_numpy()
    return partition[first], which[first].map(which.value_counts())
