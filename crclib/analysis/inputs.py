"""The commands' options as the data and arguments of `analyse`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..core.captures import Captures, with_origin
from ..core.columns import fold
from ..core.conditions import Condition
from ..reading.reader import read
from ..support.errors import DataError
from ..support.options import refuse, require_whole


def analysis_options(
    covariates: Sequence[str] = (),
    strata: Sequence[str] = (),
    bands: Sequence[str] = (),
    method: str = "recommended",
    doubt: object = None,
) -> tuple[dict[str, Any], list[str]]:
    """The arguments of `analyse`, and the columns that it needs."""
    with suppress(ValueError):  # Text that is no number is refused by the estimator.
        doubt = float(doubt) if isinstance(doubt, str) else doubt
    limits = _parse_bands(bands)
    options = {"covariates": covariates, "strata": strata, "bands": limits}
    return options | {"method": method, "doubt": doubt}, [*covariates, *strata, *limits]


def _parse_bands(texts: Sequence[str]) -> dict[str, list[str]]:
    """From text such as "age=15,30,45", which may already have been split at its commas."""
    bands: dict[str, list[str]] = {}
    for piece in ",".join(texts).split(",") if texts else ():
        name, starts, limit = piece.rpartition("=")
        if starts:
            bands[name.strip()] = []
        elif not bands:
            refuse("bands", "a column and its limits, such as age=15,30,45", ",".join(texts))
        bands[next(reversed(bands))].append(limit.strip())
    return bands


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
    if file:
        names = {fold(each.name): each.name for each in Condition.parse(where)}
        names |= {fold(name): name for name in columns}
        data = read(file, options.pop("lists") or None, covariates=list(names.values()), **options)
    else:
        data = two_lists(sizes, overlap, **options)
    return data.where(where) if where else data
