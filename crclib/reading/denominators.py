"""A table of populations at risk: some group columns, and `population`."""

from os import PathLike

import pandas as pd

from ..core.columns import convert, fold, refuse_cell, text_columns
from ..support.bundled import located
from ..support.errors import DataError
from ..support.options import refuse
from .covariates import decimal_mark, typed
from .formats import open_sheet
from .reader import blaming
from .sheet import Options, Sheet
from .totals import is_total

POPULATION = "population"


def read_denominators(source: object) -> pd.DataFrame:
    """From a DataFrame, or any file that `read` opens. Rows of totals are left out."""
    if isinstance(source, pd.Series):
        source = source.to_frame(POPULATION)
    if not isinstance(source, pd.DataFrame | str | PathLike):
        refuse("denominators", "a DataFrame, or a file's path", type(source).__name__)
    with blaming("The denominators" if isinstance(source, pd.DataFrame) else str(source)):
        if isinstance(source, pd.DataFrame):
            sheet = Sheet(source.reset_index(drop=not any(source.index.names)).rename(columns=str))
        else:
            sheet = open_sheet(located(str(source)), Options())
        frame = sheet.frame.rename(columns={sheet.column(POPULATION): POPULATION})
        decimal = decimal_mark(frame, sheet.decimal)
        for name in text_columns(frame):
            frame = frame[~is_total(frame[name])]
        frame = frame.apply(_typed, decimal=decimal)
        people = pd.to_numeric(frame[POPULATION], errors="coerce")
        if (bad := (frame[POPULATION].notna() & ~people.between(0, 1e15)).to_numpy()).any():
            refuse_cell(frame[POPULATION], bad, "A population is a number, 0 or more.")
        groups = frame.drop(columns=POPULATION)
        if len(groups.columns) and (twice := groups.duplicated().to_numpy()).any():
            refuse_cell(groups.iloc[:, 0], twice, "An earlier row is for the same group. Keep one.")
        return frame.assign(**{POPULATION: people})


def _typed(column: pd.Series, decimal: str) -> pd.Series:
    try:
        return typed(column, decimal, None, keep=("na", "nd", "missing", "refused", "-"))
    except DataError:
        if column.name == POPULATION:
            raise
        return convert(column, fold)  # Single ages may end in a band, such as 90+.
