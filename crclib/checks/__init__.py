"""Does an estimate hold up when its data or its assumption are changed?

Each check returns a table to set beside the estimate, such as that from each pair of lists alone.

>>> import crclib as crc
>>> crc.checks.pairwise(crc.load("wtc")).population.round().tolist()
[17723.0, 13652.0, 9580.0]
"""

from .accumulation import accumulation
from .matching import match_errors
from .regrouping import pairwise, with_pairs_merged, without_each_list

__all__ = ["accumulation", "match_errors", "pairwise", "with_pairs_merged", "without_each_list"]
