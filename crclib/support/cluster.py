"""Work on a Dask cluster, which is an optional extra."""

import _thread
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from .errors import DataError

# The address of a scheduler for bootstraps and simulations; `crclib report --scheduler` sets it.
SCHEDULER = "CRCLIB_SCHEDULER"
_PATIENCE, _DESERTED_SECONDS = 4, 10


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
        # The watch below gives up first, and says why.
        wait = _DESERTED_SECONDS + _PATIENCE
        with (
            parallel_config(backend="dask", wait_for_workers_timeout=wait),
            _while_staffed(client, address),
        ):
            yield


@contextmanager
def _while_staffed(client: Any, address: str) -> Iterator[None]:
    """Dask would wait for ever for a worker to come back, so a thread watches and interrupts."""
    done, deserted = threading.Event(), threading.Event()

    def watch() -> None:
        idle = 0
        while idle < _DESERTED_SECONDS and not done.wait(1):
            try:
                workers = client.sync(client.scheduler.ncores, callback_timeout=_PATIENCE)
                idle = 0 if workers else idle + 1
            except Exception:  # The scheduler has gone too, and Dask's errors for that vary.
                idle += _PATIENCE
        if not done.is_set():
            deserted.set()
            _thread.interrupt_main()

    def stop(*_: object) -> None:
        if deserted.is_set():
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    # A job in the background ignores interrupts, but must hear this one.
    deaf = in_main and signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    if deaf:
        signal.signal(signal.SIGINT, stop)
    if in_main:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        if not deserted.is_set():
            raise
        raise DataError(
            f"The cluster has lost every worker. Start some with 'dask worker {address}', or leave "
            "out --scheduler."
        ) from None
    finally:
        done.set()
        if deaf:
            signal.signal(signal.SIGINT, signal.SIG_IGN)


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
