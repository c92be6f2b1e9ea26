"""Regression columns from covariate points."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from ...core.patterns import Floats
from ...core.values import coordinates, is_numeric
from ...support.errors import DataError
from ...support.wording import quoted
from ..loglinear.existence import redundant_columns
from .points import Points

MOST_COLUMNS = 200


def columns_for(points: Points, terms: Sequence[Sequence[str]]) -> pd.DataFrame:
    """An intercept and each term's columns. A term of several covariates is their product.

    A category gives an indicator for each level but the first, and a number gives itself.
    """
    columns: dict[str, Floats] = {"intercept": np.ones(len(points))}
    for term in terms:
        parts = [_columns(points.values[name]) for name in term]
        if len(columns) + np.prod([len(part) for part in parts], dtype=float) > MOST_COLUMNS:
            raise _too_many(":".join(term))
        columns |= reduce(_products, parts)
    frame = pd.DataFrame(columns)
    redundant = frame.columns[redundant_columns(frame.to_numpy())]
    if len(redundant):
        raise DataError(
            f"The column for {quoted(redundant[0])} only repeats what the terms before it say. "
            "Leave out one of the covariates or interactions."
        )
    return frame


def orthonormal(columns: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Well-scaled columns that span the same space, and the matrix that maps coefficients back.

    The first column stays the constant 1.
    """
    triangle = np.linalg.qr(columns * np.sqrt(sizes / sizes.sum())[:, np.newaxis], mode="r")
    back = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, np.newaxis])
    return columns @ back, back


def _columns(column: pd.Series) -> dict[str, Floats]:
    name = str(column.name)
    if not is_numeric(column):
        levels = sorted(column.unique())
        if len(levels) > MOST_COLUMNS:
            raise _too_many(name)
        return {f"{name}[{level}]": (column == level).to_numpy(float) for level in levels[1:]}
    return {name: coordinates(column)}


def _products(left: dict[str, Floats], right: dict[str, Floats]) -> dict[str, Floats]:
    return {f"{a}:{b}": left[a] * right[b] for a in left for b in right}


def _too_many(term: str) -> DataError:
    return DataError(
        f"With {quoted(term)} the model has more than {MOST_COLUMNS} columns. "
        "Merge rare categories, or check that a number was not read as text."
    )
