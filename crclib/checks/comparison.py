"""Several estimates side by side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..core.estimate import Estimate
from ..support.options import refuse


def compare(
    fits: Mapping[str, Estimate], level: float = 0.95, method: str | None = None, **options: Any
) -> pd.DataFrame:
    """A row of `summary` for each named estimate. Other arguments go to `Estimate.interval`.

    >>> import crclib as crc
    >>> data = crc.load("census")
    >>> fits = {name: crc.LogLinear(name).fit(data) for name in ["saturated", "quasi-symmetry"]}
    >>> crc.compare(fits)[["population", "lower", "upper"]].round()
                    population  lower   upper
    estimate
    saturated           1240.0  692.0  2869.0
    quasi-symmetry       496.0  450.0   572.0
    """
    if not (isinstance(fits, Mapping) and fits):
        refuse("fits", "a dict from names to estimates", type(fits).__name__)
    for name, fit in fits.items():
        if not isinstance(fit, Estimate):
            refuse(f"fits[{name!r}]", "an Estimate, from fit(data)", type(fit).__name__)
    table = pd.concat([fit.summary(level, method, **options) for fit in fits.values()])
    table.index = pd.Index(list(fits), name="estimate")
    table.attrs["simulated"] = any(fit.data.simulated for fit in fits.values())
    return table
