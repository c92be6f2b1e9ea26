"""Rows that only add up the others."""

import numpy as np
import pandas as pd

from ..core.columns import as_counts, convert, fold, text_columns
from ..support.wording import words_in
from .grid import TOTAL
from .sheet import Sheet

_EVERYONE = words_in("all both overall combined tous ensemble alle beide todos ambos") | {
    "both sexes",
    "all ages",
}


def leave_out_total_blocks(sheet: Sheet, count: str) -> None:
    """Rows for a stratum called Total or All repeat the units of all the others."""
    for name in [name for name in text_columns(sheet.frame) if name != count]:
        if (total := is_total(sheet.frame[name])).any():
            counts = as_counts(sheet.frame[count], sheet.decimal) * sheet.repeats(sheet.frame.index)
            if counts[total].sum() in (counts[~total].sum(), 2 * counts[~total].sum()):
                sheet.leave_out(total, "a total")


def is_total(column: pd.Series) -> np.ndarray:
    words = convert(column, fold)
    return convert(words, lambda word: bool(TOTAL.fullmatch(word)) or word in _EVERYONE).to_numpy(
        bool
    )
