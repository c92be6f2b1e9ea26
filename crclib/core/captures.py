"""The data: who was seen on which lists; or, where that is not known, how often or how many."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from ..support import markup
from ..support.cluster import distinct_rows, is_dask_frame
from ..support.errors import DataError
from ..support.notes import Count, Note, as_notes
from ..support.options import as_names, refuse, require_flag
from ..support.wording import counted, listing, quoted, unknown
from .columns import as_counts, as_marks, as_words, fold
from .conditions import Condition
from .patterns import Bools, Floats, Ints, cell_count, cell_of, pattern_labels

# The covariate, 1 or 0, that marks units whose last capture was a loss.
NOT_RELEASED = "not released"
# The share of a file's units, on no list, at which its lists are in doubt.
MANY_UNLISTED = 0.2
_FIRST_VERSION = "This is the first of several versions of the table. Only analyse pools them."


@dataclass(frozen=True)
class Origin:
    """Where the data came from, and what became of each row on the way in."""

    source: str = ""
    simulated: bool = False
    rows_read: int = 0
    left_out: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()
    # Covariate values that the input mentions but no observed unit has, as (name, value).
    empty_levels: tuple[tuple[str, Any], ...] = ()
    merged: int = 0
    # Units that the input counts, but that are on no list.
    unlisted: int = 0
    # If the lists' order in time is not known: what to ask of anyone who needs it.
    disorder: str = ""
    # If the lists are the values of one column, as in a log: its name.
    list_column: str = ""
    # Where the table has several imputed or relinked versions: all of them.
    versions: tuple["Captures", ...] = ()
    # Each cut that was made, as in "with age >= 15", and the units that it left out.
    subsets: tuple[tuple[str, int], ...] = ()
    conditions: tuple[Condition, ...] = ()
    # The data as they would be if an unknown value met every condition, where that differs.
    with_unknown: "Captures | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class Captures:
    """Distinct capture histories, with their counts and covariates.

    Build one with `Captures.from_frame`, `Captures.from_counts`, `read` or `load`.
    It is immutable, and its rows are sorted, so the order of the input changes nothing.

    Attributes
    ----------
    lists : tuple of str
    histories : array of bool
        A row per distinct combination of history and covariates, and a column per list.
    counts : array of int
        The number of units in each row.
    origin : Origin
        Where the rows came from. `notes` and `accounting` put it in words.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.Captures.from_counts({"10": 28, "01": 23, "11": 2}, lists=["clinic", "lab"])
    Captures(53 units on 2 lists: clinic and lab)
    """

    lists: tuple[str, ...]
    histories: Bools
    counts: Ints
    _covariates: pd.DataFrame
    origin: Origin = field(default_factory=Origin)
    has_lists = True

    def __post_init__(self) -> None:
        self.histories.setflags(write=False)
        self.counts.setflags(write=False)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        lists: Sequence[str],
        count: str | None = None,
        *,
        simulated: bool = False,
    ) -> "Captures":
        """Build from a row per unit, or a row per pattern with a `count` column.

        Every other column is a covariate. Rows on no list are left out, with a note.

        Parameters
        ----------
        frame : DataFrame
            A Dask DataFrame is reduced to its distinct rows on the workers.
        lists : list of str
            Two or more columns of marks, such as 1 and 0.
        count : str, optional
            The column that says how many units each row stands for.
        simulated : bool
            Mark the data as made up, so that every figure and report says so.

        Returns
        -------
        Captures
            The distinct rows, counted.

        Examples
        --------
        >>> import crclib as crc
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"clinic": [1, 0, 1], "lab": [0, 1, 1], "n": [28, 23, 2]})
        >>> crc.Captures.from_frame(frame, ["clinic", "lab"], count="n")
        Captures(53 units on 2 lists: clinic and lab)
        """
        require_flag("simulated", simulated)
        if is_dask_frame(frame):
            return from_repeated_rows(*distinct_rows(frame), lists, count, simulated)
        if not isinstance(frame, pd.DataFrame):
            refuse("frame", "a pandas or Dask DataFrame", type(frame).__name__)
        return from_repeated_rows(frame, np.ones(len(frame), np.int64), lists, count, simulated)

    @classmethod
    def from_counts(
        cls,
        counts: Mapping[str, int],
        lists: Sequence[str] | None = None,
        *,
        simulated: bool = False,
    ) -> "Captures":
        """Build from counts keyed by pattern, whose first digit is the first list.

        Parameters
        ----------
        counts : dict
            Such as {"110": 88}. A pattern that is absent has a count of zero.
        lists : list of str, optional
            By default A, B, C and so on.
        simulated : bool
            Mark the data as made up.

        Returns
        -------
        Captures
            With no covariates.

        Examples
        --------
        >>> import crclib as crc
        >>> crc.Captures.from_counts({"10": 28, "01": 23, "11": 2}).sizes().observed.to_dict()
        {'A': 30, 'B': 25}
        """
        if not hasattr(counts, "keys") or not len(counts):
            refuse("counts", "a mapping from patterns to counts, such as {'110': 88}", counts)
        counts = dict(counts)
        default = list(ascii_uppercase[: len(str(next(iter(counts))))])
        names = as_names("lists", default if lists is None else lists)
        for pattern in counts:
            if not isinstance(pattern, str) or len(pattern) != len(names) or pattern.strip("01"):
                refuse("A pattern", f"a string of {len(names)} digits, each 0 or 1", pattern)
        frame = pd.DataFrame([list(pattern) for pattern in counts], list(counts), list(names))
        count = _unused_name("count", names)
        frame[count] = pd.Series(counts, dtype=object)
        return cls.from_frame(frame, names, count, simulated=simulated)

    @property
    def observed(self) -> int:
        """The number of units on at least one list."""
        return int(self.counts.sum())

    @property
    def times(self) -> Ints:
        """How often the units of each row were seen."""
        return np.asarray(self.histories.sum(axis=1))

    @property
    def sources(self) -> str:
        """What a sentence calls that which saw the units."""
        return "lists" if self.has_lists else "records"

    @property
    def covariates(self) -> pd.DataFrame:
        """The covariates of each row of `histories`."""
        return self._covariates.copy()

    @property
    def simulated(self) -> bool:
        """Whether the data are marked as made up."""
        return self.origin.simulated

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about how the input was read."""
        return as_notes(self.origin.notes, "reading")

    def table(self) -> pd.Series:
        """The count of each of the 2^k − 1 observable patterns."""
        require_captures(self)
        index = pd.Index(pattern_labels(len(self.lists)), name="pattern")
        return pd.Series(table_of(self).astype(np.int64), index, name="count")

    def overlap(self) -> pd.DataFrame:
        """The units that each pair of lists shares. The diagonal holds the lists' sizes."""
        require_captures(self)
        shared = (self.histories.T * self.counts.astype(float)) @ self.histories
        return pd.DataFrame(shared.astype(np.int64), list(self.lists), list(self.lists))

    def accounting(self) -> pd.Series:
        """What became of every row that was read."""
        origin = self.origin
        left_out = {f"rows left out: {why}": rows for why, rows in origin.left_out if rows}
        merged = (
            {"rows merged with another of the same unit": origin.merged} if origin.merged else {}
        )
        used = origin.rows_read - sum(left_out.values()) - origin.merged
        lines = {"rows read": origin.rows_read, **left_out, **merged, "rows used": used}
        return pd.Series({**lines, "units observed": self.observed}, name="number")

    def to_frame(self) -> pd.DataFrame:
        """A row per distinct history and covariates. The last column is the count."""
        marks = pd.DataFrame(self.histories.astype(int), columns=list(self.lists))
        frame = pd.concat([marks, self._covariates], axis=1)
        frame[_unused_name("count", frame.columns)] = self.counts
        return frame

    def regroup(self, lists: Sequence[str] | Mapping[str, Sequence[str]]) -> "Captures":
        """Keep some lists, or merge them. Units that were only on other lists are left out.

        Parameters
        ----------
        lists : list of str, or dict
            The lists to keep, or a dict from each new name to the old lists that it joins.

        Returns
        -------
        Captures
            With the new lists and the same covariates.

        Examples
        --------
        >>> import crclib as crc
        >>> data = crc.Captures.from_counts({"100": 5, "010": 3, "001": 2, "011": 1})
        >>> data.regroup(["A", "B"]).observed, data.regroup({"A": "A", "BC": ["B", "C"]}).observed
        (9, 11)
        """
        require_captures(self)
        members = (
            lists
            if isinstance(lists, Mapping)
            else {name: name for name in as_names("lists", lists)}
        )
        marks = pd.DataFrame(self.histories, columns=list(self.lists))
        for old in members.values():
            _require_columns(marks, as_names("lists", old), "list")
        merged = pd.DataFrame(
            {
                str(new): marks[list(as_names("lists", old))].any(axis=1)
                for new, old in members.items()
            }
        )
        names = _checked_lists(pd.concat([merged, self._covariates], axis=1), tuple(merged), None)
        histories = merged.to_numpy()
        return part_of(
            self,
            names,
            histories,
            self.counts * histories.any(axis=1),
            f"on {listing(names, 'or')}",
        )

    def where(self, values: Mapping[str, object] | str | Sequence[Any]) -> "Captures":
        """The units that meet every condition. One whose value is unknown does not.

        Parameters
        ----------
        values : dict, str or list of str
            Values, as in {"region": "north"}, or conditions, as in ["age>=15", "year=2019..2021"].

        Returns
        -------
        Captures
            Those units, with a note on how many were left out.

        Examples
        --------
        >>> import crclib as crc
        >>> crc.load("scotland").where({"region": "Glasgow", "gender": "female"}).observed
        396
        """
        if self.origin.versions:
            return as_versions([each.where(values) for each in self.origin.versions])
        conditions = (
            [Condition(name, "=", value) for name, value in values.items()]
            if isinstance(values, Mapping)
            else Condition.parse(values)
        )
        spelt = {fold(name): name for name in self._covariates} | {n: n for n in self._covariates}
        conditions = [
            replace(each, name=spelt.get(each.name, spelt.get(fold(each.name), each.name)))
            for each in conditions
        ]
        names = list(dict.fromkeys(each.name for each in conditions))
        _require_columns(self._covariates, names, "covariate")
        for each in conditions if not self.origin.subsets else ():
            unseen = (value for name, value in self.origin.empty_levels if name == each.name)
            each.require_present(self._covariates[each.name], unseen)
        if not self._meeting(conditions).any():
            raise DataError(f"No unit has {listing(conditions)}. Check the spelling.")
        which, wide = f"with {listing(conditions)}", self.origin.with_unknown or self
        if self._covariates[names].isna().any(axis=None):
            which += " (not those for which this is unknown)"
        part = part_of(self, self.lists, self.histories, self._meeting(conditions), which)
        wide = part_of(wide, wide.lists, wide.histories, wide._meeting(conditions, True), which)  # noqa: SLF001
        extra, all_met = wide.observed > part.observed, (*self.origin.conditions, *conditions)
        return with_origin(part, conditions=all_met, with_unknown=wide if extra else None)

    def _meeting(self, conditions: Sequence[Condition], or_unknown: bool = False) -> Ints:
        """Each row's count, or zero where it fails a condition."""
        counts = self.counts
        for each in conditions:
            column = self._covariates[each.name]
            counts = counts * (each.holds(column) | (column.isna().to_numpy() & or_unknown))
        return counts

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of the sorted, counted rows."""
        text = self.to_frame().to_csv(index=False, lineterminator="\n")
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Captures) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        units = counted(self.observed, "simulated unit" if self.simulated else "unit")
        names = list(self._covariates)
        covariates = f"; covariates: {listing(names)}" if names else ""
        return f"Captures({units} on {len(self.lists)} lists: {listing(self.lists)}{covariates})"

    def sizes(self) -> pd.DataFrame:
        """The number `observed` on each list."""
        lists = pd.Index(self.lists, name="list")
        return pd.DataFrame({"observed": self.counts @ self.histories}, lists)

    def _repr_html_(self) -> str:
        caption = f"{'Simulated data. ' * self.simulated}How the rows were read"
        covariates = f"Covariates: {listing(self._covariates) or 'none'}."
        return (
            markup.table(self.accounting().to_frame(), caption)
            + markup.table(self.sizes(), f"The {self.sources}")
            + markup.notes([covariates, *self.notes])
        )


class Counts(Captures):
    """Repeat counts: how often each unit was seen, with no lists. `read` gives one for such a file.

    It has `times`, `counts` and `covariates`, and can be cut with `where`.

    Attributes
    ----------
    lists : tuple of str
        Only the name of the column that said how often each unit was seen.
    histories : array of int
        That column, with a row per distinct combination of it and the covariates.
    counts : array of int
        The number of units in each row.
    origin : Origin
        Where the rows came from.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.Counts.from_frequencies({1: 200, 2: 40, 3: 8})
    Counts(248 units seen 304 times)
    """

    has_lists = False

    @classmethod
    def from_frequencies(
        cls, frequencies: Mapping[int, int], *, simulated: bool = False
    ) -> Captures:
        """From the number of units that were seen once, twice and so on.

        Parameters
        ----------
        frequencies : dict
            From a number of sightings to the number of units seen that often.
        simulated : bool
            Mark the data as made up.

        Returns
        -------
        Counts
            With no covariates.

        Examples
        --------
        >>> import crclib as crc
        >>> crc.Counts.from_frequencies({1: 200, 2: 40, 3: 8}).observed
        248
        """
        frame = pd.Series(frequencies).rename_axis("times").reset_index(name="count")
        return cls.from_times(frame, "times", "count", simulated=simulated)

    @classmethod
    def from_times(
        cls, frame: pd.DataFrame, times: str, count: str | None = None, *, simulated: bool = False
    ) -> Captures:
        """From a row per unit, or per `count` units. Every other column is a covariate.

        Parameters
        ----------
        frame : DataFrame
        times : str
            The column that says how often each unit was seen. Rows with 0 are left out.
        count : str, optional
            The column that says how many units each row stands for.
        simulated : bool
            Mark the data as made up.

        Returns
        -------
        Counts
            The distinct rows, counted.

        Examples
        --------
        >>> import crclib as crc
        >>> import pandas as pd
        >>> crc.Counts.from_times(pd.DataFrame({"visits": [1, 1, 2, 5]}), "visits")
        Counts(4 units seen 9 times)
        """
        used = [times, *filter(None, [count])]
        _require_columns(frame, used, "column")
        seen = as_counts(frame[times])
        counts = as_counts(frame[count]) if count else np.ones(len(frame), np.int64)
        left_out = (
            ("never seen", int((seen == 0).sum())),
            ("count of zero", int((seen > 0) @ (counts == 0).astype(int))),
        )
        origin = Origin("", simulated, len(frame), left_out, unlisted=int(counts @ (seen == 0)))
        return tally((times,), seen[:, np.newaxis], counts, frame.drop(columns=used), origin)

    def sizes(self) -> pd.DataFrame:
        """The number `observed` once, twice and so on."""
        numbers = pd.Series(self.counts).groupby(self.times.clip(max=10)).sum()
        return (
            numbers.rename({10: "10 or more"}).rename(str).rename_axis("times").to_frame("observed")
        )

    def __repr__(self) -> str:
        return f"Counts({counted(self.observed, 'unit')} seen {self.counts @ self.times:,} times)"


@dataclass(frozen=True, eq=False, repr=False)
class Totals(Captures):
    """Each occasion's catch. A row holds those first caught then, of whom no more is known."""

    recaptures: Any = None
    has_lists = False

    def sizes(self) -> pd.DataFrame:
        columns = {"observed": self.counts + self.recaptures, "overlap": self.recaptures}
        return pd.DataFrame(columns, pd.Index(self.lists, name="occasion"))

    def to_frame(self) -> pd.DataFrame:
        return self.sizes().set_axis(["caught", "recaptured"], axis=1).reset_index()

    def __repr__(self) -> str:
        return f"Totals({counted(self.observed, 'unit')} on {len(self.lists)} occasions)"


