"""The lists as the model sees them: its cells, and the terms that describe each cell."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import gammaln, lambertw

from ...core.captures import Captures
from ...core.patterns import Bools, Floats, Ints
from ...support.notes import Note, as_notes, coded
from ...support.wording import listing
from .copies import Sources

# Smaller lists than these are pooled into one that counts captures, so cells stay few.
_OWN_LISTS, _MOST_CELLS = 7, 4096
# Higher counts say nothing more of the unseen, and are taken as this.
_MOST_TIMES = 200
# The numbers of captures at which the shared dependence may change.
_KNOTS = np.array([2, 3, 4, 5, 6, 8, 12, 18, 27, 40])


@dataclass(frozen=True)
class Cells:
    """The observable cells. Row i of the data lies in cell `of_row[i]`.

    `names` and the columns of `histories` are the sources, largest first. `marks` has a column
    for each of the largest, and then one that counts captures on the rest. `odds` are those of
    being on each source, if the sources were independent.
    """

    names: list[tuple[str, ...]]
    histories: Bools
    marks: Floats
    of_row: Ints
    odds: Floats

    @classmethod
    def of(cls, data: Captures, names: Sources) -> "Cells":
        if not data.has_lists:
            return CountCells.of_counts(data)
        position = {name: at for at, name in enumerate(data.lists)}
        on = np.column_stack(
            [data.histories[:, [position[name] for name in each]].any(axis=1) for each in names]
        )
        times, sizes = on.sum(axis=1), data.counts @ on
        order = np.lexsort([-(data.counts * times) @ on, -sizes])
        on, sizes = on[:, order], sizes[order]
        own = min(len(names) - 1, _OWN_LISTS, int(np.log2(_MOST_CELLS / times.max() + 2)))
        pooled = on[:, own:].sum(axis=1)
        cells = np.arange(1, 2**own * (min(pooled.max() + 2, len(names) - own) + 1))
        marks = np.column_stack([cells[:, np.newaxis] >> np.arange(own) & 1, cells >> own])
        of_row = on[:, :own] @ 2 ** np.arange(own) + (pooled << own) - 1
        odds = _independent_odds(sizes, data.observed)
        return cls([names[at] for at in order], on, marks.astype(float), of_row, odds)

    @property
    def times(self) -> Floats:
        return self.marks.sum(axis=1)

    def notes(self) -> tuple[Note, ...]:
        copies = (
            f"{listing(names)} are near copies of each other, so they are taken as one list."
            for names in self.names
            if len(names) > 1
        )
        pooled = len(self.names) - self.marks.shape[1] + 1
        small = (
            f"The {pooled} smallest lists are taken to depend on each other only because some "
            "units are easier to catch."
        )
        return as_notes(copies, "near-copies") + coded({"small-lists": small * (pooled > 1)})

    def offsets(self, operating: Bools) -> Floats:
        """The log weight of each cell under independence, where only these sources operate."""
        own, counts = self.marks.shape[1] - 1, self.marks[:, -1].astype(int)
        # The ways to be on s pooled lists: the elementary symmetric polynomial of their odds.
        ways = np.r_[0, np.full(counts.max(), -np.inf)]
        for odds in self.odds[own:][operating[own:]]:
            ways[1:] = np.logaddexp(ways[1:], ways[:-1] + np.log(odds))
        logs = self.marks[:, :own] @ np.log(self.odds[:own]) + ways[counts]
        return np.where(self.marks[:, :own] @ ~operating[:own] > 0, -np.inf, logs)

    def pairs(self) -> Floats:
        """A column for each pair of lists."""
        on = self.marks > 0
        pairs = [a & b for a, b in combinations(on.T, 2)]
        return np.array(pairs, float).reshape(-1, len(on)).T

    def shared_dependence(self) -> Floats:
        """Columns in the number of captures: the dependence that all pairs share, and its changes.

        The first column is the number of pairs among up to four captures. Beyond that it bends
        less, as it does when units differ in catchability: each capture says less about a unit.
        """
        steps = np.arange(max(self.times.max() - 1, 1))[:, np.newaxis]
        starts = np.r_[0, _KNOTS[steps.max() >= _KNOTS]]
        bends = (steps >= starts) * np.minimum(1, 3 / (steps + 1))
        curves = np.pad(bends.cumsum(axis=0).cumsum(axis=0), ((2, 0), (0, 0)))
        return curves[self.times.astype(int)]


class CountCells(Cells):
    """Repeat counts, as the limit of very many small lists: a cell for each number of times."""

    @classmethod
    def of_counts(cls, data: Captures) -> "CountCells":
        times = data.times.clip(max=_MOST_TIMES)
        mean = data.counts @ times / data.observed
        rate = mean + lambertw(-mean * np.exp(-mean)).real  # That of a truncated Poisson.
        marks = np.arange(1.0, times.max() + 3)[:, np.newaxis]
        return cls([data.lists], times[:, np.newaxis], marks, times - 1, np.expm1([rate]))

    def offsets(self, operating: Bools) -> Floats:
        return np.asarray(self.times * np.log(np.log1p(self.odds[0])) - gammaln(self.times + 1))


def _independent_odds(sizes: Ints, observed: int) -> Floats:
    """At the population N for which N × Π(1 − size / N) are missed."""
    low, high = -30.0, 2 * np.log(observed) + 1
    for _ in range(50):
        middle = (low + high) / 2
        missing = np.exp(middle)
        odds = sizes / (observed - sizes + missing)
        too_few = np.log1p(odds).sum() < np.log1p(observed / missing)
        low, high = (middle, high) if too_few else (low, middle)
    # A list that saw everybody is given half a unit that it missed.
    return sizes / np.maximum(observed - sizes + missing, 0.5)
