"""The result of any estimator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..support import markup
from ..support.errors import CrcError, NotEstimable
from ..support.options import require_choice, require_level
from ..support.wording import amount
from .captures import Captures
from .intervals import Interval, log_normal_limits, within_what_data_allow
from .overlap import no_overlap_message, recaptured
from .resampling import DEFAULT_REPLICATES, Draws, Replicates, bootstrap, resample_counts

# Maps a confidence level to limits for the missing count.
Limits = Callable[[float], tuple[float, float]]


class Estimator(Protocol):
    def fit(self, data: Captures) -> "Estimate": ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """An estimate of how many units no list saw, and what it rests on.

    An estimator of your own needs only a `fit(data)` method that returns one of these;
    `bootstrap`, `compare` and the reports then work with it.

    Attributes
    ----------
    estimator, data
        What was fitted, and to what.
    missing : float
        The estimated number of units on no list.
    assumption : str
        What must be true for the estimate to hold.
    model : str
        The model that was used or chosen.
    notes : tuple of str
        Cautions that belong beside the number.
    standard_error : float or None
        Of the population, where the method has a formula. It takes the model as given.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear("saturated").fit(crc.load("ipd"))
    >>> print(fit.observed, round(fit.population), fit.interval())
    2779 6364 5,109 to 8,300
    """

    estimator: Estimator
    data: Captures
    missing: float
    assumption: str = ""
    model: str = ""
    notes: tuple[str, ...] = ()
    standard_error: float | None = None
    _no_upper_limit: str = ""
    _draws: dict[tuple[int, int], Draws] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not 0 <= self.missing < math.inf:
            raise NotEstimable(
                f"{type(self.estimator).__name__} puts the missing count at {self.missing}, "
                "which is not a possible number of units."
            )
        if self._needs_overlap and not recaptured(self.data):
            object.__setattr__(self, "_no_upper_limit", no_overlap_message(self.data))
        object.__setattr__(self, "missing", float(self.missing))
        object.__setattr__(self, "notes", tuple(dict.fromkeys((*self.data.notes, *self.notes))))

    @property
    def observed(self) -> int:
        return self.data.observed

    @property
    def population(self) -> float:
        return self.observed + self.missing

    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        replicates: int = DEFAULT_REPLICATES,
        seed: int = 0,
        n_jobs: int = 1,
    ) -> Interval:
        """An interval for the population. It never starts under the number observed.

        By default a log-linear model that you fixed gets the profile likelihood, and one that
        was chosen from the data gets a bootstrap that repeats the choice. `method` asks for
        "bootstrap", "profile", "wald" (on the log of the missing count), "fienberg" or
        "parametric", where the estimate has it. A Bayesian fit gives its "posterior", and
        `Recommended` also offers "sampling". The remaining arguments go to `bootstrap`.
        """
        require_level(level)
        method = self._default_method if method is None else method
        bootstraps, formulas = self._bootstraps(), self._formula_intervals()
        require_choice("method, for this estimate,", method, [*bootstraps, *formulas])
        if method in bootstraps:
            return bootstrap(bootstraps[method], replicates, seed, n_jobs).interval(level)
        lower, upper = (self.observed + limit for limit in formulas[method](level))
        interval = Interval(lower, upper, level, method, self._formula_notes)
        return within_what_data_allow(interval, self.data, self._no_upper_limit)

    def summary(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """The estimate and its interval in one row. The arguments are those of `interval`."""
        return self._summary(self.interval(level, method, **options))

    def _summary(self, interval: Interval | None) -> pd.DataFrame:
        row: dict[str, object] = {
            "model": self.model,
            "observed": self.observed,
            "missing": self.missing,
            "population": self.population,
        }
        if interval:
            row |= {"lower": interval.lower, "upper": interval.upper}
            row |= {"level": interval.level, "method": interval.method}
        return pd.DataFrame([row])

    @property
    def _needs_overlap(self) -> bool:
        return True

    @property
    def _default_method(self) -> str:
        return "bootstrap"

    @property
    def _sampling_method(self) -> str | None:
        """Where the default interval also doubts the assumption, the method that does not."""
        return None

    def _formula_intervals(self) -> dict[str, Limits]:
        """The intervals that need no resampling."""
        error = self.standard_error
        if error is None or self.missing == 0:
            return {}
        return {"wald": lambda level: log_normal_limits(self.missing, error, level)}

    @property
    def _formula_notes(self) -> tuple[str, ...]:
        return ()

    @property
    def _interval_is_quick(self) -> bool:
        return self._default_method != "bootstrap"

    @property
    def _smooths(self) -> bool:
        """Whether bootstrap limits must allow for smoothing bias."""
        return False

    @property
    def _batch_size(self) -> int:
        return 25

    @property
    def _bootstrap_name(self) -> str:
        return "bootstrap"

    @property
    def _bootstrap_notes(self) -> tuple[str, ...]:
        return ()

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the fit, but not the draws that it has already made."""
        return self.__dict__ | {"_draws": {}}

    def _bootstraps(self) -> dict[str, "Estimate"]:
        """The estimate to resample for each method that resamples."""
        return {"bootstrap": self}

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        """Refit one resampled data set at a time, which works for any estimator."""
        populations, models = np.full(size, np.nan), np.full(size, "", dtype=object)
        draws = resample_counts(rng, self.data.counts.astype(float), self.missing, size)
        for index, counts in enumerate(draws):
            try:
                fit = self.estimator.fit(self.data._with_counts(counts))
            except CrcError:
                continue
            populations[index], models[index] = fit.population, fit.model
        return Replicates(populations, np.isnan(populations), models)

    def _view(self, interval: Interval | None) -> tuple[dict[str, str], list[str]]:
        """The summary's lines and the remarks under them."""
        row = self._summary(interval).iloc[0]
        lines = {"lists": ", ".join(self.data.lists), "model": row["model"]}
        lines |= {name: amount(row[name]) for name in ("observed", "missing", "population")}
        shown = f"{interval} ({interval.method})" if interval else "call .interval() to compute it"
        lines["95% interval"] = shown
        if self._sampling_method:
            lines["sampling only"] = str(self.interval(method=self._sampling_method))
        remarks = ["The data are simulated."] if self.data.simulated else []
        remarks += [self.assumption] if self.assumption else []
        notes = dict.fromkeys((*self.notes, *(interval.notes if interval else ())))
        return lines, remarks + [f"Note: {note}" for note in notes]

    def _quick_interval(self) -> Interval | None:
        """Showing a fit never starts a long bootstrap."""
        return self.interval() if self._interval_is_quick else None

    def _text(self, interval: Interval | None) -> str:
        lines, remarks = self._view(interval)
        return "\n".join([*(f"{name:<14}{text}" for name, text in lines.items()), *remarks])

    def __repr__(self) -> str:
        return self._text(self._quick_interval())

    def _repr_html_(self) -> str:
        lines, remarks = self._view(self._quick_interval())
        table = markup.table(pd.Series(lines, name="estimate").to_frame())
        return table + markup.block(markup.bullets(remarks), "notes")
