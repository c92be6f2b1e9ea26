"""Does an estimate hold up when its data or its assumption are changed?"""

from .accumulation import accumulation
from .matching import match_errors
from .regrouping import pairwise, with_pairs_merged, without_each_list

__all__ = ["accumulation", "match_errors", "pairwise", "with_pairs_merged", "without_each_list"]
