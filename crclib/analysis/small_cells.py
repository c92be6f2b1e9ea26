"""Keep small counts, which could point to a person, out of a report's tables."""

import numpy as np
import pandas as pd

from ..core.captures import Captures
from ..core.patterns import Bools, too_small
from ..support.errors import DataError


def require_enough(data: Captures, least: int) -> None:
    if data.observed < least:
        raise DataError("The whole report is about fewer than hide_below. Use more data.")


def masked_table(frame: pd.DataFrame, least: int) -> pd.DataFrame:
    """Blank every number in a row whose count is small, since the others would give it away."""
    hidden = hidden_rows(frame, least)
    if not hidden.any():
        return frame
    numbers = frame.select_dtypes("number").columns
    frame = frame.astype(dict.fromkeys(numbers, float))
    frame.loc[hidden, numbers] = np.nan
    return frame.assign(hidden=np.where(hidden, "hidden", ""))


def hidden_rows(frame: pd.DataFrame, least: int) -> Bools:
    hidden = np.zeros(len(frame), bool)
    for name in {"observed", "overlap", "count"} & set(frame.columns):
        hidden |= too_small(frame[name].to_numpy(), least)
    return hidden


def has_small_pattern(data: Captures, least: int, groups: pd.Series | None = None) -> bool:
    """If so, the lists' sizes and overlaps stay hidden too: the small count would follow."""
    if least < 2:
        return False
    if not data.has_lists and groups is None:
        return bool(hidden_rows(data.sizes(), least).any())
    which = np.unique(data.histories, axis=0, return_inverse=True)[1]
    keys = [which] if groups is None else [which, groups]
    return bool(pd.Series(data.counts).groupby(keys, observed=True).sum().min() < least)


def masked_accounting(data: Captures, least: int) -> pd.Series:
    """The account of rows, or only its total if a line or a difference of lines is small."""
    lines = data.accounting()
    numbers = np.r_[lines, lines["units observed"] - lines["rows used"]]
    return lines[["units observed"]] if ((numbers > 0) & (numbers < least)).any() else lines
