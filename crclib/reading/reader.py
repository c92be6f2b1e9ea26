"""Read the file that a user really has."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.captures import Captures, as_versions, with_origin
from ..core.columns import YES, convert, fold, mark_word
from ..core.conditions import Condition
from ..support.errors import DataError
from ..support.options import as_names, refuse, require_choice, require_flag, require_whole
from ..support.wording import as_option, listing, quoted
from .detection import find_history, find_lists
from .formats import open_sheet, tables_in
from .identifiers import find_source
from .layouts import to_captures
from .list_files import id_option, stack
from .published import range_versions
from .sheet import Options, SeveralTables, Sheet, matching, pick
from .times import PERIODS

_MOST_TRIED = 20
File = str | PathLike[str]


def read(
    path: File | Sequence[File] | Mapping[str, File],
    lists: Sequence[str] | None = None,
    count: str | None = None,
    *,
    covariates: Sequence[str] | None = None,
    id: str | Sequence[str] | None = None,
    source: str | Sequence[str] | None = None,
    history: str | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    groups: int | str | None = None,
    blank: str | Sequence[str] | None = None,
    marks: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    period: str | None = None,
    times: str | None = None,
    transpose: bool = False,
    where: str | Sequence[str] = (),
    bands: Mapping[str, Sequence[object]] | None = None,
    simulated: bool = False,
) -> Captures:
    """Read text, a workbook, Parquet, or a file of R, Stata, SPSS, SAS or MARK.

    A table may have a column per list, a column of histories such as 0110, or a row per record
    with its identifier and list. What is not given is detected. Where the file is ambiguous, the
    `DataError` names the option that settles it.

    Parameters
    ----------
    path : path, or several
        Several paths, or a dict from list names to paths, are a file of identifiers per list.
        Several whole tables are versions of one, which `analyse` pools.
    lists : list of str
        The list columns, which may hold * and ?; or names for a history's digits, or for the files.
    count, id, source, history : str
        The column of counts, identifiers, list names (in a long file) or histories.
        Pass "" for `count` or `id` to say that there is none. `id` may be several columns, and
        `source` two, as in "session,night".
    covariates : list of str
        The columns to keep as covariates. By default, all the others.
    sheet : str or list of str
        A workbook's sheet or an R file's table. Several are a sheet of identifiers per list.
    blank : str or list of str
        Values that mean "no" in a list, and unknown in a covariate.
    marks : str or list of str
        The lists' words for yes and for no, as in "obs,un".
    keep : str or list of str
        Words such as "NA" that are categories, and do not mean unknown.
    encoding, separator : str
    decimal : {".", ","}
    dates : {"dmy", "mdy"}
    groups : int
        How many frequencies follow each history in a MARK file.
    period : {"day", "week", "month", "year"}
        Group dates into occasions.
    times : str
        The column that says how often each unit was seen. The result is then a `Counts`.
    transpose : bool
        The rows are the lists, as in a table of sites by species.
    where, bands
        As in `Captures.where` and `analyse`. Given here, they apply to a log's rows before those
        of one unit are joined.
    simulated : bool
        Mark the data as made up, so that every figure and report says so.

    Returns
    -------
    Captures
        Or `Counts`, for repeat counts. Its `accounting()` and `notes` say what became of every row.

    Examples
    --------
    >>> import crclib as crc
    >>> from pathlib import Path
    >>> _ = Path("cases.csv").write_text("id;source\\n1;lab\\n1;clinic\\n2;lab\\n3;clinic\\n")
    >>> crc.read("cases.csv")
    Captures(3 units on 2 lists: clinic and lab)
    """
    require_choice("decimal", decimal, (None, ".", ","))
    require_choice("dates", dates, (None, "dmy", "mdy"))
    require_flag("simulated", simulated)
    if groups is not None:
        require_whole("groups", int(groups) if str(groups).isdecimal() else groups, 1)
    require_flag("transpose", transpose)
    require_choice("period", period, (None, *PERIODS))
    conditions = Condition.parse(where)
    named = () if covariates is None else as_names("covariates", covariates)
    filters = {fold(c.name): c.name for c in conditions if fold(c.name) not in map(fold, named)}
    options = Options(
        None if lists is None else as_names("lists", lists),
        count,
        None if covariates is None else (*named, *filters.values()),
        _joined("id", id),
        _joined("source", source),
        history,
        _joined("sheet", sheet),
        encoding,
        separator,
        decimal,
        dates,
        None if groups is None else int(groups),
        _words("blank", blank),
        _words("marks", marks),
        _words("keep", keep),
        period,
        times,
        transpose,
        conditions,
        tuple(filters.values()),
        bands or {},
    )
    paths = _paths(path)
    label = listing(map(str, paths))
    with blaming(label):
        data = _read(paths, list(path) if isinstance(path, Mapping) else None, options, simulated)
    rest = [each for each in conditions if each not in data.origin.conditions]
    return data.where(rest) if rest else data


def _read(
    paths: list[Path], names: list[str] | None, options: Options, simulated: bool
) -> Captures:
    origin = {"source": listing(each.name for each in paths), "simulated": simulated}
    parts = _parts(paths, options)
    if len(parts) == 1:
        try:
            sheets = range_versions(open_sheet(paths[0], options), options)
        except SeveralTables as several:
            raise DataError(_which_table(paths[0], several.names, options)) from None
        versions = [with_origin(to_captures(each, options), **origin) for each in sheets]
        return as_versions(versions) if len(versions) > 1 else versions[0]
    sheets = []
    for place, _, path, table in parts:
        with blaming(place):
            sheets.append(open_sheet(path, replace(options, sheet=table), header=False))
    if names is None and all(_is_whole_table(each, options) for each in sheets):
        versions = []
        for place, _, path, table in parts:
            with blaming(place):
                whole = open_sheet(path, replace(options, sheet=table))
                versions.append(with_origin(to_captures(whole, options), **origin))
        return as_versions(versions)
    names = list(map(str, names or options.lists or [name for _, name, *_ in parts]))
    if len(set(names)) != len(parts):
        refuse("--lists", f"a different name for each of the {len(parts)} lists", names)
    places = [place for place, *_ in parts]
    long, options = stack(dict(zip(names, zip(places, sheets, strict=True), strict=True)), options)
    return with_origin(to_captures(long, options), **origin)


def _parts(paths: list[Path], options: Options) -> list[tuple[str, str, Path, str | None]]:
    """Each file or sheet to read: how messages name it, its name as a list, its file and sheet."""
    wanted = options.sheet or ""
    if len(paths) == 1 and set(wanted) & set(",*") and (tables := tables_in(paths[0])):
        names = matching(wanted, tables) or [
            pick(each.strip(), tables, "sheet") for each in wanted.split(",")
        ]
        return [(f"sheet {name}", name, paths[0], name) for name in names]
    return [(path.name, path.stem, path, options.sheet) for path in paths]


def _which_table(path: Path, names: list[str], options: Options) -> str:
    sheets = {}
    for name in names[:_MOST_TRIED]:
        with suppress(DataError):
            sheets[name] = open_sheet(path, replace(options, sheet=name), header=False)
    whole = [
        name
        for name, sheet in sheets.items()
        if len(find_lists(sheet, set(), options.blank)) > 1 or _is_whole_table(sheet, options)
    ]
    start = f"It has several tables: {listing(map(quoted, names))}."
    if whole or len(sheets) < 2:
        return f"{start} Choose one with {as_option('--sheet', (whole or names)[0])}."
    frames = [sheet.frame for sheet in sheets.values()]
    key = f" {id_option(frames)}" * (frames[0].shape[1] > 1 and not options.id)
    return f"{start} If each is a list, pass {as_option('--sheet', *sheets)}{key}."


def _is_whole_table(sheet: Sheet, options: Options) -> bool:
    """Whether it has lists of its own, and so is not just one list's identifiers.

    Files of one list each may also have yes/no covariates, but those leave many rows with no mark.
    """
    if options.lists and all(matching(name, list(sheet.frame)) for name in options.lists):
        return True
    if (
        options.history
        or options.source
        or (sheet.frame.shape[1] > 1 and find_history(sheet, set()))
    ):
        return True
    if (source := find_source(sheet)) and sheet.frame[source].nunique() > 1:
        return True
    lists = find_lists(sheet, set(options.covariates or ()), options.blank)
    marked = pd.DataFrame({name: convert(sheet.frame[name], mark_word).isin(YES) for name in lists})
    return not options.lists and len(lists) > 1 and marked.any(axis=1).mean() > 0.95


@contextmanager
def blaming(place: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{place}: {error}") from None
    except MemoryError:
        raise DataError(
            f"{place}: There is not enough memory to read it. Keep only the columns that you "
            "need, drop any identifier, and round continuous ones."
        ) from None


def _joined(name: str, value: Any) -> str | None:
    return value if isinstance(value, str | None) else ",".join(as_names(name, value))


def _words(name: str, value: Any) -> tuple[str, ...]:
    return () if value is None else tuple((_joined(name, value) or "").split(","))


def _paths(path: Any) -> list[Path]:
    files = list(path.values()) if isinstance(path, Mapping) else path
    files = list(files) if isinstance(files, list | tuple) else [files]
    if not files or not all(isinstance(file, str | PathLike) for file in files):
        allowed = "a file's path, or several (for a DataFrame, use Captures.from_frame)"
        refuse("path", allowed, type(path).__name__)
    return [Path(file).expanduser() for file in files]