def from_repeated_rows(
    frame: pd.DataFrame,
    times: Ints,
    lists: Sequence[str],
    count: str | None,
    simulated: bool,
) -> Captures:
    """Each row of `frame` stands for `times` identical rows of the input."""
    frame = frame.rename(columns=str)
    names = _checked_lists(frame, as_names("lists", lists), count)
    marks, blanks = zip(*(as_marks(frame[name]) for name in names), strict=True)
    histories = np.column_stack(marks)
    counts = times if count is None else times * as_counts(frame[count])

    notes = []
    if with_blanks := [name for name, blank in zip(names, blanks, strict=True) if blank]:
        notes.append(f"Blanks in {listing(with_blanks)} were read as 'not on this list'.")
    unseen = ~histories.any(axis=1) & (counts > 0)
    if unseen.any():
        notes.append(
            Note(
                "Left out ",
                Count(int(times @ unseen), "row"),
                " (",
                Count(int(counts[unseen].sum())),
                ") on no list: units that no list saw are what is being estimated.",
            )
        )
    left_out = (
        ("on no list", int(times @ unseen)),
        ("count of zero", int(times @ (counts == 0))),
    )
    covariates = frame.drop(columns=[*names, *([] if count is None else [count])])
    empty = _empty_levels(covariates, ~unseen & (counts > 0))
    origin = Origin(
        "", simulated, int(times.sum()), left_out, tuple(notes), empty, 0, int(counts @ unseen)
    )
    return tally(names, histories, counts, covariates, origin)


