"""Run seeded work in batches, in parallel if asked."""

import sys
from collections.abc import Callable, Iterable
from itertools import starmap
from typing import Any, TypeVar

import numpy as np

from .cluster import chosen_backend
from .options import require_whole
from .progress import tracked

T = TypeVar("T")


def run_batches(
    work: Callable[[np.random.Generator, int], T],
    total: int,
    batch_size: int,
    seed: int,
    n_jobs: int,
    title: str,
) -> list[T]:
    """Call `work(rng, size)` until the sizes add up to `total`."""
    if n_jobs != -1:
        require_whole("n_jobs", n_jobs, 1)
    # Batches and their seeds are fixed before any worker is involved.
    sizes = np.diff([*range(0, total, batch_size), total]).tolist()
    jobs = zip(np.random.default_rng(seed).spawn(len(sizes)), sizes, strict=True)
    results = []
    with chosen_backend(), tracked(None, title, total) as bar:
        for result, size in zip(_done(work, jobs, n_jobs), sizes, strict=True):
            results.append(result)
            bar.update(size)
    return results


def _done(work: Callable[..., T], jobs: Iterable[tuple[Any, ...]], n_jobs: int) -> Iterable[T]:
    # Nobody can have chosen a backend without loading joblib, which is slow to load.
    if n_jobs == 1 and "joblib" not in sys.modules:
        return starmap(work, jobs)
    from joblib import Parallel, delayed

    return Parallel(n_jobs, return_as="generator")(starmap(delayed(work), jobs))
