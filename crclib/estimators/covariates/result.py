"""An estimate that is a sum over covariate points (Horvitz–Thompson)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ...core.estimate import Estimate, IntervalMethods
from ...core.groups import Groups
from ...core.intervals import Formula, log_normal_limits
from ...core.patterns import Bools, Floats, order_by_name
from ...core.resampling import (
    DEFAULT_REPLICATES,
    Draws,
    Replicates,
    Resampler,
    percentile_limits,
    round_randomly,
)
from ...core.values import is_time
from ...support.errors import CrcError, DataError
from ...support.notes import Count, Note
from ...support.options import as_names, refuse, require_level
from ...support.progress import tracked
from ...support.wording import listing, quoted
from .filling import fill_gaps
from .points import Points

Grouping = str | Sequence[str] | Callable[[pd.DataFrame], Any]
Replicate = Callable[[np.random.Generator, int], Replicates]

_FILLINGS = 25
# Heavy units are this unlikely to be seen, and stand for this many times the usual number unseen.
_TINY_DETECTION, _HEAVY, _LARGE_SHARE = 0.2, 10, 0.4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovariateEstimate(Estimate):
    """Each observed unit stands for its *rate of missingness* in unseen units like it.

    `rates` holds that rate for each of the `points`; `units` shows both as a table.
    """

    points: Points
    rates: Floats
    _details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", (*self.points.notes, *self.notes, *self._heavy_units()))
        super().__post_init__()

    @property
    def varies_with(self) -> list[str]:
        return list(self.points.values)

    @property
    def units(self) -> pd.DataFrame:
        """The result for a unit at each distinct covariate point. Join it to your own rows.

        `missing_rate` is the unseen units per observed one, and `detection` is the chance of
        being on any list.
        """
        values, sizes = self.points.values, self.points.sizes
        table = _totals(sizes, sizes * self.rates).assign(**self._details)
        table.attrs["simulated"] = self.data.simulated
        return (
            table.set_axis(values.set_index(list(values)).index) if len(values.columns) else table
        )

    def groups(self, by: Grouping, draws: Draws | None = None, level: float = 0.95) -> pd.DataFrame:
        """Totals for subgroups, or a curve along a covariate.

        Parameters
        ----------
        by : str, list of str, or function
            Covariates of the model, or a function from their DataFrame to labels, such as
            `lambda units: units.age >= 65`.
        draws : Draws, optional
            From `bootstrap` on this fit. It adds `lower` and `upper` for the population, and
            `rate_lower` and `rate_upper`, a pointwise band for the rate of missingness.
            `Recommended` gives these without any draws.
        level : float

        Returns
        -------
        DataFrame
            A row per group: `observed`, `missing`, `population`, `missing_rate` (the unseen per
            unit seen), `detection` (the share seen), and any limits.

        Examples
        --------
        >>> import crclib as crc
        >>> fit = crc.Recommended(strata="gender").fit(crc.load("scotland"))
        >>> fit.groups("gender")[["observed", "population"]].round({"population": -3})
                observed  population
        gender
        female      1589      9000.0
        male        4081     27000.0
        """
        if draws is not None and not any(draws is own for own in self._draws.values()):
            refuse("draws", "the result of bootstrap on this same fit", draws)
        require_level(level)
        table, member = self._totals(by)
        return self._with_limits(table, by, member, draws, level)

    def joint(
        self, by: Grouping, level: float = 0.95, replicates: int = DEFAULT_REPLICATES, seed: int = 0
    ) -> Groups:
        """`groups`, with the draws from which ratios and trends follow."""
        require_level(level)
        (table, member), draws = self._totals(by), self.draws(replicates, seed)
        sizes = self._size_draws(table, by, member, draws)
        table = self._with_limits(table, by, member, draws, level)
        return Groups(table, sizes, level, self.resampler().repeats_bias)

    def ratios(
        self, by: str, reference: object = None, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """Each group's size over that of `reference`: by default the first time, or the most seen.

        `seen` is the ratio in the records alone. `replicates` and `seed` go to `bootstrap`.
        """
        groups = self.joint(by, level, **options)
        return groups.ratios(groups.base(reference, is_time(self.points.values[by])))

    def _totals(self, by: Grouping) -> tuple[pd.DataFrame, scipy.sparse.csr_array]:
        """The groups' table, and a row per group that marks its points."""
        grouped = self._grouped(self.points.values, by)
        which, sizes = grouped.ngroup().to_numpy(), self.points.sizes
        member = scipy.sparse.csr_array((np.ones(len(which)), (which, np.arange(len(which)))))
        table = _totals(member @ sizes, member @ (sizes * self.rates))
        table.attrs["simulated"] = self.data.simulated
        return table.set_axis(grouped.size().index), member

    def _size_draws(
        self, table: pd.DataFrame, by: Grouping, member: scipy.sparse.csr_array, draws: Draws
    ) -> Floats:
        totals = (member @ point_populations(draws.replicates.seen, draws.replicates.rates).T).T
        return np.asarray(totals + self._group_shifts(by, table.index, len(totals))[..., 0])

    def _with_limits(
        self,
        table: pd.DataFrame,
        by: Grouping,
        member: scipy.sparse.csr_array,
        draws: Draws | None,
        level: float,
    ) -> pd.DataFrame:
        if draws is None:
            return table
        observed, rates = table.observed.to_numpy(float), draws.replicates.rates
        mean_rates = (member @ (self.points.sizes * rates).T).T / observed
        mean_rates = np.maximum(
            mean_rates + self._group_shifts(by, table.index, len(rates))[..., 1], 0
        )
        biased = self.resampler().repeats_bias
        centre = table.population.to_numpy() if biased else None
        limits = percentile_limits(self._size_draws(table, by, member, draws), level, centre)
        table["lower"], table["upper"] = np.maximum(limits, observed)
        centre = table.missing_rate.to_numpy() if biased else None
        table["rate_lower"], table["rate_upper"] = percentile_limits(mean_rates, level, centre)
        return table

    def interval_methods(self) -> IntervalMethods:
        methods = super().interval_methods()
        return (
            methods | {"wald": Formula(self._wald, quick=not self.has_gaps)}
            if "wald" in methods
            else methods
        )

    @property
    def has_gaps(self) -> bool:
        """Whether covariates were filled in, so that an interval must fill them again."""
        return bool(self.points.notes)

    def draws(self, replicates: int = DEFAULT_REPLICATES, seed: int = 0, n_jobs: int = 1) -> Draws:
        self.filling_variance()  # Refill once, and not in each worker.
        return super().draws(replicates, seed, n_jobs)

    def _wald(self, level: float) -> tuple[float, float]:
        error = math.sqrt((self.standard_error or 0) ** 2 + self.filling_variance())
        return log_normal_limits(self.missing, error, level)

    def filling_variance(self) -> float:
        """What not knowing some covariates adds to the square of `standard_error`."""
        return float(np.mean(self._shifts**2))

    def _resampler(self, replicate: Replicate, *args: Any, **options: Any) -> Resampler:
        """Each replicate also moves as far as one random filling of the gaps moves the estimate."""
        shifted = partial(self._shifted, replicate) if self.points.notes else replicate
        return Resampler(shifted, *args, **options)

    def _shifted(self, replicate: Replicate, rng: np.random.Generator, size: int) -> Replicates:
        made = replicate(rng, size)
        return replace(made, populations=made.populations + rng.choice(self._shifts, size))

    @cached_property
    def _refills(self) -> list[tuple[pd.DataFrame, Floats, Floats]]:
        """The points, their sizes and their rates under each filling that has an estimate."""
        found = []
        fillings = np.random.default_rng(0).spawn(_FILLINGS * bool(self.points.notes))
        for rng in tracked(fillings, "Filling gaps"):
            with suppress(CrcError):
                fit: Any = self.estimator.fit(
                    fill_gaps(self.data, list(self.points.values), rng)[0]
                )
                found.append((fit.points.values, fit.points.sizes, fit.rates))
        return found

    @property
    def _shifts(self) -> Floats:
        missing = [float(sizes @ rates) for _, sizes, rates in self._refills]
        return _centred(np.array(missing or [0.0]))

    def _group_shifts(self, by: Grouping, groups: pd.Index, size: int) -> Floats:
        """By replicate and group: a filling's shift in the population, and in the missing rate."""
        if not self._refills:
            return np.zeros(2)
        found = []
        for values, sizes, rates in self._refills:
            grouped = self._grouped(values, by)
            seen, missing = (np.bincount(grouped.ngroup(), each) for each in (sizes, sizes * rates))
            table = pd.DataFrame(
                {"all": seen + missing, "rate": missing / seen}, grouped.size().index
            )
            found.append(table.reindex(groups).fillna({"all": 0}).to_numpy())
        with warnings.catch_warnings(action="ignore"):  # A rounded value may be in no filling.
            return np.nan_to_num(_centred(np.array(found)))[np.arange(size) % len(found)]

    def _grouped(self, values: pd.DataFrame, by: Grouping) -> Any:
        labels = by(values.copy()) if callable(by) else self._labels(by)
        return values.groupby(labels, dropna=False, observed=True)

    def _labels(self, by: str | Sequence[str]) -> list[str]:
        values = self.points.values
        names = as_names("by", by)
        if others := [name for name in names if name not in values]:
            raise DataError(
                f"This estimate does not depend on {quoted(others[0])}, so it cannot tell those "
                f"groups apart. Add it to the estimator"
                + (f", or group by {listing(values, 'or')}." if len(values.columns) else ".")
            )
        return list(names)

    def _heavy_units(self) -> list[str]:
        sizes, usual = self.points.sizes, self.missing / self.observed
        heavy = (1 / (1 + self.rates) < _TINY_DETECTION) & (self.rates > _HEAVY * usual)
        units, carried = int(sizes[heavy].sum()), sizes[heavy] @ self.rates[heavy]
        if not units or carried < _LARGE_SHARE * self.missing:
            return []
        return [
            Note(
                "Just ",
                Count(units),
                f", with a chance under {_TINY_DETECTION:.0%} of being "
                f"seen, account for {carried / self.missing:.0%} of the missing count. "
                "The estimate is unstable, and may be far too high. Merge them with others, or "
                "smooth more.",
                code="heavy-units",
            )
        ]

    def _redraw_sizes(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        """The estimated population at each point, rounded at random, for each replicate."""
        return round_randomly(rng, np.tile(self.points.sizes * (1 + self.rates), (size, 1)))

    def _redraw_tables(self, rng: np.random.Generator, shares: Floats, size: int) -> Floats:
        """Tables by replicate and point, given each point's pattern shares (Kurtz 2014, §5.4)."""
        order = order_by_name(self.data.lists)
        chances = np.column_stack([shares[:, order], self.rates])
        drawn = rng.multinomial(
            self._redraw_sizes(rng, size), chances / chances.sum(axis=1, keepdims=True)
        )
        return drawn[..., np.argsort(order)].astype(float)


def _centred(values: Floats) -> Floats:
    """Departures from the mean, scaled so that their mean square is Rubin's (1 + 1/m) B."""
    many = len(values)
    return (values - np.nanmean(values, axis=0)) * math.sqrt((many + 1) / max(many - 1, 1))


def point_populations(seen: Floats, rates: Floats) -> Floats:
    """A point at which a replicate saw nobody adds nothing, whatever its rate."""
    return seen * (1 + np.where(seen > 0, rates, 0))


def summed(seen: Floats, rates: Floats, failed: Bools, models: Any) -> Replicates:
    """Replicates from their observed counts and rates, a row each and a column per point."""
    labels = np.broadcast_to(np.array(models, dtype=object), len(seen))
    totals = point_populations(seen, rates).sum(axis=1)
    return Replicates(totals, failed, labels, seen.astype(np.float32), rates.astype(np.float32))


def _totals(observed: Floats, missing: Floats) -> pd.DataFrame:
    columns = {
        "observed": observed.astype(np.int64),
        "missing": missing,
        "population": observed + missing,
    }
    return pd.DataFrame(
        columns | {"missing_rate": missing / observed, "detection": observed / (observed + missing)}
    )