def tally(
    lists: tuple[str, ...],
    histories: np.ndarray,
    counts: Ints,
    covariates: pd.DataFrame,
    origin: Origin,
) -> Captures:
    """Captures from rows that are known to be valid: the seen ones, added up and sorted.

    Repeat counts come as one column of whole numbers, in place of marks.
    """
    seen = histories.any(axis=1) & (counts > 0)
    if not seen.any():
        raise DataError(f"No unit is on any of the lists {listing(lists)}. Check the data.")
    histories, counts = histories[seen], counts[seen]
    covariates = covariates.loc[seen].reset_index(drop=True)
    for name in covariates:
        if not pd.api.types.is_numeric_dtype(covariates[name]):
            covariates[name] = _one_type(covariates[name])
    codes = [pd.factorize(covariates[name], sort=True)[0] for name in sorted(covariates)]
    are_marks = histories.dtype == bool
    packed = np.packbits(histories[:, np.argsort(lists)], axis=1) if are_marks else histories
    keys = np.array([*packed.T, *codes])
    order = np.lexsort(keys[::-1])
    starts = np.flatnonzero(np.r_[True, np.diff(keys[:, order]).any(axis=0)])
    first = order[starts]
    return (Captures if are_marks else Counts)(
        lists,
        histories[first],
        np.add.reduceat(counts[order], starts),
        covariates.iloc[first].reset_index(drop=True),
        origin,
    )


