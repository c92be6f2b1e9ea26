"""Units with a missing covariate, which may lie at any of several points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.captures import Captures, tally
from ...core.patterns import Bools, Floats, Ints, distinct
from ..covariates.filling import dealt_out
from .design import Design
from .grid import Grid

_LEAST_DONORS = 10


@dataclass(frozen=True)
class Counts:
    """`known` counts the units with no gap, by point and cell.

    The others come in classes of the same cell and bins: `sizes` of them in each of `cells`.
    `places` marks the points at which a class may lie, and `class_of` has each row's, or −1.
    """

    known: Floats
    sizes: Floats
    cells: Ints
    places: scipy.sparse.csr_array
    class_of: Ints

    @classmethod
    def of(cls, counts: Ints, rows: Ints, design: Design) -> Counts:
        whole, cell = (rows >= 0).all(axis=1), design.cells.of_row
        known = np.zeros(design.offsets.shape)
        np.add.at(known, (distinct(rows[whole].T, whole.sum())[1], cell[whole]), counts[whole])
        first, which = distinct([*rows[~whole].T, cell[~whole]], (~whole).sum())
        bins, cells, possible = rows[~whole][first], cell[~whole][first], design.offsets > -np.inf
        donors = [
            _donors(design.grid, own, possible[:, at]) for own, at in zip(bins, cells, strict=True)
        ]
        ends = np.cumsum([0, *map(len, donors)])
        points = np.concatenate([np.empty(0, int), *donors])
        places = scipy.sparse.csr_array((np.ones(ends[-1]), points, ends), (len(cells), len(known)))
        class_of = np.full(len(rows), -1)
        class_of[~whole] = which
        return cls(known, np.bincount(which, counts[~whole]).astype(float), cells, places, class_of)

    def spread(self, expected: Floats) -> tuple[scipy.sparse.csr_array, Floats]:
        """Each class's chance of lying at each point, and its expected count over them all."""
        chances = self.places.copy()
        each = np.arange(len(self.cells)).repeat(np.diff(chances.indptr))
        weights = expected[chances.indices, self.cells[each]] + 1e-300
        totals = np.bincount(each, weights).astype(float)
        chances.data = weights / totals[each]
        return chances, totals

    def allotted(self, chances: scipy.sparse.csr_array) -> Floats:
        """The units with gaps, by point and cell."""
        classes, shape = np.arange(len(self.cells)), (len(self.cells), self.known.shape[1])
        by_cell = scipy.sparse.csr_array((self.sizes, (classes, self.cells)), shape)
        return np.asarray((chances.T @ by_cell).toarray())

    def lost_information(
        self, design: Design, chances: scipy.sparse.csr_array, means: Floats
    ) -> tuple[Floats, Floats, Callable[[Floats], Floats]]:
        """What the gaps cost, by the identity of Louis (1982).

        The unknowns are the coefficients and the log number seen at each point. Returns the
        information lost on the first, the part that links the two, and a solver for what remains
        on the second. `means` holds each point's mean row of the design.
        """
        allotted, sizes = self.allotted(chances), self.sizes[:, np.newaxis]
        sums, centres = design.sums(allotted), allotted.sum(axis=1, keepdims=True) * means
        terms, roles = design.terms[self.cells], design.roles[self.cells]
        scores = design.rows(terms, chances @ design.grid.columns, roles) - chances @ means
        lost = design.squares(allotted) - sums.T @ means - means.T @ (sums - centres)
        # The remaining information is diagonal plus CᵀNC, which is dense; this form of it is not.
        corners = (
            scipy.sparse.diags_array(self.known.sum(axis=1)),
            scipy.sparse.diags_array(-1 / self.sizes),
        )
        system = scipy.sparse.block_array(
            [[corners[0], chances.T], [chances, corners[1]]], format="csc"
        )
        factors = scipy.sparse.linalg.splu(
            system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
        )

        def solve(right: Floats) -> Floats:
            padded = np.concatenate([right, np.zeros((len(sizes), *right.shape[1:]))])
            return np.asarray(factors.solve(padded)[: len(right)])

        link = sums - centres - chances.T @ (sizes * scores)
        return lost - scores.T @ (sizes * scores), link, solve


def _donors(grid: Grid, bins: Ints, possible: Bools) -> Ints:
    """The points that agree with the known bins, or the nearest where those are too few."""
    distances = np.where(possible, 0, np.inf)
    for axis, own, others in zip(grid.axes, bins, grid.bins.T, strict=True):
        if own >= 0:
            apart = (others - own) / len(axis.values)
            distances += apart != 0 if axis.starts is None else apart**2
    # Another level of a category is a last resort, but a neighbouring number is not.
    nearest = np.sort(distances)[:_LEAST_DONORS]
    return np.flatnonzero(distances <= nearest[nearest < np.floor(nearest[0]) + 1].max())


def filled(data: Captures, grid: Grid, counts: Counts, expected: Floats) -> Captures:
    """The data with each gap filled from the fitted counts, for reporting groups."""
    if not len(counts.sizes):
        return data
    chances, _ = counts.spread(expected)
    rows, donors, sizes = [], [], []
    for turn, row in enumerate(np.flatnonzero(counts.class_of >= 0)):
        span = slice(*chances.indptr[counts.class_of[row] :][:2])
        shares = dealt_out(data.counts[row], chances.data[span], turn)
        donors.append(chances.indices[span][shares > 0])
        sizes.append(shares[shares > 0])
        rows.append(np.full(len(sizes[-1]), row))
    whole = np.flatnonzero(counts.class_of < 0)
    row_of, points = np.concatenate([whole, *rows]), np.concatenate([0 * whole, *donors])
    frame = data.covariates.iloc[row_of].reset_index(drop=True)
    for axis, bins in zip(grid.axes, grid.bins[points].T, strict=True):
        frame[axis.name] = frame[axis.name].fillna(axis.values.iloc[bins].reset_index(drop=True))
    numbers = np.concatenate([data.counts[whole], *sizes])
    return tally(data.lists, data.histories[row_of], numbers, frame, data.origin)
