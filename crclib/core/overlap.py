"""What the way the lists overlap says about any estimate made from them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..support.errors import NotEstimable
from ..support.notes import Count, Note, as_notes, coded
from ..support.wording import counted, listing
from .captures import Captures, Totals, require_data
from .patterns import Bools, Ints, components

FEW_RECAPTURES = 10
_MOST_PAIR_NOTES = 5
_MOST_UNION_GAP = 0.02


def recaptured(data: Captures) -> int:
    """The number of units seen more than once; or, where only that is known, of recaptures."""
    if isinstance(data, Totals):
        return int(data.recaptures.sum())
    return int(data.counts[data.histories.sum(axis=1) > 1].sum())


def largest_lists(data: Captures, most: int = 8) -> list[str]:
    sizes = dict(zip(data.lists, data.counts @ data.histories, strict=True))
    return sorted(sizes, key=lambda name: (-sizes[name], name))[:most]


def no_overlap_message(data: Captures) -> str:
    if not data.has_lists:
        return "No unit was seen more than once, so the data set no upper limit on the population."
    return (
        f"The lists {listing(data.lists)} do not overlap: no unit is on more than one, "
        "so the data set no upper limit on the population."
    )


def require_overlap(data: Captures) -> None:
    require_data(data)
    if not recaptured(data):
        raise NotEstimable(no_overlap_message(data))


def unions(histories: Bools, counts: Ints, lists: Sequence[str]) -> dict[str, list[str]]:
    """The lists that are two or more others put together, and those others."""
    shared = (histories.T * counts.astype(float)) @ histories
    sizes, seen, found = np.diag(shared), counts @ histories.any(axis=1), {}
    for at, size in enumerate(sizes):
        # Nearly complete lists hold each other by chance, so the units off the list count too.
        slack = _MOST_UNION_GAP * min(size, seen - size)
        inside = (sizes - shared[at] <= slack) & (shared[at] > sizes / 2) & (sizes < size - slack)
        by_chance = size < 2 * FEW_RECAPTURES or sizes[inside].sum() > 2 * size
        if inside.sum() > 1 and not by_chance:
            apart = counts @ (histories[:, inside].any(axis=1) != histories[:, at])
            if apart <= slack:
                found[lists[at]] = [name for name, part in zip(lists, inside, strict=True) if part]
    return found


def overlap_notes(data: Captures) -> Sequence[str]:
    """Notes on empty, identical, nested and disconnected lists."""
    if not data.has_lists:
        return ()
    shared = data.overlap().to_numpy()
    sizes, names = np.diag(shared), np.array(data.lists, dtype=object)
    used = np.flatnonzero(sizes)
    notes: dict[str, str] = {}
    if len(used) < len(names):
        notes["empty-list"] = (
            f"Nobody is on {listing(names[sizes == 0], 'or')}. Leave such a list out, unless it "
            "is a real occasion with no captures."
        )

    twice = recaptured(data)
    if twice == 0:
        return coded(notes | {"no-overlap": no_overlap_message(data)})
    if twice < FEW_RECAPTURES:
        notes["little-overlap"] = Note(
            "The estimate rests on ",
            Count(twice),
            " seen more than once. One match more or fewer would move it a long way.",
        )
    if (sizes == data.observed).all():
        notes["all-seen"] = (
            f"Every unit is on all of {listing(names)}. Check that they are not copies."
        )
        return coded(notes)

    groups, group_of = components(shared[np.ix_(used, used)] > 0)
    if groups > 1:
        parts = "; ".join(listing(names[used[group_of == group]]) for group in range(groups))
        notes["disconnected"] = (
            f"The lists fall into {groups} groups that share nobody ({parts}). "
            "They may cover different populations."
        )
    nested: list[str] = []
    for pair in combinations(used, 2):
        small, large = sorted(pair, key=sizes.__getitem__)
        # Among many occasions, a list of a few units lies inside another by chance.
        if len(names) > 5 and sizes[small] < 5:
            continue
        if shared[small, large] == sizes[large]:
            same = f"{names[small]} and {names[large]} hold exactly the same units, so they are "
            nested += coded({"near-copies": same + "not separate sources. Use only one of them."})
        elif shared[small, large] == sizes[small]:
            nested.append(
                f"Every unit on {names[small]} is also on {names[large]}. "
                "If one list feeds the other, they are not separate sources."
            )
    if (more := len(nested) - _MOST_PAIR_NOTES) > 0:
        nested[_MOST_PAIR_NOTES:] = [
            f"One list lies inside another in {counted(more, 'more pair')}."
        ]
    return coded(notes) + as_notes(nested, "nested")
