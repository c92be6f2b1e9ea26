"""The size of an open population by local estimating equations (Yang and Huggins 2003)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline
from scipy.sparse import csr_array

from ...core.captures import Captures
from ...core.patterns import Bools, Floats
from ...core.resampling import percentile_limits
from ...support.errors import DataError
from ...support.notes import coded
from ...support.wording import listing
from .equations import Counts, Equations, window_bounds
from .occasions import Tallies, totals
from .variation import variation_between_captures

_BANDWIDTHS = np.arange(3, 7.6, 0.5)
_SELECTION_REPLICATES, _LEAST_FOR_SPLINE = 200, 5


@dataclass(frozen=True)
class Settings:
    """As `OpenPopulation` describes them."""

    bandwidth: float | None
    method: str
    degree: int
    kernel: str
    variation: str | float
    lead_in: int


def equation_notes(settings: Settings, data: Captures) -> tuple[str, ...]:
    caught, _, again, _ = (
        totals(data.counts.astype(float), flags)
        for flags in Tallies.of(data.histories).jolly_seber()
    )
    notes = {
        "noise-only": "The bands show sampling noise only. They leave out smoothing bias, and "
        "often miss the truth.",
        "edges": "Within a bandwidth of either end the estimates are biased, usually up at the "
        "start and down at the end.",
    }
    if settings.method != "homogeneous" and settings.variation == "window":
        notes["turnover"] = (
            "The allowance for heterogeneity mistakes turnover for it, which pushes estimates up."
        )
    if lost := [
        name for name, n, r in zip(data.lists[:-1], caught, again, strict=False) if n and not r
    ]:
        notes["never-seen-again"] = (
            f"Nobody released at {listing(lost, 'or')} was seen again, so estimates there "
            "lean on nearby occasions."
        )
    return coded(notes)


def finally_smoothed(table: pd.DataFrame) -> pd.DataFrame:
    """The paper smooths its curve once more, without saying how. The band moves with the curve."""
    known = table.population.dropna().groupby(level=0).first()
    if len(known) < _LEAST_FOR_SPLINE:
        raise DataError(
            f"smooth needs estimates at {_LEAST_FOR_SPLINE} times or more. Ask for more times."
        )
    spline = make_smoothing_spline(known.index.to_numpy(float), np.log(known.to_numpy()))
    factor = np.exp(spline(table.index.to_numpy(float))) / table.population
    return table.assign(**{name: table[name] * factor for name in ("population", "lower", "upper")})


def stacked_sizes(estimator: Settings, studies: list[Bools], times: Floats) -> Floats:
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


class SmoothedCurve:
    """Row 0 of every stack is the real data, and the other rows are resamples."""

    def __init__(self, estimator: Settings, data: Captures, seed: int, one_step: bool) -> None:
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
        spline = make_smoothing_spline(_BANDWIDTHS, np.array(list(errors.values())))
        return float(fine[spline(fine).argmin()])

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
