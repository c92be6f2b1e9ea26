"""The result of any estimator."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..support import markup
from ..support.errors import CrcError, NotEstimable
from ..support.notes import Note, as_notes
from ..support.options import refuse, require_choice, require_level, require_whole
from ..support.wording import amount, level_name
from .captures import Captures, Origin, require_captures, tally
from .formula import plain_model
from .intervals import Formula, Interval, log_normal_limits, within_what_data_allow
from .overlap import no_overlap_message, overlap_notes, recaptured
from .resampling import DEFAULT_REPLICATES, Draws, Replicates, Resampler, resample_counts

_COUNTS = ("observed", "missing", "population")


class Estimator(Protocol):
    """What an estimator must have. `Estimate` lists what it may add."""

    def fit(self, data: Captures) -> "Estimate": ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """An estimate of how many units no list saw, and what it rests on.

    An estimator of your own needs only a `fit(data)` method that returns one of these;
    `bootstrap`, `compare` and the reports then work with it. It may add a `description` and a list
    of `references`, for the methods paragraph. A subclass may override two things:
    `interval_methods`, the intervals on offer, and `resampler`, how replicates are made.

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
        Cautions that belong beside the number. Each has a `code`.
    standard_error : float or None
        Of the population, where the method has a formula. It takes the model as given.
    no_upper_limit : str
        Why the data set no upper limit, if they set none.
    needs_overlap : bool
        Whether the estimate rests on how the lists overlap. If so, lists that share nobody are
        such a reason, and nested or nearly disjoint lists get a note.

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
    no_upper_limit: str = ""
    needs_overlap: bool = True
    _draws: dict[tuple[int, int], Draws] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not 0 <= self.missing < math.inf:
            raise NotEstimable(
                f"{type(self.estimator).__name__} puts the missing count at {self.missing}, "
                "which is not a possible number of units."
            )
        if self.needs_overlap and not recaptured(self.data):
            object.__setattr__(self, "no_upper_limit", no_overlap_message(self.data))
        object.__setattr__(self, "missing", float(self.missing))
        overlap = overlap_notes(self.data) if self.needs_overlap else []
        object.__setattr__(self, "notes", as_notes((*self.data.notes, *overlap, *self.notes)))

    @property
    def observed(self) -> int:
        """The number of units seen."""
        return self.data.observed

    @property
    def population(self) -> float:
        """The estimated total: `observed` plus `missing`."""
        return self.observed + self.missing

    @property
    def varies_with(self) -> list[str]:
        """The columns by which this estimate has `groups`."""
        return []

    @property
    def exact_assumption(self) -> str:
        """For a methods paragraph, where `assumption` is in plainer words."""
        return self.assumption

    def details(self) -> list[str]:
        """Sentences for a methods paragraph, on what was fitted."""
        return [f"The model was: {plain_model(self.model)}."] * bool(self.model)

    def calibration(self) -> str:
        """A sentence on how the default interval allows for error in the assumption."""
        return "The interval takes the assumptions as true, and was not calibrated on real studies."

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

        By default a log-linear model that you fixed gets the profile likelihood, and one that was
        chosen from the data gets a bootstrap that repeats the choice. A Bayesian fit gives its
        "posterior".

        Parameters
        ----------
        level : float
        method : str, optional
            One of this estimate's `interval_methods()`, such as "bootstrap", "profile", "wald" (on
            the log of the missing count), "fienberg" or "parametric". `Recommended` also offers
            "sampling".
        replicates, seed, n_jobs : int
            As in `bootstrap`, for the methods that resample.

        Returns
        -------
        Interval
            It unpacks as `lower, upper`, and its `method` says which was used.

        Examples
        --------
        >>> import crclib as crc
        >>> fit = crc.LogLinear("saturated").fit(crc.load("wtc"))
        >>> print(fit.interval(0.9))
        11,395 to 13,008
        """
        require_level(level)
        methods = self.interval_methods()
        method = next(iter(methods)) if method is None else method
        require_choice("method, for this estimate,", method, methods)
        if isinstance(source := methods[method], Estimate):
            return source.draws(replicates, seed, n_jobs).interval(level)
        lower, upper = (self.observed + limit for limit in source.limits(level))
        interval = Interval(lower, upper, level, method, source.notes)
        return within_what_data_allow(interval, self.data, self.no_upper_limit)

    def summary(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """The estimate and its interval in one row.

        Parameters
        ----------
        level, method, **options
            As in `interval`.

        Returns
        -------
        DataFrame
            One row: `model`, `observed`, `missing`, `population`, `lower`, `upper`, `level` and the
            interval's `method`.

        Examples
        --------
        >>> import crclib as crc
        >>> crc.LogLinear("saturated").fit(crc.load("wtc")).summary().round().iloc[:, :6]
               model  observed  missing  population    lower    upper
        0  saturated      8965   3159.0     12124.0  11280.0  13213.0
        """
        interval = self.interval(level, method, **options)
        row = {name: getattr(self, name) for name in ("model", *_COUNTS)}
        row |= {name: getattr(interval, name) for name in ("lower", "upper", "level", "method")}
        return pd.DataFrame([row])

    def completeness(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Each list's share of the population.

        Parameters
        ----------
        level, method, **options
            As in `interval`.

        Returns
        -------
        DataFrame
            A row per list: its size as `observed`, and `completeness`, `lower` and `upper`, which
            are that size over the population and over its limits.

        Examples
        --------
        >>> import crclib as crc
        >>> data = crc.Captures.from_counts({"10": 30, "01": 10, "11": 10})
        >>> crc.Petersen().fit(data).completeness().completeness.round(2).to_dict()
        {'A': 0.5, 'B': 0.25}
        """
        require_captures(self.data)
        lower, upper = self.interval(level, method, **options)
        sizes = self.data.counts @ self.data.histories
        shares = {"completeness": self.population, "lower": upper, "upper": lower}
        columns = {"observed": sizes} | {name: sizes / size for name, size in shares.items()}
        return pd.DataFrame(columns, pd.Index(self.data.lists, name="list"))

    def interval_methods(self) -> "IntervalMethods":
        """Each method's formula, or the estimate that it resamples. The first is the default."""
        error = self.standard_error
        if error is None or self.missing == 0:
            return {"bootstrap": self}
        return {"bootstrap": self, "wald": Formula(partial(log_normal_limits, self.missing, error))}

    def resampler(self) -> Resampler:
        """By default each replicate is a resampled data set, fitted afresh."""
        return Resampler(self._refit)

    def draws(self, replicates: int = DEFAULT_REPLICATES, seed: int = 0, n_jobs: int = 1) -> Draws:
        """The result of `bootstrap`, which is kept so that it is computed once."""
        require_whole("replicates", replicates, 1)
        require_whole("seed", seed, 0)
        if (replicates, seed) not in self._draws:
            resampler = self.resampler()
            made = resampler.run(replicates, seed, n_jobs)
            self._draws[replicates, seed] = Draws(
                made, seed, self.data, resampler, self.population, self.no_upper_limit
            )
        return self._draws[replicates, seed]

    def _refit(self, rng: np.random.Generator, size: int) -> Replicates:
        data, populations, models = self.data, np.full(size, np.nan), np.full(size, "", object)
        for index, counts in enumerate(
            resample_counts(rng, data.counts.astype(float), self.missing, size)
        ):
            origin = Origin(simulated=data.simulated, rows_read=int(np.count_nonzero(counts)))
            try:
                fit = self.estimator.fit(
                    tally(data.lists, data.histories, counts, data.covariates, origin)
                )
            except CrcError:
                continue
            populations[index], models[index] = fit.population, fit.model
        return Replicates(populations, np.isnan(populations), models)

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the fit, but not the draws that it has already made."""
        return self.__dict__ | {"_draws": {}}

    def __repr__(self) -> str:
        return as_text(self, _quick_interval(self))

    def _repr_html_(self) -> str:
        lines, remarks = _view(self, _quick_interval(self))
        table = markup.table(pd.Series(lines, name="estimate").to_frame())
        return table + markup.notes(remarks)


IntervalMethods = dict[str, Formula | Estimate]


def description_of(estimator: object) -> Note:
    """How an estimator describes itself, with the references that it names."""
    note = Note(getattr(estimator, "description", f"the {type(estimator).__name__} estimator"))
    note.cites += tuple(getattr(estimator, "references", ()))
    return note


def estimate_in(value: Any, name: str = "fit") -> Any:
    """The estimate itself, or that of an analysis."""
    if not isinstance(fit := getattr(value, "estimate", value), Estimate):
        refuse(name, "an Estimate from fit(data), or the Analysis of a total", type(value).__name__)
    return fit


def estimates_in(fits: Mapping[str, Any]) -> dict[str, Any]:
    if not (isinstance(fits, Mapping) and fits):
        refuse("fits", "a dict from names to estimates", type(fits).__name__)
    return {name: estimate_in(fit, f"fits[{name!r}]") for name, fit in fits.items()}


def with_interval(value: Any, interval: Interval | None = None) -> tuple[Estimate, Interval]:
    """An estimate and its interval. An analysis brings its own, at its own level."""
    fit = estimate_in(value)
    return fit, interval or (fit.interval() if fit is value else value.interval)


def preferring(name: str, methods: IntervalMethods) -> IntervalMethods:
    """The same methods, with this one as the default if it is among them."""
    return {name: methods[name]} | methods if name in methods else methods


def default_is_formula(fit: Estimate) -> bool:
    return isinstance(next(iter(fit.interval_methods().values())), Formula)


def is_quick(method: Formula | Estimate) -> bool:
    return method.quick if isinstance(method, Formula) else method.resampler().quick


def chance_alone(fit: Estimate, level: float = 0.95) -> Interval | None:
    """Where the default interval also doubts the assumption, the interval that does not."""
    return fit.interval(level, "sampling") if "sampling" in fit.interval_methods() else None


def as_text(
    fit: Estimate,
    interval: Interval | None,
    notes: Sequence[str] | None = None,
    worded: Callable[[str], str] = str,
) -> str:
    lines, remarks = _view(fit, interval, notes)
    shown = (f"{name:<13} {text}" for name, text in lines.items())
    return "\n".join([*shown, *map(worded, remarks)])


def _quick_interval(fit: Estimate) -> Interval | None:
    """Showing a fit never starts a long bootstrap."""
    default = next(iter(fit.interval_methods().values()))
    return fit.interval() if is_quick(default) else None


def _view(
    fit: Estimate, interval: Interval | None, notes: Sequence[str] | None = None
) -> tuple[dict[str, str], list[str]]:
    """The summary's lines and the remarks under them."""
    source = (
        {"lists": ", ".join(fit.data.lists)} if fit.data.has_lists else {"data": repr(fit.data)}
    )
    lines = source | {"model": fit.model}
    lines |= {name: amount(getattr(fit, name)) for name in _COUNTS}
    shown = f"{interval} ({interval.method})" if interval else "call .interval() to compute it"
    level = interval.level if interval else 0.95
    lines[f"{level_name(level)} interval"] = shown
    if (sampling := chance_alone(fit, level)) and str(sampling) != str(interval):
        lines["sampling only"] = f"{sampling} (around the fitted model, with no doubt or lean)"
    remarks = ["The data are simulated."] if fit.data.simulated else []
    remarks += [fit.assumption] if fit.assumption else []
    if notes is None:
        notes = list(dict.fromkeys((*fit.notes, *(interval.notes if interval else ()))))
    return lines, remarks + [Note("Note: ", note) for note in notes]
