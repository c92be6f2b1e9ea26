"""Groups' sizes with their joint draws, in which the doubt that they share cancels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import DataError
from ..support.wording import unknown
from .conditions import as_key, shown
from .patterns import Floats, Ints
from .resampling import percentile_limits

# Beyond this many values, one that nobody has is taken for a count of zero and not for a gap.
_FEW_STEPS = 40


@dataclass(frozen=True)
class Groups:
    """`table` has a row per group, and `draws` a column. They may repeat the estimate's bias."""

    table: pd.DataFrame
    draws: Floats
    level: float
    repeats_bias: bool = False

    def ordered(self, labels: Sequence[Any]) -> "Groups":
        """In this order. A group that is not here has none."""
        at = self.table.index.get_indexer(labels)
        draws = np.where(at >= 0, self.draws[:, at], 0)
        return replace(self, table=self.table.reindex(labels, fill_value=0), draws=draws)

    def position(self, reference: object) -> int:
        keys = [as_key(shown(label)) for label in self.table.index]
        if (key := as_key(shown(reference))) not in keys:
            raise DataError(unknown("group", reference, map(shown, self.table.index)))
        return keys.index(key)

    def base(self, reference: object, in_time: bool) -> int:
        """Its position. With no reference it is the first time, or the group most seen."""
        usual = 0 if in_time else int(self.table.observed.argmax())
        return usual if reference is None else self.position(reference)

    def ratios(self, bases: int | Ints) -> pd.DataFrame:
        """Each group over the one at its base position, or −1. `seen` is that of the records."""
        bases = np.broadcast_to(bases, len(self.table))
        seen, size = (self.table[name].to_numpy(float) for name in ("observed", "population"))
        with np.errstate(divide="ignore", invalid="ignore"):
            found = self._limited(size / size[bases], self.draws / self.draws[:, bases])
        table = pd.DataFrame({"seen": seen / seen[bases], **found}, self.table.index)
        table.loc[bases == np.arange(len(table))] = 1.0
        table.loc[bases < 0] = np.nan
        table.attrs = dict(self.table.attrs)
        return table

    def trend(self, places: Floats) -> pd.Series:
        """The factor for each step along `places`, as from a Poisson regression of the sizes.

        That slope is the one at which the fitted sizes have the same mean place as the real ones.
        """
        span = np.ptp(places)
        places = (places - places.min()) / span
        grid = places if len(places) <= _FEW_STEPS else np.linspace(0, 1, len(places))
        slopes = np.sinh(np.linspace(-5, 5, 4001))
        weights = np.exp(np.outer(slopes, grid - 0.5))

        def factor(sizes: Any) -> Any:
            with np.errstate(invalid="ignore", over="ignore"):
                mean = sizes @ places / sizes.sum(axis=-1)
                return np.exp(np.interp(mean, weights @ grid / weights.sum(axis=1), slopes) / span)

        found = self._limited(factor(self.table.population.to_numpy()), factor(self.draws))
        return pd.Series({"seen": factor(self.table.observed.to_numpy()), **found}, dtype=float)

    def _limited(self, ratio: Any, draws: Floats) -> dict[str, Any]:
        lower, upper = percentile_limits(draws, self.level, ratio if self.repeats_bias else None)
        return {
            "ratio": ratio,
            "lower": np.minimum(lower, ratio),
            "upper": np.maximum(upper, ratio),
        }