def part_of(
    data: Captures, lists: tuple[str, ...], histories: Bools, counts: Ints, which: str
) -> Captures:
    """The same rows with other lists or fewer units, and a note on `which` units these are."""
    others = data.observed - int(counts.sum())
    note = Note(f"Only the units {which} are used, which leaves out ", Count(others), ".")
    notes = (*data.notes, *as_notes([note] * bool(others), "subset"))
    subsets = (*data.origin.subsets, (which, others))
    origin = replace(
        data.origin,
        notes=notes,
        versions=(),
        subsets=subsets,
        with_unknown=None,
        unlisted=0,
        disorder=data.origin.disorder * (lists == data.lists),
    )
    return tally(lists, histories, counts, data.covariates, origin)


def with_origin(data: Captures, **changes: Any) -> Captures:
    return replace(data, origin=replace(data.origin, **changes))


def as_versions(versions: Sequence[Captures]) -> Captures:
    """The first version, carrying the rest."""
    first = versions[0]
    for each in versions:
        require_units(each)
        if set(each.lists) != set(first.lists):
            raise DataError(
                f"Versions of one table need the same lists, but one has {listing(first.lists)} "
                f"and another {listing(each.lists)}. Name them with --lists."
            )
    return with_origin(first, versions=tuple(versions), notes=(*first.notes, _FIRST_VERSION))


