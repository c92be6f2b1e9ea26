"""One estimate from several versions of the data: imputed tables, or draws of a linkage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..support.notes import Note, cited, coded
from ..support.wording import amount
from .estimate import Estimate
from .groups import Groups
from .intervals import Interval, normal_quantile
from .resampling import Replicates, Resampler


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledEstimate(Estimate):
    """The mean of the versions' estimates. `data` is the version with the fewest units.

    Each bootstrap replicate resamples a version at random.
    """

    _fits: tuple[Estimate, ...]
    _failed: int
    _rule = Note("resampling them")

    @classmethod
    def of(cls, fits: Sequence[Estimate], noun: str, failed: int = 0) -> "PooledEstimate":
        """Pool these fits. `noun` names the versions, and `failed` more had no estimate."""
        sizes, fewest = [fit.population for fit in fits], min(fits, key=lambda fit: fit.observed)
        notes = {
            "pooled": f"This pools {len(fits)} {noun}, whose estimates run from "
            f"{amount(min(sizes))} to {amount(max(sizes))}. The intervals include that spread.",
            "no-estimate": f"{failed} of the {len(fits) + failed} {noun} have no estimate. They "
            "are left out of the mean, and widen the interval." * bool(failed),
        }
        shared = (note for note in fewest.notes if all(note in fit.notes for fit in fits))
        return cls(
            estimator=fewest.estimator,
            data=fewest.data,
            missing=max(float(np.mean(sizes)) - fewest.observed, 0),
            model=f"{fewest.model}, pooled over {len(fits)} {noun}",
            assumption=f"{fewest.assumption} The {noun} must also reflect the records' errors.",
            notes=(*coded(notes), *shared),
            _fits=tuple(fits),
            _failed=failed,
        )

    def details(self) -> list[str]:
        pooling = Note(f"{len(self._fits)} versions of the data were pooled by ", self._rule, ".")
        return [*self._fits[0].details(), pooling]

    @property
    def exact_assumption(self) -> str:
        return self._fits[0].exact_assumption

    def calibration(self) -> str:
        return self._fits[0].calibration()

    def resampler(self) -> Resampler:
        return Resampler(self._replicate, 1000)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        picks = rng.integers(len(self._fits) + self._failed, size=size)
        populations, failed = np.full(size, np.nan), np.ones(size, bool)
        models = np.full(size, "", dtype=object)
        for pick, stream in zip(range(len(self._fits)), rng.spawn(len(self._fits)), strict=True):
            if (rows := picks == pick).any():
                part = self._fits[pick].resampler().replicate(stream, int(rows.sum()))
                populations[rows], failed[rows] = part.populations, part.failed
                models[rows] = part.models
        return Replicates(populations, failed, models)


class RubinEstimate(PooledEstimate):
    """For a handful of versions, whose disagreement resampling would understate."""

    _rule = cited("Rubin's rules", "Rubin 1987")

    def interval(self, level: float = 0.95, method: str | None = None, **options: Any) -> Interval:
        parts = [fit.interval(level, method, **options) for fit in self._fits]
        sizes = np.array([fit.population for fit in self._fits])
        lowers, uppers = np.array([tuple(part) for part in parts]).T
        lower, upper = _limits(sizes, lowers, uppers, level)
        return replace(parts[0], lower=max(float(lower), self.observed), upper=float(upper))


def pooled_groups(parts: Sequence[Groups]) -> Groups:
    """A group that a version lacks has none there."""
    labels, level = (
        pd.concat(part.table for part in parts).index.unique().sort_values(),
        parts[0].level,
    )
    parts = [part.ordered(labels) for part in parts]
    tables = [part.table for part in parts]
    observed, sizes, lower, upper = (
        np.array([table[name] for table in tables], float)
        for name in ("observed", "population", "lower", "upper")
    )
    seen, size = observed.mean(axis=0).round().astype(int), sizes.mean(axis=0)
    lower, upper = _limits(sizes, lower, upper, level)
    columns = {"observed": seen, "missing": np.maximum(size - seen, 0), "population": size}
    table = pd.DataFrame(columns | {"detection": np.minimum(seen / size, 1)}, labels)
    table.attrs = dict(tables[0].attrs)
    table = table.assign(lower=np.maximum(lower, observed.min(axis=0)), upper=upper)
    return replace(parts[0], table=table, draws=np.vstack([part.draws for part in parts]))


def _limits(sizes: Any, lower: Any, upper: Any, level: float) -> tuple[Any, Any]:
    """Each side's mean square reach, plus the variance between versions, on the log scale."""
    logs = np.log1p(sizes)
    between = normal_quantile(level) ** 2 * (1 + 1 / len(logs)) * logs.var(axis=0, ddof=1)
    down, up = (
        np.sqrt(((np.log1p(end) - logs) ** 2).mean(axis=0) + between) for end in (lower, upper)
    )
    centre = np.log1p(sizes.mean(axis=0))
    return np.expm1(centre - down), np.expm1(centre + up)
