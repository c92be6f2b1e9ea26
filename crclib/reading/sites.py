"""Tables of sites and species, which come either way round."""

import re

import numpy as np
import pandas as pd

from ..core.columns import NO, YES, convert, fold, mark_word, number, refuse_cell
from ..core.schedule import month_of
from ..support.errors import DataError
from ..support.wording import listing
from .grid import TOTAL
from .sheet import Sheet, require_size

_SITE = re.compile(r"(site|plot|quadrat|transect|station|stand|core)s?[ _.-]?(id|name|\d+)?")
_TIME = re.compile(
    r"(day|night|week|month|year|occ(asion)?|visit|session|sample|trap|time|list|on|[dtwyx]"
    r"|survey|round|period|observer)?[ _.-]?\d.*"
)
_MANY = 12


def require_units_as_rows(sheet: Sheet) -> None:
    """Ask, where the rows look like sites and the columns like species."""
    names = [fold(name) for name in sheet.frame]
    first, others = sheet.frame.iloc[:, 0], names[1:]
    if len(others) < 5 or len(first) > 2000:
        return
    of_sites = first.is_unique and any(map(_SITE.fullmatch, [names[0], fold(first.iloc[0])]))
    are_lists = (
        np.mean([bool(_SITE.fullmatch(n) or _TIME.fullmatch(n) or month_of(n)) for n in others])
        > 0.5
    )
    wide = len(others) > len(first)
    if not are_lists and (
        (of_sites and (wide or len(others) >= _MANY)) or (wide and len(others) >= _MANY)
    ):
        raise DataError(
            f"Its {len(first):,} rows may be sites, and its columns species. To count the columns, "
            'pass --transpose. If the rows are what is counted, name the lists, as in --lists "*".'
        )


def transposed(sheet: Sheet) -> pd.DataFrame:
    """A row of marks for each column. Sites, or a first column of text, name the lists."""
    kept = (name for name in sheet.frame if not TOTAL.fullmatch(fold(name)))
    frame = sheet.frame[sorted(kept, key=lambda name: not _SITE.fullmatch(fold(name)))]
    first = frame.iloc[:, 0]
    named = _SITE.fullmatch(fold(first.name)) or _present(first, sheet).isna().any()
    names = first.astype(str) if named else pd.Series([f"row{n + 1}" for n in range(len(frame))])
    if names.duplicated().any():
        refuse_cell(first, names.duplicated().to_numpy(), "Each list needs one row. Join them.")
    require_size(*frame.shape[::-1])
    marks = presences(frame.iloc[:, 1:] if named else frame, sheet).set_axis(list(names)).T
    sheet.notes.append(f"The rows were read as lists, and the {len(marks):,} columns as units.")
    if len(everywhere := marks.index[marks.all(axis=1)]):
        sheet.notes.append(
            f"Every row has {listing(everywhere)}. If any is a measurement and not a unit, remove "
            "it."
        )
    # From here on a record is a column.
    sheet.rows_read, sheet.times = len(marks), None
    sheet.left_out.clear()
    return marks.reset_index(drop=True).astype(int)


def site_columns(sheet: Sheet, lists: list[str]) -> list[str]:
    """Columns such as plot1, plot2, which may hold abundances in place of marks."""
    names = [
        name
        for name in lists or sheet.frame
        if re.search(r"\d$", name) and _SITE.fullmatch(fold(name))
    ]
    return names if len(names) > 1 else []


def presences(frame: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    marks = frame.apply(_present, sheet=sheet)
    for name in marks.columns[marks.isna().any()]:
        problem = "A cell says present or absent, or gives an abundance. Correct it."
        refuse_cell(frame[name], marks[name].isna().to_numpy(), problem)
    return marks > 0


def _present(column: pd.Series, sheet: Sheet) -> pd.Series:
    def amount(cell: object) -> float:
        word = mark_word(cell)
        return 1 if word in YES else 0 if word in NO or not word else number(word, sheet.decimal)

    return convert(column, amount, 0).astype(float).where(lambda each: each >= 0)
