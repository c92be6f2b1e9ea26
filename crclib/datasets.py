"""The published tables that ship with crclib."""

import pandas as pd

from .bundled import bundled_folder
from .captures import Captures
from .errors import DataError
from .wording import unknown

_LISTS = {
    "birds": ["2009", "2010", "2011"],
    "census": ["E", "P", "A"],
    "ipd": ["N", "S", "H"],
    "multiple_sclerosis": ["LR", "RHIS", "MRD"],
    "wtc": ["volunteers", "employers", "passes"],
}


def load(name: str) -> Captures:
    """Load a table that ships with crclib. data/README.md gives each one's source and terms.

    Parameters
    ----------
    name : {"birds", "census", "ipd", "multiple_sclerosis", "wtc"}

    Examples
    --------
    >>> load("wtc")
    Captures(8,965 units on 3 lists: volunteers, employers and passes)
    """
    if not isinstance(name, str) or name not in _LISTS:
        raise DataError(f"{unknown('data set', name, _LISTS)} For a file, use crclib.read.")
    frame = pd.read_csv(bundled_folder("data") / f"{name}.csv")
    data = Captures.from_frame(frame, _LISTS[name], "count")
    return data._with_origin(source=f"crclib's {name} table")
