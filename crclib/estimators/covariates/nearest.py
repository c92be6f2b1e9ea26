"""The compiled loop behind a span: each window reaches only as far as its own neighbours."""

import numpy as np

from ...core.patterns import Floats, Ints
from ...support.compiling import compiled


@compiled(error_model="numpy")
def span_sums(
    squared: Floats, order: Ints, tables: Floats, span: float, kernel: str, tie: float
) -> tuple[Floats, Floats]:
    """Each window's weighted table, and its sum of squared weights over units.

    Row i of `squared` holds the rising squared distances from target i to the points `order[i]`.
    """
    sizes = tables.sum(axis=1)
    needed, gaussian, curved = (
        span * sizes.sum() * (1 - tie),
        kernel == "gaussian",
        kernel != "boxcar",
    )
    sums, squares = np.zeros((len(order), tables.shape[1])), np.zeros(len(order))
    for target in range(len(order)):
        held, last = sizes[order[target, 0]], 0
        while held < needed:
            last += 1
            held += sizes[order[target, last]]
        inverse, total = 1 / (squared[target, last] * (1 + tie) + 1e-200), 0.0
        for at in range(order.shape[1]):
            share, point = squared[target, at] * inverse, order[target, at]
            if share > (14 if gaussian else 1):
                break
            # This Gaussian has the variance of the Epanechnikov kernel of the same radius, and
            # Kurtz's (2014) 1.01 gives the units on the rim a little weight.
            weight = np.exp(-2.5 * share) if gaussian else 1 - curved * share * (1 / 1.01)
            total += weight * weight * sizes[point]
            for cell in range(tables.shape[1]):
                sums[target, cell] += weight * tables[point, cell]
        squares[target] = total
    return sums, squares
