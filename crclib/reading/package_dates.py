"""Dates that a statistical package stores as numbers, where only the format says so."""

import re

import numpy as np
import pandas as pd

_SAS_DAYS = (
    r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|YYWEEK|WORDDAT|WEEK|JULIAN|YEAR|MONNAME|MONTH"
    r"|DOWNAME|QTR|NLDATE|EURDF|MINGUO|NENGO|[EB]8601DA|IS8601DA"
)
_SAS_SECONDS = r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|NLDATM|EURDFDT|[EB]8601D[NTXZ]|IS8601D[NTZ]"
# By program: the start of a format, the unit, and how many of it make one stored step.
_FORMATS = {
    "Stata": [
        (r"%-?t?d", "D", 1),
        (r"%-?t[cC]", "ms", 1),
        (r"%-?tw", "week", 1),
        (r"%-?tm", "M", 1),
        (r"%-?tq", "M", 3),
        (r"%-?th", "M", 6),
    ],
    "SAS": [(f"(?i){_SAS_SECONDS}", "s", 1), (f"(?i){_SAS_DAYS}", "D", 1)],
    "SPSS": [(r"[AEJS]?DATE|MOYR|QYR|WKYR|YMDHMS", "s", 1)],
}


def as_dated(column: pd.Series, shown_as: str, program: str) -> pd.Series | None:
    """The dates, or None if the format is no date's or the parser has already made them."""
    units = [(unit, step) for start, unit, step in _FORMATS[program] if re.match(start, shown_as)]
    if not units or pd.api.types.infer_dtype(column) not in ("floating", "integer"):
        return None
    (unit, step), known = units[0], column.notna().to_numpy()
    steps = step * np.floor(column[known].to_numpy(float)).astype(np.int64)
    if unit == "week":  # Stata's years have 52, and each starts on 1 January.
        when = (np.datetime64("1960") + steps // 52).astype("M8[D]") + 7 * (steps % 52)
    else:
        origin = np.datetime64("1582-10-14" if program == "SPSS" else "1960-01-01")
        when = origin.astype(f"M8[{unit}]") + steps
    dates = np.full(len(column), np.datetime64("NaT", "us"))
    dates[known] = when
    return pd.Series(dates, column.index, name=column.name)
