"""Replicates of an estimate: how they are drawn, and the interval that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..support.notes import coded
from ..support.options import require_level
from ..support.parallel import run_batches
from .captures import Captures
from .intervals import Interval, within_what_data_allow
from .patterns import Bools, Floats, Ints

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


@dataclass(frozen=True)
class Resampler:
    """How one kind of estimate is replicated. `replicate(rng, size)` makes a batch.

    `repeats_bias` says that the estimate has a bias which replicates repeat, and `quick` that a
    thousand replicates take only a moment. `name` and `notes` go on the interval.
    """

    replicate: Callable[[np.random.Generator, int], Replicates]
    batch_size: int = 25
    name: str = "bootstrap"
    notes: tuple[str, ...] = ()
    repeats_bias: bool = False
    quick: bool = False

    def run(self, replicates: int, seed: int, n_jobs: int) -> Replicates:
        batches = run_batches(
            self.replicate, replicates, self.batch_size, seed, n_jobs, "Bootstrap"
        )
        parts = ([getattr(batch, part.name) for batch in batches] for part in fields(Replicates))
        return Replicates(*map(np.concatenate, parts))


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """What `bootstrap` returns: a population, and the model behind it, for each replicate.

    Attributes
    ----------
    seed : int
        The seed that gave these replicates.

    Examples
    --------
    >>> import crclib as crc
    >>> draws = crc.bootstrap(crc.LogLinear("saturated").fit(crc.load("wtc")), replicates=200)
    >>> draws
    Draws(200 replicates, 0 with no estimate, seed 0)
    >>> [round(limit, -3) for limit in draws.interval()]
    [11000.0, 13000.0]
    """

    _replicates: Replicates
    seed: int
    _data: Captures
    _resampler: Resampler
    _estimate: float
    _no_upper_limit: str

    @property
    def replicates(self) -> Replicates:
        """The raw arrays behind `populations`, `failures` and `models`."""
        return self._replicates

    @property
    def data(self) -> Captures:
        """The data of the estimate that was replicated."""
        return self._data

    @property
    def populations(self) -> Floats:
        """Each replicate's observed count plus its missing count.

        A replicate with no estimate holds the value its fit runs off to (infinity, or its
        observed count), or NaN where there is none.
        """
        return self.replicates.populations.copy()

    @property
    def failures(self) -> int:
        """How many replicates had no estimate."""
        return int(self.replicates.failed.sum())

    @property
    def models(self) -> pd.Series:
        """The model that each replicate chose."""
        labels = np.where(self.replicates.failed, NO_ESTIMATE, self.replicates.models)
        return pd.Series(labels, name="model")

    def model_shares(self) -> pd.Series:
        """How often each model won, most often first."""
        shares = self.models.value_counts(normalize=True).rename("share")
        return shares.sort_index().sort_values(ascending=False, kind="stable")

    def interval(self, level: float = 0.95) -> Interval:
        """The percentile interval. Replicates with no estimate widen it; none is dropped."""
        require_level(level)
        centre = self._estimate if self._resampler.repeats_bias else None
        lower, upper = percentile_limits(self.replicates.populations, level, centre)
        interval = Interval(
            float(lower), float(upper), level, self._resampler.name, self._notes(level)
        )
        return within_what_data_allow(interval, self.data, self._no_upper_limit)

    def _notes(self, level: float) -> tuple[str, ...]:
        total, notes = len(self.replicates.failed), {}
        if self.failures:
            notes["failed-replicates"] = (
                f"{self.failures:,} of {total:,} bootstrap replicates had no estimate. "
                "They are counted as lying beyond the limits, not dropped."
            )
        for side, beyond in (("under", np.less), ("over", np.greater)):
            share = beyond(self.populations, self._estimate).mean()
            if total >= 100 and share > _LOPSIDED and not self._resampler.repeats_bias:
                notes["lopsided"] = (
                    f"{share:.0%} of the replicates lie {side} the estimate. The method seems to "
                    f"{side}count here, and the interval leans the same way."
                )
        if total < (enough := math.ceil(round(10 / (1 - level), 6))):
            notes["few-replicates"] = (
                f"With only {total:,} replicates the limits are rough and tend to be too narrow. "
                f"Use at least {enough:,}."
            )
        return self._resampler.notes + coded(notes)

    def __repr__(self) -> str:
        total = len(self.replicates.failed)
        return f"Draws({total:,} replicates, {self.failures:,} with no estimate, seed {self.seed})"


def percentile_limits(draws: Floats, level: float, centre: Any = None) -> tuple[Any, Any]:
    """Limits along the first axis. A NaN draw counts against each limit in turn.

    Replicates of a smoother, or of a sum of small strata, carry its bias twice: once from the
    estimate that they are drawn from, and once more from their own fit. Given that estimate as
    `centre`, one limit is extended by twice the distance by which their median falls short of it.
    """
    unknown = np.isnan(draws)
    # The (B + 1)α-th smallest and largest draws, which need no arithmetic on infinities.
    rank = max(math.floor(round((len(draws) + 1) * (1 - level) / 2, 6)), 1)
    rising = np.sort(np.where(unknown, 0, draws), axis=0)
    lower, upper = rising[rank - 1], np.sort(np.where(unknown, np.inf, draws), axis=0)[-rank]
    if centre is None:
        return lower, upper
    shift = np.nan_to_num(2 * (centre - rising[len(draws) // 2]), neginf=0)
    return np.clip(lower + np.minimum(shift, 0), 0, centre), upper + np.maximum(shift, 0)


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
