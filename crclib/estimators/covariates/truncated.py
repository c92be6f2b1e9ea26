"""Zero-truncated Poisson regression, for repeat counts (van der Heijden and others 2003)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from ...core.captures import Captures, require_counts
from ...core.estimate import IntervalMethods, preferring
from ...core.intervals import coefficient_table
from ...core.overlap import require_overlap
from ...core.patterns import Floats
from ...core.resampling import Replicates, Resampler
from ...support.errors import DataError, NotEstimable
from ...support.notes import cited, coded
from ...support.options import as_names
from ...support.wording import listing
from ..loglinear.result import poor_fit
from .design import columns_for, orthonormal
from .points import Points
from .result import CovariateEstimate, summed

# statsmodels takes a row for each unit.
_MOST_UNITS = 2_000_000


@dataclass(frozen=True)
class TruncatedPoisson:
    """Each unit's count is Poisson, with a log mean that is linear in the covariates.

    It is too low if units differ in ways that the covariates miss.

    Parameters
    ----------
    covariates : str or list of str

    References
    ----------
    van der Heijden, P. G. M., Bustami, R., Cruyff, M. J. L. F., Engbersen, G. and van Houwelingen,
    H. C. (2003). Point and interval estimation of the population size using the truncated Poisson
    regression model. Statistical Modelling 3, 305–322.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.Counts.from_frequencies({1: 200, 2: 40, 3: 8, 4: 2})
    >>> round(crc.TruncatedPoisson().fit(data).population, 1)
    677.2
    """

    covariates: str | Sequence[str] = ()
    description = cited("zero-truncated Poisson regression", "van der Heijden et al. 2003")

    def __post_init__(self) -> None:
        object.__setattr__(self, "covariates", as_names("covariates", self.covariates))

    def fit(self, data: Captures) -> "TruncatedEstimate":
        """Estimate the number of units that were never seen.

        Parameters
        ----------
        data : Counts

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `notes`, `interval()`, `coefficients`,
            `units` and `groups()`.

        Raises
        ------
        NotEstimable
            If nobody was seen twice, in the whole or in some group.
        DataError
            If the data are not repeat counts or hold over two million units, or a covariate cannot
            be used.
        """
        from statsmodels.discrete.truncated_model import TruncatedLFPoisson

        require_counts(data, "TruncatedPoisson")
        require_overlap(data)
        if data.observed > _MOST_UNITS:
            raise DataError(f"TruncatedPoisson takes up to {_MOST_UNITS:,} units. Use Recommended.")
        points = Points.of(data, self.covariates)
        frame = columns_for(points, [[name] for name in self.covariates])
        columns, back = orthonormal(frame.to_numpy(), points.sizes)
        times, counts = points.data.times, points.data.counts
        rows = np.arange(len(counts)).repeat(counts)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            model = TruncatedLFPoisson(times[rows], columns[points.which[rows]])
            start = np.linalg.lstsq(model.exog, np.log(model.endog - 0.5), rcond=None)[0]
            found = model.fit(start, method="bfgs", gtol=1e-8, maxiter=500, disp=0)
            means = np.exp(columns @ found.params)
        if found.normalized_cov_params is None or not means.min() > 1e-4:
            raise NotEstimable(
                "The truncated Poisson model has no estimate: in some group nobody was seen twice. "
                "Merge that group with another, or drop a covariate."
            )
        rates, covariance = 1 / np.expm1(means), found.cov_params()
        slopes = (points.sizes * rates * (1 + rates) * means) @ columns
        errors = np.sqrt(np.diag(back @ covariance @ back.T))
        return TruncatedEstimate(
            estimator=self,
            data=data,
            missing=float(points.sizes @ rates),
            model="truncated Poisson" + f" in {listing(self.covariates)}" * bool(self.covariates),
            assumption=(
                "Assumes that "
                f"units{f' alike in {listing(self.covariates)}' * bool(self.covariates)} are seen "
                "equally often, and that being seen changes nothing. If they differ, it is too low."
            ),
            notes=coded(
                _fit_of_counts(
                    np.bincount(times.clip(max=4), counts, 5)[1:], means, points.sizes * rates
                )
            ),
            standard_error=float(
                np.sqrt(points.sizes @ (rates * (1 + rates)) + slopes @ covariance @ slopes)
            ),
            points=points,
            rates=rates,
            coefficients=coefficient_table(list(frame), back @ found.params, errors),
            _logs=np.log(means),
            _errors=columns @ np.linalg.cholesky(covariance),
        )


def _fit_of_counts(seen: np.ndarray, means: Floats, missing: Floats) -> dict[str, str]:
    """The numbers seen once, twice, three times and more, against the model's."""
    times = np.arange(1, 4)
    fitted = missing @ np.exp(np.outer(np.log(means), times) - gammaln(times + 1))
    fitted = np.append(fitted, max(seen.sum() - fitted.sum(), 1e-9))
    return poor_fit(2 * xlogy(seen, seen / fitted.clip(1e-9)).sum(), 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TruncatedEstimate(CovariateEstimate):
    """`coefficients` are on the log of the mean count."""

    coefficients: pd.DataFrame
    _logs: Floats
    _errors: Floats

    def interval_methods(self) -> IntervalMethods:
        return preferring("wald", super().interval_methods())

    def resampler(self) -> Resampler:
        return self._resampler(self._replicate, 250, "parametric bootstrap")

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        """Coefficients from their normal law, and then the unseen, who are negative binomial."""
        logs = self._logs + rng.normal(size=(size, self._errors.shape[1])) @ self._errors.T
        seen = np.tile(self.points.sizes, (size, 1))
        unseen = rng.negative_binomial(seen, -np.expm1(-np.exp(logs.clip(-12, 12))))
        return summed(seen, unseen / seen, np.zeros(size, bool), self.model)
