"""One answer from several imputed or relinked versions of a table, by Rubin's rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.estimate import Estimate
from ..core.intervals import Interval, normal_quantile
from ..linkage.uncertainty import LinkedEstimate
from ..support.wording import amount


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledEstimate(LinkedEstimate):
    """The mean of the versions' estimates. `data` is the version with the fewest units."""

    @classmethod
    def of(cls, fits: Sequence[Estimate]) -> "PooledEstimate":
        sizes, fewest = [fit.population for fit in fits], min(fits, key=lambda fit: fit.observed)
        note = (
            f"This pools {len(fits)} versions of the table, whose estimates run from "
            f"{amount(min(sizes))} to {amount(max(sizes))}. The intervals include that "
            "disagreement, by Rubin's rules."
        )
        return cls(
            estimator=fewest.estimator,
            data=fewest.data,
            missing=max(float(np.mean(sizes)) - fewest.observed, 0),
            model=f"{fewest.model}, pooled over {len(fits)} versions",
            assumption=fewest.assumption,
            notes=(
                note,
                *(each for each in fewest.notes if all(each in fit.notes for fit in fits)),
            ),
            _fits=tuple(fits),
            _failed=0,
        )

    def interval(self, level: float = 0.95, method: str | None = None, **options: Any) -> Interval:
        parts = [fit.interval(level, method, **options) for fit in self._fits]
        sizes = np.array([fit.population for fit in self._fits])
        lowers, uppers = np.array([tuple(part) for part in parts]).T
        lower, upper = _limits(sizes, lowers, uppers, level)
        return replace(parts[0], lower=max(float(lower), self.observed), upper=float(upper))


def pooled_groups(tables: Sequence[pd.DataFrame], level: float) -> pd.DataFrame:
    """A group that a version lacks has none there."""
    labels = pd.concat(tables).index.unique()
    observed, sizes, lower, upper = (
        np.array([table[name].reindex(labels, fill_value=0) for table in tables], float)
        for name in ("observed", "population", "lower", "upper")
    )
    seen, size = observed.mean(axis=0).round().astype(int), sizes.mean(axis=0)
    lower, upper = _limits(sizes, lower, upper, level)
    columns = {"observed": seen, "missing": np.maximum(size - seen, 0), "population": size}
    table = pd.DataFrame(columns | {"detection": np.minimum(seen / size, 1)}, labels)
    table.attrs = dict(tables[0].attrs)
    return table.assign(lower=np.maximum(lower, observed.min(axis=0)), upper=upper)


def _limits(sizes: Any, lower: Any, upper: Any, level: float) -> tuple[Any, Any]:
    """Each side's mean square reach, plus the variance between versions, on the log scale."""
    logs = np.log1p(sizes)
    between = normal_quantile(level) ** 2 * (1 + 1 / len(logs)) * logs.var(axis=0, ddof=1)
    down, up = (
        np.sqrt(((np.log1p(end) - logs) ** 2).mean(axis=0) + between) for end in (lower, upper)
    )
    centre = np.log1p(sizes.mean(axis=0))
    return np.expm1(centre - down), np.expm1(centre + up)
