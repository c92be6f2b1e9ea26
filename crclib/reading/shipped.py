"""The real data that ship with crclib."""

import pandas as pd

from ..core.captures import Captures, with_origin
from ..support.bundled import bundled_folder
from ..support.errors import DataError
from ..support.wording import unknown

SHIPPED = {
    "birds": ["2009", "2010", "2011"],
    "bci": ["plot1", "plot2", "plot3"],
    "prinia": [f"week{week:02}" for week in range(1, 20)],
    "scotland": ["social", "hospital", "treatment", "hepatitis"],
    "census": ["E", "P", "A"],
    "ipd": ["N", "S", "H"],
    "multiple_sclerosis": ["LR", "RHIS", "MRD"],
    "wtc": ["volunteers", "employers", "passes"],
}


def load(name: str) -> Captures:
    """Load a real table that ships with crclib.

    Each one's source and terms are in the installed package, in `crclib/data/README.md`. Cite the
    original study. "bci", "prinia" and "scotland" are under the GPL.

    Parameters
    ----------
    name : str
        One of these:

        - "bci": tree species in three plots in Panama, with their `rank` by abundance.
        - "birds": species in three years of the North American Breeding Bird Survey.
        - "census": men on a US census, its follow-up survey and an administrative list.
        - "ipd": cases of invasive pneumococcal disease, on three lists.
        - "multiple_sclerosis": patients in Lorraine, on three lists.
        - "prinia": birds caught in Hong Kong over 19 weeks, with wing `length` and `fat`.
        - "scotland": people who inject drugs, on four lists, by `region`, `gender` and `age`.
        - "wtc": survivors of the World Trade Center attack, on three lists.

    Returns
    -------
    Captures
        With the covariates named above.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.load("wtc")
    Captures(8,965 units on 3 lists: volunteers, employers and passes)
    """
    if not isinstance(name, str) or name not in SHIPPED:
        raise DataError(f"{unknown('data set', name, SHIPPED)} For a file, use crclib.read.")
    frame = pd.read_csv(bundled_folder("data") / f"{name}.csv")
    if name == "bci":
        # The file counts trees in 50 plots. Rank the species of the first three by abundance.
        trees = frame[SHIPPED[name]].loc[lambda plots: plots.any(axis=1)]
        frame = (trees > 0).assign(rank=trees.sum(axis=1).rank())
    data = Captures.from_frame(frame, SHIPPED[name], "count" if "count" in frame else None)
    return with_origin(data, source=f"crclib's {name} table")
