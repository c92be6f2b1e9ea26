"""What `--method open` gives: the size over time, and the comings and goings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..core.captures import Captures
from ..estimators.open_population.estimator import OpenEstimate, OpenPopulation
from ..estimators.open_population.jolly_seber import JollySeber, JollySeberEstimate
from ..estimators.open_population.occasions import is_uneven, occasion_gaps
from ..support.errors import DataError
from ..support.wording import listing

_UNEVEN = (
    "The occasions are unevenly spaced, and the curve takes each gap as one step. Where a gap is "
    "long, prefer the Jolly–Seber estimates. Survival is from one occasion to the next."
)


@dataclass(frozen=True, eq=False, repr=False)
class OpenAnalysis:
    fit: OpenEstimate
    curve: pd.DataFrame
    jolly_seber: JollySeberEstimate
    cautions: tuple[str, ...]

    @property
    def sizes(self) -> pd.DataFrame:
        return self._named(self.curve[["population", "lower", "upper"]])

    @property
    def flows(self) -> pd.DataFrame:
        return self._named(self.jolly_seber.summary().filter(regex="survival|arrivals"))

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.set_axis(pd.Index(self.fit.data.lists, name="occasion"))

    def __repr__(self) -> str:
        return "\n".join(
            [
                self.sizes.to_string(float_format="{:.0f}".format, na_rep="-"),
                *["The data are simulated."] * self.fit.data.simulated,
                self.fit.assumption,
                *(f"Note: {note}" for note in (*self.cautions, *self.fit.notes)),
                "",
                self.flows.to_string(float_format="{:.2f}".format, na_rep="-"),
                f"These are Jolly–Seber's. {self.jolly_seber.assumption}",
            ]
        )


def analyse_open(data: Captures, **options: Any) -> OpenAnalysis:
    """`options` are those of `analyse`, and any that would be ignored is refused."""
    unused = [f"--{name}" for name in ("covariates", "strata", "bands") if options.get(name)]
    unused += ["--doubt"] * (options.get("doubt") is not None)
    unused += ["several versions of a table"] * bool(data.origin.versions)
    if unused:
        raise DataError(
            f"The method 'open' cannot use {listing(unused, 'or')}. Leave that out. To estimate "
            "one group, choose it with --where."
        )
    gaps = occasion_gaps(data.lists)
    uneven = bool((gaps > 0).all() and is_uneven(gaps).any())
    fit = OpenPopulation(check_spacing=not uneven).fit(data)
    return OpenAnalysis(fit, fit.summary(), JollySeber().fit(data), (_UNEVEN,) * uneven)
