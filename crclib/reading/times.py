"""Put occasions in time order, whether they are a log's values or the names of columns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.columns import fold
from ..core.schedule import month_of
from ..support.errors import DataError
from ..support.wording import as_option, listing
from .covariates import as_dates
from .sheet import Options

PERIODS = {"day": "D", "week": "W", "month": "M", "year": "Y"}
_MONTH_AND_YEAR = re.compile(r"([^\W\d]+)\.?[ _/-]?(\d{4})")


def in_time_order(labels: Sequence[str], options: Options, name: str) -> dict[str, str] | None:
    """Each label's occasion, in time order. None if the labels are not dates or months.

    Dates are spelt year first, so that nothing later need know how they were written.
    """
    if all(map(month_of, labels)):
        if options.period not in (None, "month"):
            raise DataError(f"Months with no year cannot be grouped by {options.period}.")
        return {label: label for label in _months_in_order(labels)}
    months = [_MONTH_AND_YEAR.fullmatch(label) for label in labels]
    words = [
        f"{m[2]}-{month_of(m[1]):02}" if m and month_of(m[1]) else fold(label)
        for m, label in zip(months, labels, strict=True)
    ]
    monthly = all(re.fullmatch(r"\d{4}-\d\d", word) for word in words)
    dates = as_dates(
        pd.Series([f"{word}-01" if monthly else word for word in words], name=name), options.dates
    )
    if dates is None:
        return None
    if dates.isna().any():
        raise DataError(
            f"{labels[dates.isna().argmax()]!r} is among the dates in {name}, but is not one. "
            "Correct it."
        )
    periods = dates.dt.to_period(PERIODS[options.period or ("month" if monthly else "day")])
    names = periods.dt.start_time.dt.date if options.period == "week" else periods
    return {labels[at]: str(names[at]) for at in np.argsort(dates.to_numpy(), kind="stable")}


def _months_in_order(labels: Sequence[str]) -> list[str]:
    """The season starts after the longest break. Over New Year, the file's own order must agree."""
    ordered = sorted(labels, key=lambda label: month_of(label) or 0)
    numbers = np.array([month_of(label) for label in ordered])
    breaks = (numbers - np.roll(numbers, 1)) % 12
    start = ordered.index(labels[0])
    if breaks[start] == breaks.max() and list(labels) == ordered[start:] + ordered[:start]:
        return list(labels)
    if breaks[0] == breaks.max():
        return ordered
    start = int(breaks.argmax())
    raise DataError(
        f"The months {listing(ordered)} may run over New Year, so their order is not known. Give "
        f"it, as in {as_option('--lists', *ordered[start:], *ordered[:start])}."
    )


def ordered_columns(
    marks: pd.DataFrame, options: Options, in_order: bool
) -> tuple[pd.DataFrame, str]:
    """A wide table's lists in time order, and what to ask if that cannot be known.

    Only an analysis over time needs the answer. Lists that are `in_order` were named so.
    """
    labels, found = list(marks), None
    if in_order and all(map(month_of, labels)):
        return marks, ""
    try:
        found = in_time_order(labels, options, "the names of the lists")
    except DataError as error:
        if options.period:
            raise
        return marks, "" if all(map(month_of, labels)) and _rotates(labels) else str(error)
    if not found:
        require_no_period(options)
        return marks, ""
    return pd.DataFrame(
        {
            new: marks[[old for old in found if found[old] == new]].any(axis=1)
            for new in dict.fromkeys(found.values())
        }
    ), ""


def _rotates(months: Sequence[str]) -> bool:
    return bool((np.diff([month_of(name) or 0 for name in months]) % 12).sum() < 12)


def require_no_period(options: Options) -> None:
    if options.period:
        raise DataError("--period groups dates, but the lists are not dates. Leave it out.")
