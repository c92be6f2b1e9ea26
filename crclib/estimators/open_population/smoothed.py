"""The size of an open population by local estimating equations (Yang and Huggins 2003)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array

from ...core.captures import Captures
from ...core.patterns import Bools, Floats
from ...core.resampling import percentile_limits
from ...support import markup
from ...support.options import (
    require_choice,
    require_flag,
    require_level,
    require_number,
    require_whole,
)
from ...support.wording import listing
from .equations import KERNELS, Counts, Equations, window_bounds
from .occasions import Tallies, require_even_spacing, require_occasions, totals
from .variation import variation_between_captures

_BANDWIDTHS = np.arange(3, 7.6, 0.5)
_SELECTION_REPLICATES = 200


@dataclass(frozen=True)
class OpenPopulation:
    """The population's size over time, from evenly spaced occasions numbered from 1.

    Parameters
    ----------
    bandwidth : float, optional
        The kernel's half-width, in occasions. By default it is chosen at each time, between
        3 and 7.5, to minimise the local polynomial estimator's bootstrap mean squared error.
    method : {"polynomial", "constant", "homogeneous"}
        The local polynomial and local constant estimators allow animals to differ in catchability.
    degree : int
    kernel : {"quartic", "epanechnikov", "triangular"}
    variation : "window", "between-captures" or float
        The squared coefficient of variation of catchability. "window" mistakes turnover for
        heterogeneity; "between-captures" does not, but needs many recaptures.
    lead_in : int
        Extra occasions at the start of each window.
    check_spacing : bool
        Refuse occasions whose names show them to be unevenly spaced.

    Examples
    --------
    >>> import crclib as crc
    >>> curve = crc.OpenPopulation(bandwidth=6).fit(crc.load("prinia")).summary()
    >>> len(curve), list(curve)[:3]
    (19, ['population', 'lower', 'upper'])
    """

    bandwidth: float | None = None
    _: KW_ONLY
    method: str = "polynomial"
    degree: int = 1
    kernel: str = "quartic"
    variation: str | float = "window"
    lead_in: int = 1
    check_spacing: bool = True

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            require_number("bandwidth", self.bandwidth, 1.01, 100)
        require_choice("method", self.method, ("polynomial", "constant", "homogeneous"))
        require_choice("degree", self.degree, range(4))
        require_choice("kernel", self.kernel, KERNELS)
        require_whole("lead_in", self.lead_in, 0)
        require_flag("check_spacing", self.check_spacing)
        if isinstance(self.variation, str):
            require_choice("variation, if a name,", self.variation, ("window", "between-captures"))
        else:
            require_number("variation", self.variation, 0, 100)

    def fit(self, data: Captures) -> "OpenEstimate":
        require_occasions(data)
        if self.check_spacing:
            require_even_spacing(data.lists)
        caught, _, again, _ = (
            totals(data.counts.astype(float), flags)
            for flags in Tallies.of(data.histories).jolly_seber()
        )
        notes = [
            "The bands show sampling noise only. They leave out smoothing bias, which can be "
            "larger.",
            "Within a bandwidth of either end the estimates are biased, usually up at the start "
            "and down at the end.",
        ]
        if self.method != "homogeneous" and self.variation == "window":
            notes.append(
                "The allowance for heterogeneity mistakes turnover for it, which pushes "
                "estimates up."
            )
        if lost := [
            name for name, n, r in zip(data.lists[:-1], caught, again, strict=False) if n and not r
        ]:
            notes.append(
                f"Nobody released at {listing(lost, 'or')} was seen again, so estimates there "
                "lean on nearby occasions."
            )
        return OpenEstimate(self, data, (*data.notes, *notes))


@dataclass(frozen=True, eq=False, repr=False)
class OpenEstimate:
    """A curve of population sizes. `summary` evaluates it."""

    estimator: OpenPopulation
    data: Captures
    notes: tuple[str, ...]
    assumption = (
        "Assumes that each animal keeps its catchability, that every capture is released, and "
        "that leaving is permanent and unrelated to capture."
    )

    def summary(
        self,
        times: Sequence[float] | Floats | None = None,
        level: float = 0.95,
        *,
        replicates: int = 200,
        seed: int = 0,
        bootstrap: str = "refit",
    ) -> pd.DataFrame:
        """A row per time: by default, each occasion.

        `problem` says why a row is NaN or wrong. `edge` marks times within a bandwidth of an end.
        `failures` counts replicates with no estimate; they count as above the upper limit.
        `bootstrap="one-step"` takes one Newton step per replicate in place of a full refit.
        `replicates=0` leaves out the bands.
        """
        require_level(level)
        require_whole("replicates", replicates, 0)
        require_whole("seed", seed, 0)
        require_choice("bootstrap", bootstrap, ("refit", "one-step"))
        last = len(self.data.lists)
        index = pd.Index(
            np.arange(1, last + 1) if times is None else np.atleast_1d(times), name="time"
        )
        for time in index:
            require_number("times", time, 1, last)
        curve = _Curve(self.estimator, self.data, seed, bootstrap == "one-step")
        table = pd.DataFrame([curve.row(time, level, replicates) for time in index], index)
        table.attrs["simulated"] = self.data.simulated
        return table

    def __repr__(self) -> str:
        return "\n".join(
            [self.summary().iloc[:, :3].round().to_string(), self.assumption, *self.notes]
        )

    def _repr_html_(self) -> str:
        return markup.table(self.summary()) + markup.block(
            markup.bullets([self.assumption, *self.notes]), "notes"
        )


def stacked_sizes(estimator: OpenPopulation, studies: list[Bools], times: Floats) -> Floats:
    """Point estimates for many sets of histories at once: a row per set, a column per time.

    The estimator must have a fixed bandwidth and the default variation.
    """
    bandwidth, histories = estimator.bandwidth or np.nan, np.concatenate(studies)
    owner = np.arange(len(studies)).repeat([len(each) for each in studies])

    @lru_cache(1)
    def counts(first: int, last: int) -> Counts:
        window = histories[:, first - 1 : last]
        rows = np.flatnonzero(window.any(axis=1))
        weights: Any = csr_array(
            (np.ones(len(rows)), (owner[rows], np.arange(len(rows)))), (len(studies), len(rows))
        )
        return Counts.of(window[rows], weights, first)

    columns = []
    for time in times.tolist():
        window = counts(*window_bounds(time, bandwidth, estimator.lead_in, histories.shape[1]))
        equations = Equations(window, time, bandwidth, estimator.kernel, window.variation)
        is_polynomial = estimator.method == "polynomial"
        columns.append(
            equations.polynomial(estimator.degree)[:, 0]
            if is_polynomial
            else getattr(equations, estimator.method)()
        )
    return np.column_stack(columns)


class _Curve:
    """Row 0 of every stack is the real data, and the other rows are resamples."""

    def __init__(
        self, estimator: OpenPopulation, data: Captures, seed: int, one_step: bool
    ) -> None:
        self.estimator, self.data, self.seed, self.one_step = estimator, data, seed, one_step
        self.counts = lru_cache(32)(self._counts)
        self.study_variation = lru_cache(self._study_variation)

    def row(self, time: float, level: float, replicates: int) -> dict[str, Any]:
        bandwidth = self.estimator.bandwidth or self._best_bandwidth(time)
        equations = self._equations(time, bandwidth, replicates)
        sizes, slope, rate = self._sizes(equations, time, bandwidth, self.estimator.method)
        size, draws = sizes[0], sizes[1:]
        defined = draws[np.isfinite(draws)]
        problem = (
            "" if np.isfinite(size) else "not estimable: too few recaptures to solve the equations"
        )
        if not equations.has_recaptures[0]:
            problem = "not estimable: no recaptures near this time"
        banded = not problem and len(defined) > 1
        caught = np.interp(time, equations.counts.occasions, equations.counts.caught[0])
        if size < caught:
            problem = "too low: under the number caught at this time"
        lower, upper = (
            percentile_limits(np.where(np.isfinite(draws), draws, np.inf), level)
            if banded
            else (np.nan, np.nan)
        )
        return {
            "population": size,
            "lower": lower,
            "upper": upper,
            "standard_error": defined.std(ddof=1) if banded else np.nan,
            "failures": len(draws) - len(defined),
            "slope": slope,
            "capture_probability": rate,
            "variation": equations.variation[0, 0],
            "bandwidth": bandwidth,
            "edge": bool(time < 1 + bandwidth or time > len(self.data.lists) - bandwidth),
            "problem": problem,
        }

    def _sizes(
        self, equations: Equations, time: float, bandwidth: float, method: str
    ) -> tuple[Floats, float, float]:
        """Every row's size, and the real data's slope and mean chance of capture."""
        degree = self.estimator.degree
        if method != "polynomial":
            sizes = getattr(equations, method)()
            return sizes, np.nan, equations.mean_catch[0] / sizes[0] if sizes[0] > 0 else np.nan
        if self.one_step:
            start = self._equations(time, bandwidth, 0).polynomial(degree)[0]
            solutions = (
                equations.one_step(start)
                if np.isfinite(start).all()
                else np.full((len(equations.new), 2 + degree), np.nan)
            )
        else:
            solutions = equations.polynomial(degree)
        return solutions[:, 0], solutions[0, 1] if degree else np.nan, solutions[0, -1]

    def _best_bandwidth(self, time: float) -> float:
        errors = {}
        for bandwidth in _BANDWIDTHS.tolist():
            sizes, *_ = self._sizes(
                self._equations(time, bandwidth, _SELECTION_REPLICATES),
                time,
                bandwidth,
                "polynomial",
            )
            # A bandwidth at which many resamples fail would be judged on its lucky ones.
            if np.isfinite(sizes[0]) and np.isfinite(sizes).mean() >= 0.95:
                errors[bandwidth] = np.nanmean((sizes[1:] - sizes[0]) ** 2)
        if len(errors) < len(_BANDWIDTHS):
            return min(errors, key=errors.__getitem__, default=float(_BANDWIDTHS[-1]))
        fine = np.linspace(_BANDWIDTHS[0], _BANDWIDTHS[-1], 91).round(2)
        return float(
            fine[CubicSpline(_BANDWIDTHS, list(errors.values()), bc_type="natural")(fine).argmin()]
        )

    def _equations(self, time: float, bandwidth: float, replicates: int) -> Equations:
        options = self.estimator
        counts = self.counts(
            *window_bounds(time, bandwidth, options.lead_in, len(self.data.lists)), replicates
        )
        if options.variation == "window":
            variation = counts.variation
        elif options.variation == "between-captures":
            variation = self.study_variation(replicates)
        else:
            variation = np.full(1 + replicates, options.variation)
        return Equations(counts, time, bandwidth, options.kernel, variation)

    def _counts(self, first: int, last: int, replicates: int) -> Counts:
        histories = self.data.histories[:, first - 1 : last]
        seen = histories.any(axis=1)
        histories, counts = histories[seen], self.data.counts[seen]
        if replicates and len(counts):
            # Animals that differ only outside the window are one cell to resample.
            _, rows, which = np.unique(
                np.packbits(histories, axis=1), axis=0, return_index=True, return_inverse=True
            )
            histories, counts = histories[rows], np.bincount(which, counts).astype(np.int64)
        return Counts.of(histories, self._resampled(counts, replicates, first, last), first)

    def _study_variation(self, replicates: int) -> Floats:
        return variation_between_captures(
            self.data.histories, self._resampled(self.data.counts, replicates)
        )

    def _resampled(self, counts: np.ndarray, replicates: int, *key: int) -> Floats:
        """Seeded by the window, so that a time's band does not depend on which others are asked."""
        if not (replicates and len(counts)):
            return np.tile(counts, (1 + replicates, 1)).astype(float)
        draws = np.random.default_rng([self.seed, *key]).multinomial(
            counts.sum(), counts / counts.sum(), replicates
        )
        return np.vstack([counts, draws]).astype(float)