def table_of(data: Captures) -> Floats:
    """The count of each observable pattern, laid out as in `patterns`."""
    require_captures(data)
    cells = cell_count(len(data.lists))
    return np.bincount(cell_of(data.histories), data.counts, cells).astype(float)


def require_captures(data: Any) -> None:
    require_data(data)
    if isinstance(data, Totals):
        raise DataError(
            "This needs each unit's own captures, but the data are totals for each occasion. Use "
            "the method 'schnabel' or 'removal'."
        )
    if not data.has_lists:
        raise DataError(
            "This needs capture histories, but the data are repeat counts. Use the method "
            "'recommended', 'chao', 'jackknife', 'zelterman' or 'truncated-poisson'. If each row "
            "has a list or a date, give --source."
        )


def require_units(data: Any) -> None:
    """Histories or repeat counts."""
    (require_data if isinstance(data, Counts) else require_captures)(data)


def require_counts(data: Any, method: str) -> None:
    require_data(data)
    if not isinstance(data, Counts):
        raise DataError(
            f"{method} is for repeat counts, and these data are not. Use the default method."
        )


def require_data(data: object) -> None:
    if not isinstance(data, Captures):
        allowed = "a Captures, from crclib.read, Captures.from_frame or Captures.from_counts"
        refuse("data", allowed, type(data).__name__)


