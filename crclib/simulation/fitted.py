"""A fitted estimate, taken as the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.estimate import Estimate
from ..core.patterns import Bools, Floats, Ints, membership
from ..estimators.covariates.local import LocalEstimate
from ..estimators.covariates.result import CovariateEstimate
from ..estimators.loglinear.result import LogLinearEstimate
from ..support.errors import DataError
from ..support.options import refuse

_MOST_UNITS = 50_000_000


@dataclass(frozen=True)
class FittedCapture:
    """Unit i lies at point `which[i]`, where `shares` weights the `patterns` of those seen."""

    lists: tuple[str, ...]
    which: Ints
    detection: Floats
    patterns: Bools
    shares: Floats

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        ends = np.cumsum(self.shares / self.shares.sum(axis=1, keepdims=True))
        picks = np.searchsorted(ends, self.which + rng.random(len(self.which))).clip(
            max=len(ends) - 1
        )
        seen = rng.random(len(self.which)) < self.detection[self.which]
        return self.patterns[picks % len(self.patterns)] & seen[:, np.newaxis]


def as_truth(fit: Estimate) -> tuple[pd.DataFrame, FittedCapture]:
    """The units and their capture. Patterns follow the fitted shares if there are any."""
    if not isinstance(fit := getattr(fit, "estimate", fit), Estimate):
        refuse("fit", "an Estimate of a closed population", type(fit).__name__)
    if fit.population > _MOST_UNITS:
        raise DataError(
            f"The estimate is over {_MOST_UNITS:,} units, too many to simulate one by one."
        )
    data, point = fit.data, np.zeros(len(fit.data.counts), np.int64)
    values, rates = pd.DataFrame(index=[0]), np.array([fit.missing / fit.observed])
    if isinstance(fit, CovariateEstimate):
        data, point, values, rates = fit.points.data, fit.points.which, fit.points.values, fit.rates
    patterns, pattern = np.unique(data.histories, axis=0, return_inverse=True)
    shares: Floats = np.zeros((len(values), len(patterns)))
    np.add.at(shares, (point, pattern), data.counts)
    # Rounding the running total keeps the whole population within half a unit.
    sizes = np.diff(np.cumsum(shares.sum(axis=1) * (1 + rates)).round(), prepend=0).astype(int)
    if isinstance(fit, LocalEstimate):
        patterns, shares = membership(len(data.lists)), fit.shares.to_numpy()
    elif isinstance(fit, LogLinearEstimate) and not fit.averaged:
        patterns, shares = membership(len(data.lists)), fit.cells.fitted.to_numpy()[np.newaxis]
    which = np.arange(len(values)).repeat(sizes)
    return values.iloc[which], FittedCapture(data.lists, which, 1 / (1 + rates), patterns, shares)
