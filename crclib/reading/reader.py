"""Read the file that a user really has."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ..core.captures import Captures, with_origin
from ..support.errors import DataError
from ..support.options import as_names, refuse, require_choice, require_flag, require_whole
from ..support.wording import listing
from .formats import open_sheet
from .layouts import to_captures
from .list_files import stack_files
from .sheet import Options

File = str | PathLike[str]


def read(
    path: File | Sequence[File] | Mapping[str, File],
    lists: Sequence[str] | None = None,
    count: str | None = None,
    *,
    covariates: Sequence[str] | None = None,
    id: str | None = None,
    source: str | None = None,
    history: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    groups: int | str | None = None,
    simulated: bool = False,
) -> Captures:
    """Read CSV, TSV, Excel, Parquet, Stata or MARK .inp, in any of five layouts.

    What is not given is detected. Where the file is ambiguous, the `DataError` names the option
    that settles it. `.accounting()` and `.notes` on the result say what became of every row.
    docs/data.md describes the layouts.

    Parameters
    ----------
    path : path, or several
        Several paths, or a dict from list names to paths, are a file of identifiers per list.
    lists : list of str
        The list columns; or names for the digits of a history, or for the files.
    count, id, source, history : str
        The column of counts, identifiers, list names (in a long file) or histories.
        Pass "" for `count` or `id` to say that there is none.
    covariates : list of str
        The columns to keep as covariates. By default, all the others.
    sheet, encoding, separator : str
    decimal : {".", ","}
    dates : {"dmy", "mdy"}
    groups : int
        How many frequencies follow each history in a MARK file.
    simulated : bool
        Mark the data as made up, so that every figure and report says so.

    Examples
    --------
    >>> _ = Path("cases.csv").write_text("id;source\\n1;lab\\n1;clinic\\n2;lab\\n3;clinic\\n")
    >>> read("cases.csv")
    Captures(3 units on 2 lists: clinic and lab)
    """
    require_choice("decimal", decimal, (None, ".", ","))
    require_choice("dates", dates, (None, "dmy", "mdy"))
    require_flag("simulated", simulated)
    if groups is not None:
        require_whole("groups", int(groups) if str(groups).isdecimal() else groups, 1)
    options = Options(
        None if lists is None else as_names("lists", lists),
        count,
        None if covariates is None else as_names("covariates", covariates),
        id,
        source,
        history,
        sheet,
        encoding,
        separator,
        decimal,
        dates,
        None if groups is None else int(groups),
    )
    paths = _paths(path, options.lists)
    label = listing(map(str, paths.values()))
    table = None
    if len(paths) > 1:
        table, options = stack_files(paths, options)
    try:
        data = to_captures(table or open_sheet(next(iter(paths.values())), options), options)
    except DataError as error:
        raise DataError(f"{label}: {error}") from None
    return with_origin(
        data, source=listing(each.name for each in paths.values()), simulated=simulated
    )


def _paths(path: Any, lists: tuple[str, ...] | None) -> dict[str, Path]:
    """The files, keyed by the name that each has as a list."""
    files = (
        list(path.values())
        if isinstance(path, Mapping)
        else list(path)
        if isinstance(path, list | tuple)
        else [path]
    )
    if not files or not all(isinstance(file, str | PathLike) for file in files):
        refuse(
            "path",
            "a file's path, or several (for a DataFrame, use Captures.from_frame)",
            type(path).__name__,
        )
    paths = [Path(file).expanduser() for file in files]
    names = (
        list(path)
        if isinstance(path, Mapping)
        else lists
        if len(paths) > 1 and lists
        else [each.stem for each in paths]
    )
    if len({*map(str, names)}) != len(paths):
        refuse("--lists", f"a different name for each of the {len(paths)} files", list(names))
    return dict(zip(map(str, names), paths, strict=True))
