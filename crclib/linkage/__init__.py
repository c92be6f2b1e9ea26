"""Records that are matched with mistakes (Kurtz 2014, chapter 7)."""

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
