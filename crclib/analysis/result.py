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
        For each covariate and stratum column, a table that adds up to the total. It has a row per
        group, with `observed`, `missing`, `population`, `lower` and `upper`.
    completeness : DataFrame
        Each list's share of the population, as from `Estimate.completeness`.
    warnings : tuple
        Each has a `code` and a `text`.
    hidden_lists : DataFrame
        The test of the same method with each large list hidden, as from `hide_lists`.
    method, in_time_order, reference, replicates, seed
        As given to `analyse`.
    covariates, strata, bands
        The columns that were used, and how any were cut into groups.
    known
        What was given as `design`, `at_least` and `at_most`.
    grouper, rate_tables, remarks
        What `ratios`, `trend`, `rates` and `notes` draw on. Use those instead.

    Examples
    --------
    >>> import crclib as crc
    >>> result = crc.analyse(crc.load("wtc"))
    >>> [round(size, -3) for size in (result.estimate.population, *result.interval)]
    [12000.0, 10000.0, 24000.0]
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
        """The data that were analysed."""
        return self.estimate.data

    @property
    def level(self) -> float:
        """The level of every interval."""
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
        """One tidy table: the total, then each group.

        Returns
        -------
        DataFrame
            A row each: `by` (the group's column), `group`, `observed`, `missing`, `population`,
            `lower` and `upper`.

        Examples
        --------
        >>> import crclib as crc
        >>> table = crc.analyse(crc.load("scotland"), strata="gender").summary()
        >>> table[["group", "observed", "population"]].round({"population": -3})
            group  observed  population
        0   total      5670     36000.0
        1  female      1589      9000.0
        2    male      4081     27000.0
        """
        total = [self.estimate.observed, self.estimate.population, *self.interval]
        parts = [("total", pd.DataFrame([total], ["total"], SIZES)), *self.groups.items()]
        return tidy(parts, self.data)

    def ratios(self, by: str, reference: object = None) -> pd.DataFrame:
        """Each group's size over that of a reference group.

        Parameters
        ----------
        by : str
            A covariate or stratum column, or a crossed table such as "year,sex". There each cell is
            compared with the reference sex of the same year, unless `reference` names one cell.
        reference : optional
            A group. By default the one given to `analyse`, or else the first time, or the most
            seen.

        Returns
        -------
        DataFrame
            A row per group: `ratio`, its `lower` and `upper`, and `seen`, the ratio in the records.

        Examples
        --------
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

        It is that of a Poisson regression of the sizes.

        Parameters
        ----------
        by : str
            A covariate or stratum column that holds numbers or dates.

        Returns
        -------
        Series
            `ratio`, its `lower` and `upper`, and `seen`, the same factor in the records alone.

        Examples
        --------
        >>> import crclib as crc
        >>> import pandas as pd
        >>> cases = pd.DataFrame({"year": [2020] * 1000 + [2021] * 1200 + [2022] * 1440})
        >>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.6)  # Simulated: up 20% a year.
        >>> data = crc.simulation.Population(cases, lists).draw(seed=0).data
        >>> crc.analyse(data, "year").trend("year")[["seen", "ratio"]].round(1).to_dict()
        {'seen': 1.2, 'ratio': 1.2}
        """
        groups, places = self.grouper.steps(by)
        return groups.trend(places).rename(by)

    def rates(self, by: str, denominators: Any = None) -> pd.DataFrame:
        """Each group's rate per 100,000.

        Parameters
        ----------
        by : str
            A covariate or stratum column, or a crossed table such as "year,sex".
        denominators : DataFrame or path, optional
            Group columns and `population`; by default, those given to `analyse`. With new ones, a
            Python warning names any group that has none, or too few.

        Returns
        -------
        DataFrame
            A row per group: `denominator`, `rate`, its `lower` and `upper`, and `seen`, the rate in
            the records alone.

        Examples
        --------
        >>> import crclib as crc
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"gender": ["female", "male"], "population": [2e6, 2e6]})
        >>> result = crc.analyse(crc.load("scotland"), strata="gender")
        >>> result.rates("gender", made_up).rate.round(-2).to_dict()
        {'female': 400.0, 'male': 1300.0}
        """
        if denominators is None and by in self.rate_tables:
            return self.rate_tables[by]
        table, notes = rates(self.grouper, self.data, read_denominators(denominators), by)
        for note in filter(None, notes.values()):
            warnings.warn(note, stacklevel=2)
        return named(table, by)

    def completeness_by(self, by: str) -> pd.DataFrame:
        """Each list's share of each group in which it operated.

        Parameters
        ----------
        by : str
            A covariate or stratum column.

        Returns
        -------
        DataFrame
            A row per list and group: `observed`, `completeness`, `lower` and `upper`.

        Examples
        --------
        >>> import crclib as crc
        >>> table = crc.analyse(crc.load("scotland"), strata="gender").completeness_by("gender")
        >>> table.loc["treatment"].completeness.round(2).to_dict()
        {'female': 0.11, 'male': 0.09}
        """
        require_captures(self.data)
        self.grouper.names(by)
        parts = {name: named(self.grouper.completeness(name, by), by) for name in self.data.lists}
        return pd.concat(parts, names=["list"])

    def plot(self, by: str | None = None) -> "Figure":
        """The seen and the missed: in all, over a time, or in each group.

        Parameters
        ----------
        by : str, optional
            A covariate or stratum column. By default, the total.

        Returns
        -------
        Figure
            That of `plots.unseen`, `plots.trend` or `plots.groups`.

        Examples
        --------
        >>> import crclib as crc
        >>> crc.analyse(crc.load("wtc")).plot().alt
        'A bar of 8,965 units seen and an estimated 3,... missed, ...'
        """
        from .. import plots

        if by is None:
            return plots.unseen(self)
        if len(self.grouper.names(by)) == 1 and is_time(self.data.covariates[by]):
            return plots.trend(self.grouper.series(by), self.level)
        return plots.groups(named(self.grouper.by(by).table, by), self.level)

    def breakdowns(self, hide_below: int = 0) -> list[Breakdown]:
        """For each grouping, the tables and the sentence that a report shows."""
        return Breakdown.all_of(self, hide_below)

    def box(self, units: str = "units") -> Box:
        """The answer in words, as a report's headline box. Its `text` is the plain form."""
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
        """What `crclib estimate` prints.

        Parameters
        ----------
        units : str
            What is being counted, in the plural.
        hide_below : int
            Hide counts under this.

        Returns
        -------
        str
            The estimate, verdict, warnings and tables.

        Examples
        --------
        >>> import crclib as crc
        >>> print(crc.analyse(crc.load("wtc")).text(units="survivors"))
        lists         volunteers, employers, passes
        model         recommended
        observed      8,965
        ...
        """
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
