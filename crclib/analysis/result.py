"""What `analyse` returns, and how it shows itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.captures import Captures
from ..core.conditions import Bands
from ..core.estimate import as_text
from ..core.intervals import Interval
from ..core.resampling import DEFAULT_REPLICATES
from ..support import markup
from ..support.errors import DataError
from ..support.notes import as_notes
from ..support.wording import level_name, unknown
from .box import Box
from .prose import Voice
from .small_cells import has_small_pattern, hidden_rows
from .verdict import VERDICTS, Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUP_CAVEAT = (
    "In real studies, models overstate how much groups differ in being missed. Take a difference "
    "as real only where the intervals show it."
)
SIZES = ["observed", "population", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` returns. Everything in it comes from the one fit, `estimate`.

    In a notebook it shows its answer, verdict and tables. `summary` and `plot` carry on from there.

    Attributes
    ----------
    estimate : Estimate
    interval : Interval
    groups : dict
        For each covariate and stratum column, a table that adds up to the total.
    completeness : DataFrame
    warnings : tuple
        Each has a `code` and a `text`.
    hidden_lists : DataFrame
        The test of the same method with each large list hidden, as from `hide_lists`.
    """

    estimate: Any
    interval: Interval
    groups: dict[str, pd.DataFrame]
    completeness: pd.DataFrame
    warnings: tuple[Caution, ...]
    hidden_lists: pd.DataFrame
    method: Any
    covariates: tuple[str, ...]
    strata: tuple[str, ...]
    in_time_order: bool
    bands: Mapping[str, Bands] = field(default_factory=dict)
    replicates: int = DEFAULT_REPLICATES
    seed: int = 0
    over_time = False

    @property
    def data(self) -> Captures:
        return self.estimate.data

    @property
    def level(self) -> float:
        return self.interval.level

    @property
    def verdict(self) -> str:
        """One of "clear", which says only that no check failed, "caution" and "unreliable"."""
        if any(warning.serious for warning in self.warnings):
            return "unreliable"
        return "caution" if self.warnings else "clear"

    @property
    def notes(self) -> list[str]:
        """The notes on the estimate and its interval, but for those with a warning's code."""
        said = {warning.code for warning in self.warnings}
        notes = as_notes([*self.estimate.notes, *self.interval.notes])
        return [note for note in notes if note.code not in said]

    def summary(self) -> pd.DataFrame:
        """One tidy table: the total, then each group. `by` names the group's column.

        >>> import crclib as crc
        >>> crc.analyse(crc.load("scotland"), strata="gender").summary()[["group", "observed"]]
            group  observed
        0   total      5670
        1  female      1...
        2    male      4...
        """
        total = [self.estimate.observed, self.estimate.population, *self.interval]
        parts = [("total", pd.DataFrame([total], ["total"], SIZES)), *self.groups.items()]
        return tidy(parts, self.data)

    def plot(self, by: str | None = None) -> "Figure":
        """The seen and the missed: in all, or in each group of the column `by`."""
        from .. import plots

        if by is not None and by not in self.groups:
            raise DataError(f"{unknown('grouping', by, self.groups)} Give it as strata.")
        return plots.unseen(self) if by is None else plots.groups(self.groups[by], self.level)

    def box(self, units: str = "units") -> Box:
        """The answer in words."""
        warnings = [warning.text for warning in self.warnings]
        return replace(
            self._answer(units), notes=self.notes, verdict=self.verdict, warnings=warnings
        )

    def tables(self, hide_below: int = 0) -> dict[str, pd.DataFrame]:
        """The tables under the answer, by caption, without what would show a small count."""
        private = has_small_pattern(self.data, hide_below)
        return ({} if private else {"Completeness": self.completeness}) | {
            f"By {name}": table.loc[~hidden_rows(table, hide_below), SIZES]
            for name, table in self.groups.items()
        }

    def text(self, units: str = "units", hide_below: int = 0) -> str:
        """What `crclib estimate` prints."""
        voice = Voice.about(self.data, units, hide_below)
        lines = [*self._opening(voice), "", f"Verdict: {self.verdict}. {VERDICTS[self.verdict]}"]
        lines += [f"Warning: {voice(warning.text)}" for warning in self.warnings]
        for table in self.tables(hide_below).values():
            lines += ["", markup.plain_table(table)] * bool(len(table))
        return "\n".join(lines + [GROUP_CAVEAT] * bool(self.groups))

    def _answer(self, units: str) -> Box:
        return Box.of_total(self.estimate, self.interval, units)

    def _opening(self, voice: Voice) -> list[str]:
        return [as_text(self.estimate, self.interval, self.notes, voice)]

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        limits = f", with {level_name(self.level)} intervals"
        tables = (markup.table(table, name + limits) for name, table in self.tables().items())
        caveat = markup.notes([GROUP_CAVEAT] * bool(self.groups))
        return self.box().html(str) + "".join(tables) + caveat


def tidy(parts: list[tuple[str, pd.DataFrame]], data: Captures) -> pd.DataFrame:
    rows = (part[SIZES].rename_axis("group").reset_index().assign(by=by) for by, part in parts)
    table = pd.concat(rows, ignore_index=True).eval("missing = population - observed")
    table.attrs = {"simulated": data.simulated}
    return table[["by", "group", "observed", "missing", *SIZES[1:]]]
