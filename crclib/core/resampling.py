"""The bootstrap. It is written once; each kind of estimate supplies its own replicates."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..support.options import refuse, require_level, require_whole
from ..support.parallel import run_batches
from .intervals import Interval, within_what_data_allow
from .patterns import Bools, Floats, Ints

if TYPE_CHECKING:
    from .estimate import Estimate

DEFAULT_REPLICATES = 1000
_LOPSIDED = 0.85
NO_ESTIMATE = "no estimate"


@dataclass(frozen=True)
class Replicates:
    """A batch of replicates.

    A failed one holds the population it tends to: the number observed, infinity, or NaN
    when the direction is unknown.
    """

    populations: Floats
    failed: Bools
    models: NDArray[np.object_]
    # With covariates: the observed count and the rate of missingness at each covariate point.
    seen: Floats = field(default_factory=lambda: np.empty(0))
    rates: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """What `bootstrap` returns: a population, and the model behind it, for each replicate."""

    _replicates: Replicates
    _fit: "Estimate"
    seed: int

    @property
    def populations(self) -> Floats:
        """Each replicate's observed count plus its missing count.

        A replicate with no estimate holds the value its fit runs off to (infinity, or its
        observed count), or NaN where there is none.
        """
        return self._replicates.populations.copy()

    @property
    def failures(self) -> int:
        """How many replicates had no estimate."""
        return int(self._replicates.failed.sum())

    @property
    def models(self) -> pd.Series:
        """The model that each replicate chose."""
        labels = np.where(self._replicates.failed, NO_ESTIMATE, self._replicates.models)
        return pd.Series(labels, name="model")

    def model_shares(self) -> pd.Series:
        """How often each model won, most often first."""
        shares = self.models.value_counts(normalize=True).rename("share")
        return shares.sort_index().sort_values(ascending=False, kind="stable")

    def interval(self, level: float = 0.95) -> Interval:
        """The percentile interval. Replicates with no estimate widen it; none is dropped."""
        require_level(level)
        centre = self._fit.population if self._fit._smooths else None
        lower, upper = percentile_limits(self._replicates.populations, level, centre)
        interval = Interval(
            float(lower), float(upper), level, self._fit._bootstrap_name, self._notes(level)
        )
        return within_what_data_allow(interval, self._fit.data, self._fit._no_upper_limit)

    def _notes(self, level: float) -> tuple[str, ...]:
        total, notes = len(self._replicates.failed), list(self._fit._bootstrap_notes)
        if self.failures:
            notes.append(
                f"{self.failures:,} of {total:,} bootstrap replicates had no estimate. "
                "They are counted as lying beyond the limits, not dropped."
            )
        for side, beyond in (("under", np.less), ("over", np.greater)):
            share = beyond(self.populations, self._fit.population).mean()
            if total >= 100 and share > _LOPSIDED and not self._fit._smooths:
                notes.append(
                    f"{share:.0%} of the replicates lie {side} the estimate. The method seems to "
                    f"{side}count here, and the interval leans the same way."
                )
        if total < (enough := math.ceil(round(10 / (1 - level), 6))):
            notes.append(
                f"With only {total:,} replicates the limits are rough and tend to be too narrow. "
                f"Use at least {enough:,}."
            )
        return tuple(notes)

    def __repr__(self) -> str:
        total = len(self._replicates.failed)
        return f"Draws({total:,} replicates, {self.failures:,} with no estimate, seed {self.seed})"


def bootstrap(
    fit: "Estimate", replicates: int = DEFAULT_REPLICATES, seed: int = 0, n_jobs: int = 1
) -> Draws:
    """Resample the estimated population and repeat the whole analysis, selection included.

    This is method 2 of Norris and Pollock (1996): take the estimate as the truth, draw every
    unit's capture pattern afresh, hide the units on no list, and estimate again.

    Parameters
    ----------
    fit : Estimate
    replicates : int
    seed : int
        The same seed gives the same draws, whatever `n_jobs` is.
    n_jobs : int
        Worker processes; −1 uses every core.

    Examples
    --------
    >>> import crclib as crc
    >>> draws = crc.bootstrap(crc.LogLinear().fit(crc.load("wtc")), replicates=500)
    >>> draws.model_shares().index[0], draws.failures
    ('saturated', 0)
    """
    if not hasattr(fit, "_replicate"):
        refuse("fit", "an Estimate, as returned by an estimator's fit(data)", type(fit).__name__)
    require_whole("replicates", replicates, 1)
    require_whole("seed", seed, 0)
    if (replicates, seed) not in fit._draws:
        batches = run_batches(
            fit._replicate, replicates, fit._batch_size, seed, n_jobs, "Bootstrap"
        )
        fit._draws[replicates, seed] = Draws(_joined(batches), fit, seed)
    return fit._draws[replicates, seed]


def percentile_limits(draws: Floats, level: float, centre: Any = None) -> tuple[Any, Any]:
    """Limits along the first axis. A NaN draw counts against each limit in turn.

    Replicates of a smoother carry its bias twice: once from the estimate that they are drawn
    from, and once more from their own fit. Given that estimate as `centre`, one limit is
    extended by twice the distance by which their median falls short of it.
    """
    unknown = np.isnan(draws)
    # The (B + 1)α-th smallest and largest draws, which need no arithmetic on infinities.
    rank = max(math.floor(round((len(draws) + 1) * (1 - level) / 2, 6)), 1)
    rising = np.sort(np.where(unknown, 0, draws), axis=0)
    lower, upper = rising[rank - 1], np.sort(np.where(unknown, np.inf, draws), axis=0)[-rank]
    if centre is None:
        return lower, upper
    shift = np.nan_to_num(2 * (centre - rising[len(draws) // 2]), neginf=0)
    return np.maximum(lower + np.minimum(shift, 0), 0), upper + np.maximum(shift, 0)


def prior_draws(rng: np.random.Generator, size: int) -> Floats:
    """A standard normal value per replicate, the same however much of `rng` has been used.

    Strata therefore share one draw of an assumption, as they share its error.
    """
    seeds: Any = rng.bit_generator.seed_seq
    return np.random.default_rng([seeds.entropy, *seeds.spawn_key, 1]).normal(size=size)


def round_randomly(rng: np.random.Generator, values: Floats) -> Ints:
    """Round up with probability equal to the fractional part, which keeps the mean."""
    return np.floor(values + rng.random(values.shape)).astype(np.int64)


def resample_counts(rng: np.random.Generator, counts: Floats, missing: float, size: int) -> Ints:
    """Draw `size` sets of counts from a population of these units and the missing ones."""
    if missing > 1e6 * counts.sum():
        # The multinomial has become Poisson, and its number of trials could overflow.
        return rng.poisson(counts, (size, len(counts)))
    cells = np.append(counts, missing)
    trials = round_randomly(rng, np.full(size, cells.sum()))
    return rng.multinomial(trials, cells / cells.sum())[:, :-1]


def _joined(batches: list[Replicates]) -> Replicates:
    parts = ([getattr(batch, part.name) for batch in batches] for part in fields(Replicates))
    return Replicates(*map(np.concatenate, parts))
