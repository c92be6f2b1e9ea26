"""Lists that are near copies of each other, and so count as one source."""

import numpy as np

from ...core.captures import Captures
from ...core.patterns import components

Sources = tuple[tuple[str, ...], ...]

# Two lists' disagreement is the units on just one, over those on both or on neither, whichever
# are fewer; so lists that are merely nearly complete do not count as copies. They are copies
# under the first figure, and separate over the second.
_COPIES, _SEPARATE = 0.05, 0.2


def groupings(data: Captures, merge: bool = True) -> dict[Sources, float]:
    """Each way to group the lists that saw anybody, with its weight, heaviest first.

    The weights average over where the line is drawn, so that no result jumps at it.
    """
    if not data.has_lists:
        return {(data.lists,): 1.0}
    shared = data.overlap()
    names = np.array(sorted(name for name in data.lists if shared.loc[name, name]), dtype=object)
    if not merge:
        return {tuple((name,) for name in names): 1.0}
    both = shared.loc[names, names].to_numpy()
    apart = np.add.outer(np.diag(both), np.diag(both)) - 2 * both
    disagreement = apart / np.maximum(np.minimum(both, data.observed - both - apart), 0.5)
    lines = np.unique([_COPIES, _SEPARATE, *disagreement.clip(_COPIES, _SEPARATE).ravel()])
    weights: dict[Sources, float] = {}
    for line, width in zip(lines, np.diff(lines) / (_SEPARATE - _COPIES), strict=False):
        number, source_of = components(disagreement <= line)
        if number == 1:  # Every list holds every unit, which says that none is missing.
            source_of = np.arange(len(names))
        sources = tuple(tuple(names[source_of == each]) for each in np.unique(source_of))
        weights[sources] = weights.get(sources, 0) + width
    return dict(sorted(weights.items(), key=lambda item: -item[1]))
