"""Post-stratification: estimate within each group, then add up."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.captures import Captures
from ...core.estimate import (
    Estimate,
    Estimator,
    IntervalMethods,
    default_is_formula,
    description_of,
)
from ...core.resampling import Replicates, Resampler
from ...support.errors import CrcError, DataError, NotEstimable
from ...support.notes import About, Note, cited, coded
from ...support.options import as_names, refuse, require_estimator
from ...support.progress import tracked
from ...support.wording import listing
from ..loglinear.estimator import LogLinear
from ..loglinear.result import poor_fit
from .points import MOST_STRATA, Points
from .result import CovariateEstimate, summed


@dataclass(frozen=True)
class Stratified:
    """Fit `inner` separately to each combination of the covariates in `by`.

    If any stratum has no estimate, there is no total: `NotEstimable` names the stratum.
    `Recommended` is instead fitted once, as by its own `strata`, so that small strata borrow
    from the rest.

    Parameters
    ----------
    inner : estimator
        By default, `LogLinear()`.
    by : str or list of str
        The covariates whose combinations are the strata.

    References
    ----------
    Sekar, C. C. and Deming, W. E. (1949). On a method of estimating birth and death rates and the
    extent of registration. Journal of the American Statistical Association 44, 101–115.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Stratified(crc.LogLinear("independence"), by="gender").fit(crc.load("scotland"))
    >>> fit.groups("gender").population.round().to_dict()
    {'female': 5531.0, 'male': 16706.0}
    """

    inner: Estimator = field(default_factory=LogLinear)
    by: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        require_estimator("inner", self.inner)
        object.__setattr__(self, "by", as_names("by", self.by))
        if not self.by:
            refuse("by", "one or more covariates", self.by)

    @property
    def description(self) -> str:
        """The method in words, with its citations, for a methods paragraph."""
        if hasattr(self.inner, "pooled_over"):
            return description_of(self.inner.pooled_over(self.by))
        summed = f", separately by {listing(self.by)}, and summed the results"
        return Note(description_of(self.inner), cited(summed, "Sekar and Deming 1949"))

    @property
    def strata(self) -> Sequence[str]:
        """The same as `by`."""
        return self.by

    @property
    def allows_for(self) -> tuple[str, ...]:
        """The codes of the warnings that `inner` deals with."""
        return getattr(self.inner, "allows_for", ())

    @property
    def for_a_part(self) -> "Stratified":
        """Without what `inner` knows only of the whole population."""
        return replace(self, inner=getattr(self.inner, "for_a_part", self.inner))

    @property
    def without_covariates(self) -> Estimator:
        """The same method for the whole table: `inner`, with no covariates."""
        return getattr(self.inner, "without_covariates", self.inner)

    def fit(self, data: Captures) -> CovariateEstimate:
        """Estimate the number missed in each stratum, and add up.

        Parameters
        ----------
        data : Captures

        Returns
        -------
        Estimate
            With `population`, `missing`, `notes`, `interval()`, `groups()`, and `strata`, a dict of
            each stratum's own estimate.

        Raises
        ------
        NotEstimable
            If any stratum has no estimate.
        DataError
            If a covariate cannot be used, there are too many strata, or `inner` refuses the data.
        """
        if hasattr(self.inner, "pooled_over"):
            return replace(self.inner.pooled_over(self.by).fit(data), estimator=self)
        points = Points.of(data, self.by)
        if len(points) > MOST_STRATA:
            raise DataError(
                f"{listing(self.by)} gives {len(points):,} strata, and the limit is "
                f"{MOST_STRATA:,}. Group the values more coarsely, or use Local."
            )
        fits, failures = [], {}
        for point in tracked(range(len(points)), "Strata"):
            try:
                fits.append(self.inner.fit(points.part(point)))
            except NotEstimable as error:
                failures[point] = error.args[0]
            except CrcError as error:
                raise type(error)(f"In stratum {points.describe(point)}: {error}") from None
        if failures:
            first = next(iter(failures))
            raise NotEstimable(
                Note(
                    "There is no total, because there is no estimate for ",
                    points.named(list(failures)),
                    ". ",
                    About(Note(failures[first], " "), points.sizes[first]),
                    "Merge each such stratum with a similar one.",
                )
            )
        missing = np.array([fit.missing for fit in fits])
        models = [fit.model for fit in fits]
        errors = [fit.standard_error for fit in fits if default_is_formula(fit)]
        known = len(errors) == len(fits) and None not in errors
        return StratifiedEstimate(
            estimator=self,
            data=data,
            missing=missing.sum(),
            model=(
                f"{models[0] if len(set(models)) == 1 else 'a model'} within each "
                f"{listing(self.by)}"
            ),
            assumption=f"In each stratum: {fits[0].assumption}",
            notes=(*points.empty_strata(self.by), *_stratum_notes(points, fits), *_joint_fit(fits)),
            standard_error=float(np.linalg.norm(np.array(errors))) if known else None,
            no_upper_limit=next(
                (f"In a stratum: {fit.no_upper_limit}" for fit in fits if fit.no_upper_limit), ""
            ),
            needs_overlap=fits[0].needs_overlap,
            points=points,
            rates=missing / points.sizes,
            _details={"model": models},
            _fits=tuple(fits),
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StratifiedEstimate(CovariateEstimate):
    _fits: tuple[Estimate, ...]

    @property
    def strata(self) -> dict[Any, Estimate]:
        """Each stratum's own estimate, keyed as `units` is."""
        return dict(zip(self.units.index, self._fits, strict=True))

    def interval_methods(self) -> IntervalMethods:
        is_posterior = self.resampler().name == "posterior"
        return super().interval_methods() | ({"posterior": self} if is_posterior else {})

    def resampler(self) -> Resampler:
        inner = self._fits[0].resampler()
        # Each stratum's small-sample bias is slight beside its own noise, but biases add up faster.
        return self._resampler(
            self._replicate,
            inner.batch_size,
            inner.name,
            inner.notes,
            repeats_bias=inner.name != "posterior",
        )

    @property
    def has_gaps(self) -> bool:
        return super().has_gaps or any(getattr(fit, "has_gaps", False) for fit in self._fits)

    def filling_variance(self) -> float:
        inner = (fit.filling_variance() for fit in self._fits if isinstance(fit, CovariateEstimate))
        return super().filling_variance() + sum(inner)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        parts = [fit.resampler().replicate(rng, size) for fit in self._fits]
        # A stratum's draw is a whole population, so it is recorded against the real count.
        seen = np.tile(self.points.sizes, (size, 1))
        rates = np.column_stack([part.populations for part in parts]) / seen - 1
        return summed(seen, rates, np.any([part.failed for part in parts], axis=0), self.model)


def _joint_fit(fits: list[Any]) -> tuple[str, ...]:
    """The strata's deviances add up to one test, where each has one."""
    with suppress(AttributeError, DataError):
        return coded(poor_fit(sum(fit.deviance for fit in fits), sum(fit.df for fit in fits)))
    return ()


def _stratum_notes(points: Points, fits: list[Estimate]) -> list[str]:
    strata: dict[Any, list[int]] = {}
    for point, fit in enumerate(fits):
        for note in fit.notes:
            strata.setdefault(note, []).append(point)
    # A note on a tiny stratum would spell out its units' lists.
    return [
        Note(
            About(
                Note(
                    "In ",
                    "every stratum" if len(found) == len(fits) else points.named(found),
                    ": ",
                    note,
                ),
                points.sizes[found].max(),
            ),
            code=f"stratum-{note.code}",
        )
        for note, found in strata.items()
    ]
