"""The estimator to quote: its interval also allows for the assumption that no data can test."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from ...core.captures import Captures, require_captures, table_of
from ...core.estimate import IntervalMethods
from ...core.intervals import Formula
from ...core.overlap import no_overlap_message, overlap_notes, recaptured, require_overlap
from ...core.patterns import Floats
from ...core.resampling import prior_draws
from ...support.errors import NotEstimable
from ...support.options import require_number
from ..classical.coverage import SampleCoverage
from .posterior import Distribution, PosteriorEstimate
from .shrinkage import Components, shrunken_fits

_MOST_MODELLED_LISTS = 12
# The doubt is a floor and a share of the dependence seen. Where none can be seen, as with two
# lists, it spans odds ratios from about 1/7 to 7.
_FLOOR, _SHARE, _BLIND_DOUBT = 0.3, 0.25, 1.0
# A list that saw everybody sends the missing count to zero, where Laplace's method fails.
_LEAST_MISSING, _MOST_ERROR = 0.5, 1.5


@dataclass(frozen=True, kw_only=True)
class Recommended:
    """A Bayesian log-linear estimate whose interval allows for the untestable assumption.

    Every pair of lists may interact. The interactions are shrunk towards a common value, which
    is expected to be positive, as it is when units differ in catchability; the data decide how
    much to shrink. The missing count is then multiplied by an unknown factor, for the
    interaction among all the lists. Lists that are visibly dependent get more doubt about it.
    The interval is therefore wide when much is unseen, and tight when little is.

    Parameters
    ----------
    factor : float
        The prior median of the factor on the missing count.
    doubt : float, optional
        The prior standard deviation of its log. By default it is √(0.3² + (d/4)²), where d is
        the root mean square of the fitted pair interactions; with two lists it is 1.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Recommended().fit(crc.load("wtc"))
    >>> wide, sampling = fit.interval(), fit.interval(method="sampling")
    >>> wide.lower < sampling.lower < fit.population < sampling.upper < wide.upper
    True
    """

    factor: float = 1.0
    doubt: float | None = None

    def __post_init__(self) -> None:
        require_number("factor", self.factor, 0.001, 1000)
        if self.doubt is not None:
            require_number("doubt", self.doubt, 0, 5)

    def fit(self, data: Captures) -> "RecommendedEstimate":
        require_captures(data)
        require_overlap(data)
        # A list that saw nobody says nothing, and a copy of another says nothing new.
        columns = {
            data.histories[:, at].tobytes(): name
            for at, name in enumerate(data.lists)
            if data.histories[:, at].any()
        }
        names = list(columns.values())
        used = data.regroup(names) if len(names) > 1 else data
        if not recaptured(used):
            raise NotEstimable(
                f"Apart from lists that are copies of each other: {no_overlap_message(used)}"
            )
        notes, k = overlap_notes(data), len(used.lists)
        if k > _MOST_MODELLED_LISTS:
            rough = SampleCoverage().fit(used)
            missing = max(rough.missing, _LEAST_MISSING)
            parts = Components(
                *np.array([[1, np.log(missing), (rough.standard_error or 0) / missing, 0]]).T
            )
            notes.append(
                f"With {k} lists, the sample-coverage estimate takes the place of the log-linear "
                "one."
            )
        else:
            parts = shrunken_fits(table_of(used))
        vanishing = parts.centres < np.log(_LEAST_MISSING)
        centres = np.maximum(parts.centres, np.log(_LEAST_MISSING))
        errors = np.where(vanishing, np.minimum(parts.errors, _MOST_ERROR), parts.errors)
        if parts.weights @ vanishing > 0.5:
            notes.append(
                "The lists leave almost no room for unseen units, but a kind that is much harder "
                "to catch would leave no trace."
            )
        doubts = np.hypot(_FLOOR, _SHARE * parts.dependence)
        if self.doubt is not None or not 2 < k <= _MOST_MODELLED_LISTS:
            doubts[:] = _BLIND_DOUBT if self.doubt is None else self.doubt
        # The missing count's own Poisson noise is part of the sampling error.
        mixture = _Mixture(
            parts.weights,
            centres + np.log(self.factor),
            np.sqrt(errors**2 + np.log1p(np.exp(-centres))),
            doubts,
        )
        reach = np.exp(1.96 * parts.weights @ doubts)
        return RecommendedEstimate(
            estimator=self,
            data=data,
            missing=float(mixture.wide.quantile(0.5)),
            model="recommended",
            assumption=(
                "Assumes that the dependence among listed units is a rough guide to the unseen "
                f"ones: that the number missed is {self.factor / reach:.2f} to "
                f"{self.factor * reach:.2f} times what it implies. No test of fit can check this. "
                "Units that no list could see are not counted."
            ),
            notes=tuple(notes),
            _posterior=mixture.wide,
            _mixture=mixture,
        )


@dataclass(frozen=True)
class _Mixture:
    """A mixture of normals for log(missing), each with a sampling error and a doubt."""

    weights: Floats
    centres: Floats
    errors: Floats
    doubts: Floats

    @cached_property
    def wide(self) -> Distribution:
        return self.with_spreads(np.hypot(self.errors, self.doubts))

    @cached_property
    def narrow(self) -> Distribution:
        return self.with_spreads(self.errors)

    def with_spreads(self, spreads: Floats) -> Distribution:
        counted = self.weights > 1e-9
        edges = np.linspace(
            (self.centres - 6 * spreads)[counted].min(),
            (self.centres + 6 * spreads)[counted].max(),
            4001,
        )
        ends = ndtr((edges[:, np.newaxis] - self.centres) / spreads) @ self.weights
        return Distribution(np.exp((edges[1:] + edges[:-1]) / 2), np.diff(ends))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecommendedEstimate(PosteriorEstimate):
    """`interval(method="sampling")` leaves out the doubt, as ordinary intervals do."""

    _mixture: _Mixture

    def interval_methods(self) -> IntervalMethods:
        parts = {"posterior": self._mixture.wide, "sampling": self._mixture.narrow}
        return {name: Formula(partial(_whole_units, part)) for name, part in parts.items()}

    def _draw_missing(self, rng: np.random.Generator, size: int) -> Floats:
        mixture = self._mixture
        part = rng.choice(len(mixture.weights), size, p=mixture.weights)
        # Strata share one draw of the factor, since their assumption fails together.
        noise = mixture.errors[part] * rng.normal(size=size) + mixture.doubts[part] * prior_draws(
            rng, size
        )
        return np.exp(mixture.centres[part] + noise)


def _whole_units(distribution: Distribution, level: float) -> tuple[float, float]:
    """A lower limit under one unit must let in none missing at all."""
    lower, upper = distribution.limits(level)
    return (lower if lower >= 1 else 0), upper
