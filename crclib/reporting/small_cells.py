"""Keep small counts, which could point to a person, out of a report."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..core.patterns import too_small

_COUNTED = re.compile(r"(?<![\d,.])(?:only |Just )?(\d+) (unit|identifier)s?\b")


def masked(value: Any, least: int) -> Any:
    """Text, or any nesting of it, with phrases such as '3 units' made vague."""
    if isinstance(value, dict):
        return {
            key: None if key == "sha256" else masked(item, least) for key, item in value.items()
        }
    if isinstance(value, list):
        return [masked(item, least) for item in value]
    if not isinstance(value, str):
        return value
    return _COUNTED.sub(
        lambda m: f"fewer than {least} {m[2]}s" if 0 < int(m[1]) < least else m[0], value
    )


def masked_table(frame: pd.DataFrame, least: int) -> pd.DataFrame:
    """Blank every number in a row whose count is small, since the others would give it away."""
    hidden = np.zeros(len(frame), bool)
    for name in {"observed", "overlap", "count"} & set(frame.columns):
        hidden |= too_small(frame[name].to_numpy(), least)
    if not hidden.any():
        return frame
    numbers = frame.select_dtypes("number").columns
    frame = frame.astype(dict.fromkeys(numbers, float))
    frame.loc[hidden, numbers] = np.nan
    return frame.assign(hidden=np.where(hidden, "hidden", ""))
