"""What `analyse` returns, and how it shows itself."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.captures import Captures, require_captures
from ..core.conditions import Bands, as_key, shown
from ..core.estimate import as_text
from ..core.intervals import Interval
from ..core.resampling import DEFAULT_REPLICATES
from ..core.values import is_time
from ..reading.denominators import read_denominators
from ..support import markup
from ..support.notes import as_notes
from ..support.wording import level_name
from .box import Box
from .breakdown import SIZES as SIZES
from .breakdown import Breakdown
from .denominators import rates
from .grouping import Grouper, named
from .knowledge import Knowledge, textbook
from .prose import Voice
from .small_cells import has_small_pattern
from .verdict import VERDICTS, Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUP_CAVEAT = (
    "Groups share the doubt about the total, so their intervals overlap even where they differ. "
    "Compare them by their ratios, in which that doubt cancels; 'seen' is the records alone."
)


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
    grouper: Grouper = field(default_factory=Grouper)
    reference: Mapping[str, object] = field(default_factory=dict)
    rate_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    known: Knowledge = field(default_factory=Knowledge)
    remarks: tuple[str, ...] = ()
    over_time = False

    @property
    def data(self) -> Captures:
        return self.estimate.data

    @property
    def level(self) -> float:
        return self.interval.level

    @property
    def textbook(self) -> dict[str, float] | None:
        """With two lists, Chapman's `population`, `lower` and `upper`."""
        return textbook(self.data, self.level)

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
        notes = as_notes([*self.estimate.notes, *self.interval.notes, *self.remarks])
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

    def ratios(self, by: str, reference: object = None) -> pd.DataFrame:
        """Each group's size over that of `reference`: by default the first time, or the most seen.

        `seen` is the ratio in the records alone. In a crossed table such as "year,sex", each cell
        is compared with the reference sex of the same year, unless `reference` names one cell.

        >>> import crclib as crc
        >>> ratios = crc.analyse(crc.load("scotland"), strata="gender").ratios("gender", "female")
        >>> ratios.loc["male", ["seen", "ratio"]].round(1).to_dict()
        {'seen': 2.6, 'ratio': 3.1}
        """
        groups, names = self.grouper.by(by), self.grouper.names(by)
        cells = [as_key(shown(label)) for label in groups.table.index]
        if len(names) > 1 and as_key(reference) in cells:
            at, within = groups.position(reference), list[str]()
            bases, base = np.full(len(cells), at), shown(groups.table.index[at])
        else:
            asked = [name for name in names if name in self.reference and reference is None]
            name, index = (asked or names)[-1], groups.table.index.to_frame(index=False)
            within, label = [each for each in names if each != name], self._base(name, reference)
            index.isetitem(names.index(name), [label] * len(index))
            bases = pd.Index(cells).get_indexer(
                [as_key(shown(row)) for row in index.itertuples(False, None)]
            )
            base = f"{name} = {shown(label)}"
        table = named(groups.ratios(bases), by)
        table.attrs |= {
            "bases": tuple(bases),
            "base": base + "".join(f", within {n}" for n in within),
        }
        return table

    def _base(self, name: str, reference: object) -> object:
        groups = self.grouper.by(name)
        reference = self.reference.get(name) if reference is None else reference
        return groups.table.index[groups.base(reference, is_time(self.data.covariates[name]))]

    def trend(self, by: str) -> pd.Series:
        """The factor for one step of a number, or for a year of a date, with its limits.

        It is that of a Poisson regression of the sizes. `seen` is the same in the records alone.
        """
        groups, places = self.grouper.steps(by)
        return groups.trend(places).rename(by)

    def rates(self, by: str, denominators: Any = None) -> pd.DataFrame:
        """Each group's rate per 100,000. `seen` is the rate in the records alone.

        `denominators` is a DataFrame or a file, with group columns and `population`; by default,
        those given to `analyse`. A Python warning names any group that has none, or too few.
        """
        if denominators is None and by in self.rate_tables:
            return self.rate_tables[by]
        table, notes = rates(self.grouper, self.data, read_denominators(denominators), by)
        for note in filter(None, notes.values()):
            warnings.warn(note, stacklevel=2)
        return named(table, by)

    def completeness_by(self, by: str) -> pd.DataFrame:
        """Each list's share of each group in which it operated."""
        require_captures(self.data)
        self.grouper.names(by)
        parts = {name: named(self.grouper.completeness(name, by), by) for name in self.data.lists}
        return pd.concat(parts, names=["list"])

    def plot(self, by: str | None = None) -> "Figure":
        """The seen and the missed: in all, over a time, or in each group of the column `by`."""
        from .. import plots

        if by is None:
            return plots.unseen(self)
        if len(self.grouper.names(by)) == 1 and is_time(self.data.covariates[by]):
            return plots.trend(self.grouper.series(by), self.level)
        return plots.groups(named(self.grouper.by(by).table, by), self.level)

    def breakdowns(self, hide_below: int = 0) -> list[Breakdown]:
        return Breakdown.all_of(self, hide_below)

    def box(self, units: str = "units") -> Box:
        """The answer in words."""
        warnings = [warning.text for warning in self.warnings]
        return replace(
            self._answer(units), notes=self.notes, verdict=self.verdict, warnings=warnings
        )

    def _parts(self, hide_below: int = 0) -> Iterator[str | tuple[str, pd.DataFrame]]:
        """The sentences and captioned tables under the answer."""
        if self.data.has_lists and not has_small_pattern(self.data, hide_below):
            yield "Completeness", self.completeness
        for each in self.breakdowns(hide_below):
            yield from [each.sentence] * bool(each.sentence)
            yield from each.tables.items()
        yield from [GROUP_CAVEAT] * bool(self.groups)

    def text(self, units: str = "units", hide_below: int = 0) -> str:
        """What `crclib estimate` prints."""
        voice = Voice.about(self.data, units, hide_below)
        lines = [*self._opening(voice), "", f"Verdict: {self.verdict}. {VERDICTS[self.verdict]}"]
        lines += [f"Warning: {voice(warning.text)}" for warning in self.warnings]
        for part in self._parts(hide_below):
            lines += (
                ["", part] if isinstance(part, str) else ["", part[0], markup.plain_table(part[1])]
            )
        return "\n".join(lines)

    def _answer(self, units: str) -> Box:
        return Box.of_total(self.estimate, self.interval, units)

    def _opening(self, voice: Voice) -> list[str]:
        return [as_text(self.estimate, self.interval, list(filter(voice, self.notes)), voice)]

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        limits = f", with {level_name(self.level)} intervals"
        return self.box().html(str) + "".join(
            markup.paragraph(part)
            if isinstance(part, str)
            else markup.table(part[1], part[0] + limits)
            for part in self._parts()
        )


def tidy(parts: list[tuple[str, pd.DataFrame]], data: Captures) -> pd.DataFrame:
    rows = (part[SIZES].rename_axis("group").reset_index().assign(by=by) for by, part in parts)
    table = pd.concat(rows, ignore_index=True).eval("missing = population - observed")
    table.attrs = {"simulated": data.simulated}
    return table[["by", "group", "observed", "missing", *SIZES[1:]]]
