"""Dependent rounding on a bipartite graph (Gandhi, Khuller, Parthasarathy and Srinivasan 2006)."""

import numpy as np

from ..core.patterns import Bools, Floats, Ints
from ..support.compiling import compiled

_WHOLE = 1e-9


@compiled()
def round_together(ends: Ints, chances: Floats, luck: Floats) -> Bools:
    """Choose each edge with its chance, so that each node's count is its expected one, rounded.

    `ends` has a column per edge, and `luck` a uniform number for each. Along a cycle or a longest
    path of undecided edges, chances move alternately up and down until one of them is decided.
    """
    edges, nodes, values = len(chances), ends.ravel(), chances.copy()
    # Slot s is one end of edge s % edges. Each node's slots are chained, and decided ones drop out.
    first, following = np.full(2 * edges, -1), np.empty(2 * edges, np.int64)
    for slot in range(2 * edges):
        following[slot], first[nodes[slot]] = first[nodes[slot]], slot
    reached, visited, path = (
        np.full(2 * edges, -1),
        np.empty(edges + 1, np.int64),
        np.empty(edges, np.int64),
    )
    moves = 0
    for start in range(edges):
        node = nodes[start]
        while _WHOLE < values[start] < 1 - _WHOLE:
            length, from_dead_end = 0, False
            while reached[node] < 0:
                reached[node], visited[length] = length, node
                slot, previous = first[node], -1
                while slot >= 0:
                    if not _WHOLE < values[slot % edges] < 1 - _WHOLE:
                        if previous < 0:
                            first[node] = following[slot]
                        else:
                            following[previous] = following[slot]
                    elif length and slot % edges == path[length - 1]:
                        previous = slot
                    else:
                        break
                    slot = following[slot]
                if slot >= 0:
                    path[length], node = slot % edges, nodes[(slot + edges) % (2 * edges)]
                    length += 1
                elif not from_dead_end:
                    reached[visited[: length + 1]] = -1
                    length, from_dead_end = 0, True
            chosen = path[reached[node] if reached[node] < length else 0 : length]
            reached[visited[:length]], reached[node] = -1, -1
            up, down = 1.0, 1.0
            for place, edge in enumerate(chosen):
                room = values[edge] if place % 2 else 1 - values[edge]
                up, down = min(up, room), min(down, 1 - room)
            step = up if luck[moves] * (up + down) < down else -down
            for place, edge in enumerate(chosen):
                values[edge] += -step if place % 2 else step
            moves, node = moves + 1, nodes[start]
    return values > 0.5
