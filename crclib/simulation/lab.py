"""Run estimators on many draws from a population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.estimate import Estimate
from ..core.patterns import Floats
from ..core.stacks import Stack, TableEstimator
from ..estimators.covariates.result import CovariateEstimate
from ..estimators.open_population.estimator import OpenEstimate, OpenPopulation
from ..estimators.open_population.smoothed import stacked_sizes
from ..support.errors import DataError, NotEstimable
from ..support.options import (
    refuse,
    require_estimator,
    require_level,
    require_number,
    require_whole,
)
from ..support.parallel import run_batches
from ..support.wording import unknown
from .measures import summarise
from .population import Population, Sample

_COLUMNS = ["run", "estimator", "at", "truth", "estimate", "lower", "upper", "observed", "model"]
Rows = dict[str, Any]


def study(
    population: Population,
    estimators: Mapping[str, Any],
    runs: int = 1000,
    seed: int = 0,
    *,
    level: float | None = 0.95,
    replicates: int = 200,
    along: str | None = None,
    times: Sequence[float] | Floats | None = None,
    n_jobs: int = 1,
    raw: bool = False,
) -> pd.DataFrame:
    """How well each estimator recovers a known population. All get the same draws.

    Parameters
    ----------
    population : Population
    estimators : dict
        From names to any estimators, your own included.
    runs, seed, n_jobs : int
        The same seed gives the same result, whatever `n_jobs` is.
    level : float or None
        The level of each estimator's default interval. None skips intervals, and is far faster.
    replicates : int
        For intervals that need a bootstrap.
    along : str, optional
        A covariate. Adds the same measures at each of its values, such as the local RMSE.
    times : list of float, optional
        Where to judge an open-population estimator. By default, at every occasion.
    raw : bool
        Return every run's estimate and truth instead of the summary.

    Returns
    -------
    DataFrame
        `estimator`, `at` (NaN for the total), `measure`, `value` and its `monte_carlo_error`.
        `failures` counts the runs with no estimate. They count as misses in `coverage`, and the
        other measures describe the remaining runs.
        The measures are `bias`, `rmse`, `sd` and `median_error`, and with a level `coverage` and
        the median `width`. With `raw` there is a row per run, estimator and `at` instead: `truth`,
        `estimate`, `lower`, `upper`, `observed` and `model`.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
    >>> population = crc.simulation.Population(400, lists)
    >>> table = crc.simulation.study(population, {"Petersen": crc.Petersen()}, 200, level=None)
    >>> table.set_index("measure").value[["rmse", "failures"]].round().to_dict()
    {'rmse': 21.0, 'failures': 0.0}
    """
    if not isinstance(population, Population):
        refuse("population", "a Population", type(population).__name__)
    if not (isinstance(estimators, Mapping) and estimators):
        refuse("estimators", "a dict from names to estimators", estimators)
    for name, estimator in estimators.items():
        require_estimator(f"estimators[{name!r}]", estimator)
    for name, value, least in [("runs", runs, 2), ("seed", seed, 0), ("replicates", replicates, 1)]:
        require_whole(name, value, least)
    if level is not None:
        require_level(level)
    occasions = np.arange(1, len(population.capture.lists) + 1)
    at = np.asarray(occasions if times is None else times, dtype=float)
    for time in at:
        require_number("times", time, 1, occasions[-1])
    job = _Job(population, dict(estimators), level, replicates, along, at)
    batches = run_batches(job.run, runs, job.batch_size, seed, n_jobs, "Simulation")
    table = pd.concat(
        [
            batch.assign(run=batch.run + number * job.batch_size)
            for number, batch in enumerate(batches)
        ],
        ignore_index=True,
    )
    table = table if raw else summarise(table, level is not None)
    table.attrs["simulated"] = True
    return table


@dataclass(frozen=True)
class _Job:
    population: Population
    estimators: dict[str, Any]
    level: float | None
    replicates: int
    along: str | None
    times: Floats

    @property
    def needs_only_tables(self) -> bool:
        simple = (
            self.level is None and self.along is None and len(self.population.capture.lists) <= 10
        )
        return simple and all(isinstance(each, TableEstimator) for each in self.estimators.values())

    @property
    def batch_size(self) -> int:
        return 1000 if self.needs_only_tables else 50 if self.level is None else 10

    def run(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        parts = (
            self._from_tables(rng, size)
            if self.needs_only_tables
            else self._from_samples(rng, size)
        )
        lengths = [np.size(part["truth"]) for part in parts]
        columns = {
            name: np.concatenate(
                [
                    np.broadcast_to(part.get(name, "" if name == "model" else np.nan), length)
                    for part, length in zip(parts, lengths, strict=True)
                ]
            )
            for name in _COLUMNS
        }
        return pd.DataFrame(columns).infer_objects()

    def _from_tables(self, rng: np.random.Generator, size: int) -> list[Rows]:
        counts = self.population.tables(size, rng).to_numpy(dtype=float)
        stack, seen = (
            Stack(counts[:, 1:], tuple(self.population.capture.lists)),
            counts[:, 1:].sum(axis=1),
        )
        shared = {"run": np.arange(size), "truth": counts.sum(axis=1), "observed": seen}
        parts = []
        for name, estimator in self.estimators.items():
            fits = estimator.fit_stack(stack)
            estimates = np.where(fits.failed, np.nan, seen + fits.missing)
            parts.append(shared | {"estimator": name, "estimate": estimates, "model": fits.models})
        return parts

    def _from_samples(self, rng: np.random.Generator, size: int) -> list[Rows]:
        samples = [self.population.draw(rng) for _ in range(size)]
        seeds, parts = rng.integers(2**31, size=size).tolist(), []
        if self.along is not None and self.along not in samples[0].units:
            raise DataError(f"along: {unknown('covariate', self.along, samples[0].units.columns)}")
        for name, estimator in self.estimators.items():
            if (
                self.level is None
                and isinstance(estimator, OpenPopulation)
                and estimator.method != "likelihood"
                and estimator.bandwidth
                and estimator.variation == "window"
            ):
                curves = stacked_sizes(
                    estimator.settings, [sample.histories for sample in samples], self.times
                )
                found = [
                    [self._truth_over_time(sample) | {"estimate": curve}]
                    for sample, curve in zip(samples, curves, strict=True)
                ]
            else:
                found = [self._judge(estimator, *pair) for pair in zip(samples, seeds, strict=True)]
            parts += [
                part | {"run": run, "estimator": name}
                for run, each in enumerate(found)
                for part in each
            ]
        return parts

    def _judge(self, estimator: Any, sample: Sample, seed: int) -> list[Rows]:
        total: Rows = {"truth": sample.population, "observed": sample.population - sample.missing}
        try:
            fit = estimator.fit(sample.data) if total["observed"] else None
        except NotEstimable:
            fit = None
        if fit is not None and not isinstance(fit, Estimate):
            return [self._over_time(fit, sample, seed)]
        if fit is not None:
            total |= {"estimate": fit.population, "model": fit.model}
            if self.level is not None:
                total["lower"], total["upper"] = fit.interval(
                    self.level, replicates=self.replicates, seed=seed
                )
        return [total] if self.along is None else [total, _along(fit, sample, self.along)]

    def _truth_over_time(self, sample: Sample) -> Rows:
        sizes = sample.sizes
        return {"at": self.times, "truth": np.interp(self.times, sizes.index, sizes)}

    def _over_time(self, fit: Any, sample: Sample, seed: int) -> Rows:
        level = self.level or 0.95
        if isinstance(fit, OpenEstimate):
            curve = fit.summary(
                self.times, level, replicates=self.replicates if self.level else 0, seed=seed
            )
        else:
            curve = fit.summary(level=level).reindex(self.times)
        return self._truth_over_time(sample) | {
            "estimate": curve.population,
            "lower": curve.lower,
            "upper": curve.upper,
        }


def _along(fit: Estimate | None, sample: Sample, name: str) -> Rows:
    """An estimator that ignores the covariate gives every value of it the same rate."""
    truth = sample.units[name].value_counts().sort_index()
    rows: Rows = {"at": truth.index.to_numpy(dtype=object), "truth": truth}
    if fit is None:
        return rows
    data, rates = fit.data, np.array(fit.missing / fit.observed)
    if isinstance(fit, CovariateEstimate):
        data, rates = fit.points.data, fit.rates[fit.points.which]
    sizes = pd.Series(data.counts * (1 + rates)).groupby(data.covariates[name]).sum()
    return rows | {"estimate": sizes.reindex(truth.index, fill_value=0)}
