"""The test for animals that only pass through (Pradel and others 1997)."""

import numpy as np

from ...core.captures import NOT_RELEASED, Captures
from .occasions import Tallies, totals


def transience(data: Captures) -> float:
    """A standard normal score, high if newly marked animals are seen again less than the others.

    This is TEST 3.SR, one-sided, with the occasions' tables joined as by Mantel and Haenszel.
    """
    caught, marked, again, _ = Tallies.of(data.histories).jolly_seber()
    lost = np.asarray(data.covariates.get(NOT_RELEASED, 0) == 1).reshape(-1, 1)
    released = caught & (again | ~lost)
    everyone, old, returned, both = (
        totals(data.counts.astype(float), released & flags)
        for flags in (caught, marked, again, marked & again)
    )
    share = old / np.maximum(everyone, 1)
    variance = share * (1 - share) * returned * (everyone - returned) / np.maximum(everyone - 1, 1)
    return float((both - share * returned).sum() / np.sqrt(variance.sum() or 1))
