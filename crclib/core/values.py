"""Covariate values as numbers."""

import re

import numpy as np
import pandas as pd

from .patterns import Floats

_TIME = re.compile(r"(?i)(?<![a-z])(year|yr|month|week|quarter|period|wave|time|date)(?![a-z])")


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


def is_time(column: pd.Series) -> bool:
    """Dates, years, or numbers with a name such as month."""
    if not is_numeric(column) or column.dtype.kind == "M":
        return is_numeric(column)
    known = column.dropna()
    years = known.between(1800, 2200).all() and (known % 1 == 0).all()
    return bool(years or _TIME.search(str(column.name)))
