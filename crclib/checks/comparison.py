"""Several estimates side by side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..core.estimate import estimates_in


def compare(
    fits: Mapping[str, Any], level: float = 0.95, method: str | None = None, **options: Any
) -> pd.DataFrame:
    """Several estimates side by side, each with its interval.

    Parameters
    ----------
    fits : dict
        From names to estimates or analyses.
    level, method, **options
        As in `Estimate.interval`. They apply to an analysis too, in place of its own.

    Returns
    -------
    DataFrame
        A row per name, with the columns of `Estimate.summary`.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.load("census")
    >>> fits = {name: crc.LogLinear(name).fit(data) for name in ["saturated", "quasi-symmetry"]}
    >>> crc.compare(fits)[["population", "lower", "upper"]].round()
                    population  lower   upper
    estimate
    saturated           1240.0  692.0  2869.0
    quasi-symmetry       496.0  450.0   572.0
    """
    fits = estimates_in(fits)
    table = pd.concat([fit.summary(level, method, **options) for fit in fits.values()])
    table.index = pd.Index(list(fits), name="estimate")
    table.attrs["simulated"] = any(fit.data.simulated for fit in fits.values())
    return table
