"""Covariate values as numbers."""

import numpy as np
import pandas as pd

from ...core.patterns import Floats


def is_numeric(column: pd.Series) -> bool:
    """Numbers and dates have distances. Anything else, True and False included, is a category."""
    return column.dtype.kind in "iufM"


def coordinates(column: pd.Series) -> Floats:
    """Numbers as they are, dates in days, and categories as codes. A gap is NaN."""
    if column.dtype.kind == "M":
        column = (column - pd.Timestamp(0, tz=column.dt.tz)) / pd.Timedelta(days=1)
    if is_numeric(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes = pd.factorize(column, sort=True)[0]
    return np.where(codes < 0, np.nan, codes)
