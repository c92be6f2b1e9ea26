"""A squared coefficient of variation of catchability that turnover cannot inflate."""

import numpy as np

from ...core.patterns import Bools, Floats

_LONGEST_GAP = 8
_MOST = 2.0


def variation_between_captures(histories: Bools, weights: Floats) -> Floats:
    """One value for the whole study, for each row of `weights` on the histories.

    An animal caught at two occasions was present between them, so captures in between show
    catchability alone. Among such animals, pairs of captures exceed independence by a factor
    1 + g. These animals are sampled in proportion to p², so for gamma-shaped p, CV² = g / (1 − 2g).
    """
    observed, expected = np.zeros((2, len(weights)))
    for first in range(histories.shape[1]):
        caught = np.flatnonzero(histories[:, first])
        for last in range(first + 3, min(first + _LONGEST_GAP + 1, histories.shape[1])):
            rows = caught[histories[caught, last]]
            between, counts = histories[rows, first + 1 : last], weights[:, rows]
            times, each = between.sum(axis=1), counts @ between
            pairs, others = counts @ (times * (times - 1)), counts.sum(axis=1) - 1
            across_animals = each.sum(axis=1) ** 2 - (each**2).sum(axis=1) - pairs
            observed += pairs * (others > 0)
            expected += across_animals / np.maximum(others, 1)
    excess = np.divide(observed, expected, out=np.ones_like(observed), where=expected > 0) - 1
    excess = excess.clip(0, _MOST / (1 + 2 * _MOST))
    return excess / (1 - 2 * excess)
