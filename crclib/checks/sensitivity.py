"""How an estimate moves when its untestable assumption is wrong."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.estimate import with_interval
from ..core.intervals import Interval
from ..core.patterns import missing_factor
from ..support.options import require_number


def sensitivity(
    fit: Any, highest_order: Sequence[float] | None = None, interval: Interval | None = None
) -> pd.DataFrame:
    """The population under other values of the interaction among all the lists.

    An interaction q more than the fit assumes multiplies the missing count by exp(q) for an
    even number of lists and exp(−q) for an odd one. Every observable count stays the same, so
    the data cannot tell the rows apart, and the curve exists even when nobody is on every list.

    Parameters
    ----------
    fit : Estimate or Analysis
    highest_order : sequence of float, optional
        The values of q. By default they run from −1 to 1.
    interval : Interval, optional
        The sampling interval to carry along the curve; `fit.interval()` by default.

    Returns
    -------
    DataFrame
        A row per value of q: the `factor` on the missing count, `missing`, `population`, `lower`
        and `upper`.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear("saturated").fit(crc.load("wtc"))
    >>> crc.sensitivity(fit, [-0.1, 0, 0.1]).population.round().tolist()
    [12456.0, 12124.0, 11823.0]
    """
    values = np.linspace(-1, 1, 41) if highest_order is None else np.atleast_1d(highest_order)
    for value in values:
        require_number("highest_order", value, -20, 20)
    fit, (lower, upper) = with_interval(fit, interval)
    factor = missing_factor(values.astype(float), len(fit.data.lists))
    columns = {
        "factor": factor,
        "missing": factor * fit.missing,
        "population": fit.observed + factor * fit.missing,
        "lower": fit.observed + factor * (lower - fit.observed),
        "upper": fit.observed + factor * (upper - fit.observed),
    }
    return pd.DataFrame(columns, pd.Index(values, name="highest_order"))
