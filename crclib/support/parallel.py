"""Run seeded work in batches, in parallel if asked."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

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
    jobs = map(delayed(work), np.random.default_rng(seed).spawn(len(sizes)), sizes)
    results = []
    with chosen_backend(), tracked(None, title, total) as bar:
        for result, size in zip(Parallel(n_jobs, return_as="generator")(jobs), sizes, strict=True):
            results.append(result)
            bar.update(size)
    return results
