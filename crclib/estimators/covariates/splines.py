"""Cubic smoothing splines, cut to the few shapes that the penalty leaves much of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh
from scipy.optimize import brentq

from ...core.patterns import Floats
from ...core.values import coordinates, is_numeric
from .design import columns_for, orthonormal
from .points import Points

_LEAST_KNOTS = 30


@dataclass(frozen=True)
class Basis:
    """Columns with a mean square of 1, of which the first is constant.

    `stiffness` is each column's penalty, as a multiple of the information on it.
    """

    columns: Floats
    stiffness: Floats

    @cached_property
    def products(self) -> Floats:
        """Each pair of columns, multiplied."""
        return np.einsum("pa,pb->pab", self.columns, self.columns).reshape(len(self.columns), -1)

    @classmethod
    def of(cls, points: Points, df: int) -> "Basis":
        terms = [[name] for name in points.values]
        straight = orthonormal(columns_for(points, terms).to_numpy(), points.sizes)[0]
        parts: list[tuple[Floats, Floats]] = [(straight, np.zeros(straight.shape[1]))]
        for _, column in points.values.items():
            if df > 1 and is_numeric(column) and column.nunique() > 2:
                parts.append(_bends(coordinates(column), points.sizes, df))
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _bends(values: Floats, sizes: Floats, df: int) -> tuple[Floats, Floats]:
    """The smoothest shapes beyond a straight line (Demmler and Reinsch 1975), with penalties."""
    values = (values - values.min()) / np.ptp(values)
    distinct = np.unique(values)
    # Values so close that only rounding parts them would make the roughness singular.
    distinct = distinct[np.r_[True, np.diff(distinct) > 1e-4]]
    if len(distinct) < 3:
        return np.empty((len(values), 0)), np.empty(0)
    most = min(max(_LEAST_KNOTS, 4 * df), len(distinct))
    knots = distinct[np.linspace(0, len(distinct) - 1, most).round().astype(int)]
    spline = CubicSpline(knots, np.eye(most), bc_type="natural")
    columns, gaps = spline(values), np.diff(knots)
    # The second derivative is linear between knots, so Simpson's rule is exact for its square.
    places = np.r_[knots[:-1], knots[:-1] + gaps / 2, knots[1:]]
    bent = spline(places, 2) * np.sqrt(np.r_[gaps, 4 * gaps, gaps] / 6)[:, np.newaxis]
    roughness, shapes = eigh(bent.T @ bent, (columns.T * sizes) @ columns / sizes.sum())
    roughness, shapes = roughness[2:] / roughness[2], shapes[:, 2:]

    def excess(log_weight: float) -> float:
        return 1 + (1 / (1 + np.exp(log_weight) * roughness)).sum() - df

    weight = np.exp(brentq(excess, -60, 10)) if len(roughness) >= df else 0
    return columns @ shapes[:, : 2 * df], weight * roughness[: 2 * df]