def _require_columns(frame: pd.DataFrame, names: Iterable[str], kind: str) -> None:
    for name in names:
        if name not in frame.columns:
            raise DataError(unknown(kind, name, frame.columns))


def _checked_lists(
    frame: pd.DataFrame, lists: tuple[str, ...], count: str | None
) -> tuple[str, ...]:
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Two columns are named {quoted(twice)}. Rename one of them.")
    _require_columns(frame, [*lists, *([] if count is None else [count])], "column")
    if count in lists:
        raise DataError(f"Column {quoted(count)} is given as a list and as the count. Choose one.")
    if len(lists) < 2:
        got = f"only {quoted(lists[0])}" if lists else "none"
        raise DataError(
            f"The estimate comes from how lists overlap, so it needs two or more; got {got}."
        )
    return lists


def _empty_levels(covariates: pd.DataFrame, seen: Bools) -> tuple[tuple[str, Any], ...]:
    empty = []
    for name, column in covariates.items():
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        others = pd.Series(
            column.cat.categories if is_category else column[~seen].dropna().unique()
        )
        if len(others):
            empty += [(str(name), value) for value in others[~others.isin(column[seen])]]
    return tuple(empty)


def _one_type(column: pd.Series) -> pd.Series:
    """Numbers or dates if every value is one, and text otherwise, so the column can be sorted."""
    column = column.astype(object).infer_objects()
    return as_words(column) if column.dtype == object else column


def _unused_name(name: str, taken: Iterable[str]) -> str:
    taken = set(taken)
    while name in taken:
        name += "_"
    return name
