"""The recommended estimate: its intervals, its groups and its curves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtr

from ...core.estimate import Estimate, IntervalMethods
from ...core.intervals import Formula
from ...core.patterns import Floats, Ints
from ...core.resampling import Draws, Replicates, Resampler, prior_draws
from ...support.notes import Note, cited
from ...support.options import refuse
from ..bayesian.posterior import Distribution, PosteriorEstimate
from ..covariates.result import CovariateEstimate, Grouping
from .assumption import exactly
from .doubt import CALIBRATED_ON, Prior, Reading, limits, realised
from .missing import Missing
from .shares import GroupDoubt, Shares

_GROUP_DRAWS, _BATCH = 2000, 250


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecommendedEstimate(CovariateEstimate):
    """`groups` and `curve` come with intervals, and need no draws.

    `interval(method="sampling")` is the fitted model's, with no doubt or lean. `reading` is
    what the fitted model says before any doubt, and `simplifications` are the notes on lists
    that it merged, pooled or took as absent.
    """

    reading: Reading
    simplifications: tuple[str, ...]
    _prior: Prior
    _total: Missing
    _sampling: Missing
    # The `Recommended` that was fitted, and any estimator that gave its total.
    _settings: Any
    _textbook: Any
    _shares: Shares
    # Each of the `points` lies at this point of the model's coarser grid.
    _on_grid: Ints

    @property
    def exact_assumption(self) -> str:
        return exactly(self._settings.design, self.reading, self._settings.factor, self._prior)

    def details(self) -> list[str]:
        if self._textbook:
            return [Note("The total was that of ", self._textbook.description, ".")]
        fitted = (
            "It was fitted to the likelihood conditional on being seen, by Laplace's method, with "
            "the normal priors' scales taken from the evidence"
        )
        gaps = Note(cited("Missing covariates were taken as missing at random", "Louis 1982"), ".")
        return [
            "Repeat counts were taken as the limit of very many like lists."
            * (not self.data.has_lists),
            Note(cited(fitted, "MacKay 1992"), "."),
            *self.simplifications,
            *[gaps] * bool(self.data.covariates[self.varies_with].isna().any(axis=None)),
        ]

    def calibration(self) -> str:
        if not self._prior.spread:
            return super().calibration()
        return Note(
            cited("The interval includes a prior on error in the assumption", "Kurtz 2014"),
            f": a log-normal factor on the number missed, with log s.d. {self._prior.spread:.2g}. ",
            f"That prior was calibrated on {CALIBRATED_ON.get(self._settings.design)}."
            if self._settings.doubt is None
            else "We chose that prior ourselves; it was not calibrated on real studies.",
        )

    def interval_methods(self) -> IntervalMethods:
        formulas = {
            "posterior": Formula(self._total.limits),
            "sampling": Formula(self._sampling.limits),
        }
        if self._total.exact:
            formulas = {"profile": formulas["posterior"]} | formulas
        return formulas | ({"bootstrap": self} if len(self.points.values.columns) else {})

    def resampler(self) -> Resampler:
        return Resampler(self._replicate, 2000, "posterior")

    def curve(self, covariate: str, level: float = 0.95) -> pd.DataFrame:
        """`groups` for narrow bands of a number or date, indexed by each band's median.

        `plots.along` draws its rate of missingness with the pointwise band.
        """
        axes = {axis.name: axis for axis in self._shares.design.grid.axes}
        if covariate not in axes or axes[covariate].starts is None:
            refuse("covariate", "a number or date among this fit's covariates", covariate)
        axis = axes[covariate]
        return self.groups(
            lambda units: axis.values.iloc[axis.bins(units[covariate])].set_axis(units.index),
            level=level,
        )

    @property
    def strata(self) -> dict[Any, Estimate]:
        """The part of this estimate at each row of `units`, as an estimate of its own."""
        member = scipy.sparse.csr_array(
            (np.ones(len(self.points)), (np.arange(len(self.points)),) * 2)
        )
        missing, noise = self.points.sizes * self.rates, np.random.default_rng(0)
        draws = np.sort(realised(self._missing_draws(member), noise.normal(size=_GROUP_DRAWS)))
        return {
            key: PosteriorEstimate(
                estimator=self.estimator,
                data=self.points.part(point),
                missing=missing[point],
                model=self.model,
                assumption=self.assumption,
                needs_overlap=False,
                _posterior=Distribution(draws[point], np.ones(_GROUP_DRAWS)),
            )
            for point, key in enumerate(self.units.index)
        }

    def with_group_doubt(self, doubt: GroupDoubt) -> RecommendedEstimate:
        """The same fit under other constants, for the study that chooses them."""
        shares = replace(self._shares, doubt=doubt)
        return replace(self, rates=self.missing * shares.per_unit()[self._on_grid], _shares=shares)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        # Fits that are added up share one draw, since their assumption fails together.
        populations = self.observed + np.quantile(self._total.draws, ndtr(prior_draws(rng, size)))
        return Replicates(populations, np.zeros(size, bool), np.full(size, self.model, object))

    def _with_limits(
        self,
        table: pd.DataFrame,
        by: Grouping,
        member: scipy.sparse.csr_array,
        _: Draws | None,
        level: float,
    ) -> pd.DataFrame:
        observed, missing = table.observed.to_numpy(float), table.missing.to_numpy()
        doubtful = self._misplaced(by, observed)
        found = [
            [*limits(unseen, missing[part], level), *limits(expected, missing[part], level, 0)]
            for part, expected, unseen in self._batches(observed, doubtful, member)
        ]
        lower, upper, least, most = np.hstack(found)
        # No group can lack more than the whole does, unless units were put in the wrong group.
        upper = np.minimum(upper, self._total.limits(level)[1] + 3 * doubtful)
        upper = np.minimum(upper, (self._settings.at_most or np.inf) - observed)
        return table.assign(
            lower=observed + lower,
            upper=observed + upper,
            rate_lower=least / observed,
            rate_upper=most / observed,
        )

    def _size_draws(
        self, table: pd.DataFrame, by: Grouping, member: scipy.sparse.csr_array, _: Draws
    ) -> Floats:
        observed = table.observed.to_numpy(float)
        batches = self._batches(observed, self._misplaced(by, observed), member)
        return np.maximum(observed + np.vstack([unseen for *_, unseen in batches]).T, 0.5)

    def _batches(
        self, observed: Floats, doubtful: Floats, member: scipy.sparse.csr_array
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For some groups at a time: draws of the number expected to be missing, and the number."""
        rng, room = np.random.default_rng(1), (self._settings.at_most or np.inf) - self.observed
        for start in range(0, len(observed), _BATCH):
            part = slice(start, start + _BATCH)
            expected = self._missing_draws(member[part])
            noise, misplaced = rng.normal(size=(2, *expected.shape))
            if len(observed) == 2:  # What one group gains, the other loses.
                misplaced[1] = -misplaced[0]
            seen, error = observed[part, np.newaxis], doubtful[part, np.newaxis] * misplaced
            unseen = np.minimum(realised(expected, noise), room)
            yield part, expected, unseen + error * (1 + expected / seen)

    def _misplaced(self, by: Grouping, observed: Floats) -> Floats:
        """The standard error of each group's count, from the units whose group is not known."""
        names = list(self.points.values) if callable(by) else self._labels(by)
        unknown = self.data.counts @ self.data.covariates[names].isna().any(axis=1)
        shares = observed / self.observed
        return np.asarray(np.sqrt(unknown * shares * (1 - shares) / (1 - unknown / self.observed)))

    @cached_property
    def _rate_draws(self) -> Floats:
        """Each grid point's share of the missing count per unit seen, with a column per draw."""
        rng = np.random.default_rng(0)
        batches = range(_GROUP_DRAWS // _BATCH)
        return np.hstack([self._shares.draws(rng, _BATCH).T.astype(np.float32) for _ in batches])

    def _missing_draws(self, member: scipy.sparse.csr_array) -> Floats:
        """The expected missing count of each group, with a column per draw."""
        return np.asarray(self._before_doubt(member) * self._doubt)

    def _before_doubt(self, member: scipy.sparse.csr_array) -> Floats:
        points = np.arange(len(self.points))
        seen = member @ scipy.sparse.csr_array((self.points.sizes, (points, self._on_grid)))
        draws = seen.astype(np.float32) @ self._rate_draws
        # A sum of skewed draws lies above the sum of their medians, so each group is centred.
        draws /= np.median(draws, axis=1, keepdims=True)
        return np.asarray((member @ (self.points.sizes * self.rates))[:, np.newaxis] * draws)

    @cached_property
    def _doubt(self) -> Floats:
        """The factor that all groups share in each draw. Under bounds it makes their sum obey."""
        shares = (np.arange(_GROUP_DRAWS) + 0.5) / _GROUP_DRAWS
        doubt = np.quantile(self._prior.expected(), shares) / self._prior.centre
        if self._total.inside == 1 or not self.missing:
            return np.asarray(doubt)
        whole = self._before_doubt(scipy.sparse.csr_array(np.ones((1, len(self.points)))))[0]
        ranks = (whole * doubt).argsort().argsort()
        return np.asarray(np.quantile(self._total.draws, shares)[ranks] / whole)
