"""The data that the options name: a file, a shipped table, or two sizes and an overlap."""

from collections.abc import Sequence
from typing import Any

from ..core.captures import Captures, with_origin
from ..estimators.covariates.points import require_usable
from ..reading.reader import read
from ..reading.shipped import SHIPPED, load
from ..support.bundled import located
from ..support.errors import DataError
from ..support.options import refuse, require_whole
from .options import Options


def analysis_options(
    covariates: Sequence[str] = (),
    strata: Sequence[str] = (),
    bands: Sequence[str] = (),
    method: str = "recommended",
    doubt: object = None,
) -> tuple[dict[str, Any], list[str]]:
    """For copies of a released notebook: some arguments of `analyse`, and the columns it needs."""
    given: dict[str, Any] = {"covariates": covariates, "strata": strata, "bands": bands}
    options = Options(**given, method=method, doubt=doubt)  # type: ignore[arg-type]
    return {name: options.analysis[name] for name in [*given, "method", "doubt"]}, options.columns


def two_lists(sizes: Sequence[object], overlap: object, **options: Any) -> Captures:
    """From two lists' sizes, and the number on both."""
    if len(sizes) != 2 or overlap is None:
        raise DataError("Give two sizes and their overlap, as in --sizes 792,353 --overlap 45.")
    given: list[Any] = [*sizes, overlap]
    first, second, both = (int(each) if str(each).isdecimal() else each for each in given)
    for name, value, least in [("A size", first, 1), ("A size", second, 1), ("overlap", both, 0)]:
        require_whole(name, value, least)
    if both > min(first, second):
        refuse("overlap", f"at most the smaller list's size, {min(first, second):,}", both)
    counts = {"10": first - both, "01": second - both, "11": both}
    data = Captures.from_counts(counts, options["lists"] or None, simulated=options["simulated"])
    return with_origin(data, source="two sizes and their overlap")


def _shipped(
    name: str, columns: Sequence[str], lists: Any, simulated: bool, **rest: Any
) -> Captures:
    rest.pop("bands", None)
    if unused := [f"--{option}" for option, value in rest.items() if value]:
        raise DataError(f"{name} is a table that ships with crclib. Leave out {unused[0]}.")
    data = with_origin(load(name), simulated=simulated)
    require_usable(data, columns)
    return data.regroup(lists) if lists else data


def gather(
    file: Sequence[Any],
    columns: Sequence[str],
    where: Sequence[str] = (),
    sizes: Sequence[object] = (),
    overlap: object = None,
    **options: Any,
) -> Captures:
    """The data to analyse. Only the named columns are kept, so no identifier gets any further."""
    options = {"lists": None, "simulated": False} | options
    if bool(file) == bool(sizes or overlap is not None):
        raise DataError("Give a file of data, or else --sizes and --overlap.")
    file = [located(each) for each in file]
    if len(file) == 1 and str(file[0]) in SHIPPED and not file[0].is_file():
        data = _shipped(str(file[0]), columns, **options)
    elif file:
        return read(
            file,
            options.pop("lists") or None,
            covariates=list(dict.fromkeys(columns)),
            where=where,
            **options,
        )
    else:
        data = two_lists(sizes, overlap, **options)
    return data.where(where) if where else data
