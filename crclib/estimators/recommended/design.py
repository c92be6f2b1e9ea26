"""The log-linear model at every point, and the priors on its coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from ...core.patterns import Bools, Floats, Ints
from .cells import Cells
from .grid import Grid

# Coefficients are normal around zero, in blocks that share a scale. Each scale has a typical
# value, on the log odds, and a weight: how many coefficients' worth of evidence that value is.
_KINDS = {
    # How far a list's odds are from those under independence. This only keeps them finite.
    "list": (12.0, 1e9),
    "shared dependence": (0.5, 3),
    "change in dependence": (0.2, 3),
    # Each pair is a block of its own, so one strong link does not loosen the others.
    "pair": (0.25, 2),
    "effect on all lists": (0.3, 1),
    "effect on one list": (0.15, 1),
    "effect on dependence": (0.1, 8),
}
# Two lists leave this much of the log missing count's variance to the priors on their pair.
BLIND_VARIANCE = _KINDS["shared dependence"][0] ** 2 + _KINDS["pair"][0] ** 2


@dataclass(frozen=True)
class Priors:
    """`block` gives each coefficient's block. The other arrays have an entry per block.

    The priors `on_dependence` are those that settle what lists cannot show of their dependence.
    """

    block: Ints
    typical: Floats
    weight: Floats
    on_dependence: Bools


@dataclass(frozen=True)
class Design:
    """A cell's log count, against the unseen cell, is its offset, its terms and its effects.

    The terms are the same at every point. An effect is a covariate's column times a role: being
    on one list, the number of lists, or their shared dependence.
    """

    cells: Cells
    grid: Grid
    offsets: Floats
    independent: bool = False

    @cached_property
    def terms(self) -> Floats:
        return np.hstack([self.cells.marks, self.cells.shared_dependence(), self.cells.pairs()])

    @cached_property
    def roles(self) -> Floats:
        cells = self.cells
        return np.column_stack([cells.marks, cells.times, cells.shared_dependence()[:, 0]])

    def priors(self) -> Priors:
        lists, changes = self.cells.marks.shape[1], self.cells.shared_dependence().shape[1] - 1
        blocks = [("list", 0)] * lists + [("shared dependence", 0)]
        blocks += [("change in dependence", 0)] * changes
        blocks += [("pair", at) for at in range(self.terms.shape[1] - len(blocks))]
        roles = ["effect on one list"] * lists + ["effect on all lists", "effect on dependence"]
        blocks += [(role, term) for term in self.grid.term_of_column() for role in roles]
        number = {block: at for at, block in enumerate(dict.fromkeys(blocks))}
        typical, weight = np.array([_KINDS[kind] for kind, _ in number]).T
        on_dependence = np.array(
            [not kind.endswith((" all lists", " one list")) for kind, _ in number]
        )
        if self.independent:
            held = np.array([kind.endswith(("dependence", "pair")) for kind, _ in number])
            typical[held], weight[held] = 1e-6, 1e9
        return Priors(np.array([number[block] for block in blocks]), typical, weight, on_dependence)

    def typical_pair(self, coefficients: Floats) -> float:
        """The log odds ratio of two lists among the units on no other.

        It is a harmonic mean of odds ratios, weighted by size, so one strong link counts little.
        """
        lists, end = self.cells.marks.shape[1], self.terms.shape[1]
        if lists == 1:
            return float(coefficients[1])
        sizes = np.add.reduceat(self.cells.odds / (1 + self.cells.odds), range(lists))
        weights = np.outer(sizes, sizes)[np.triu_indices(lists, 1)]
        own = -logsumexp(-coefficients[end - len(weights) : end], b=weights / weights.sum())
        return float(coefficients[lists] + own)

    def logs(self, coefficients: Floats) -> Floats:
        """The log count of each cell at each point, relative to the unseen cell."""
        own, effects = np.split(coefficients, [self.terms.shape[1]])
        by_role = self.grid.columns @ effects.reshape(-1, self.roles.shape[1])
        return self.offsets + self.terms @ own + by_role @ self.roles.T

    def shares(self, coefficients: Floats) -> Floats:
        return np.asarray(softmax(self.logs(coefficients), axis=1))

    def rows(self, terms: Floats, columns: Floats, roles: Floats) -> Floats:
        """Rows of the full design matrix, from their three parts."""
        effects = columns[:, :, np.newaxis] * roles[:, np.newaxis]
        return np.hstack([terms, effects.reshape(len(terms), -1)])

    def sums(self, weights: Floats) -> Floats:
        """At each point, the design's rows added up over the cells with these weights."""
        return self.rows(weights @ self.terms, self.grid.columns, weights @ self.roles)

    def squares(self, weights: Floats) -> Floats:
        """XᵀWX over all points and cells, without ever forming X."""
        terms, roles, columns = self.terms, self.roles, self.grid.columns
        width, number = columns.shape[1], roles.shape[1]
        mixed = np.empty((width, number, terms.shape[1]))
        effects, by_column = np.empty((width, number, width, number)), columns.T @ weights
        for first, role in enumerate(roles.T if width else ()):
            mixed[:, first] = by_column * role @ terms
            for second, both in enumerate(role * roles.T[: first + 1] @ weights.T):
                block = columns.T * both @ columns
                effects[:, first, :, second] = effects[:, second, :, first] = block
        side, size = mixed.reshape(-1, terms.shape[1]), width * number
        top = terms.T * weights.sum(axis=0) @ terms
        return np.block([[top, side.T], [side, effects.reshape(size, size)]])
