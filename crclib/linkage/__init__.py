"""Records that are matched with mistakes (Kurtz 2014, chapter 7).

Turn a linker's clusters into captures, or carry its match probabilities into the estimate.

>>> import crclib as crc
>>> import pandas as pd
>>> records = pd.DataFrame({"person": [1, 1, 2, 3], "list": ["A", "B", "A", "B"]})
>>> crc.linkage.from_clusters(records, "person", "list")
Captures(3 units on 2 lists: A and B)
"""

from .clusters import error_rates, from_clusters, single_linkage
from .uncertainty import draw_clusters, estimate_over_draws, expected_counts

__all__ = [
    "draw_clusters",
    "error_rates",
    "estimate_over_draws",
    "expected_counts",
    "from_clusters",
    "single_linkage",
]
