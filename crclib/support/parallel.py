"""Run seeded work in batches, in parallel if asked, with a progress bar where one belongs."""

import os
import sys
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from .cluster import chosen_backend
from .options import require_whole

# Set in the kernel that builds a report, where a progress bar would end up on the page.
IN_REPORT = "CRCLIB_IN_REPORT"
_QUIET_SECONDS = 1.5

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
    with (
        chosen_backend(),
        tqdm(
            total=total, desc=title, delay=_QUIET_SECONDS, leave=False, disable=not _watched()
        ) as bar,
    ):
        for result, size in zip(Parallel(n_jobs, return_as="generator")(jobs), sizes, strict=True):
            results.append(result)
            bar.update(size)
    return results


def _watched() -> bool:
    return IN_REPORT not in os.environ and (sys.stderr.isatty() or "ipykernel" in sys.modules)
