"""One fit of the model, and what it says of the total and the groups."""

from collections.abc import Sequence

import numpy as np

from ...core.captures import Captures
from ...core.patterns import Ints
from ...support.notes import as_notes
from ..covariates.points import Points
from .absences import Absences
from .cells import Cells
from .design import BLIND_VARIANCE, Design
from .doubt import Reading
from .gaps import Counts, filled
from .grid import Grid, bins_of
from .laplace import posterior
from .shares import GroupDoubt, Shares

# Where the cells near the unseen one are empty, the posterior is cut off on one side, and
# Laplace's method would make it far too wide.
_MOST_VARIANCE = 4.0
# Lists that leave this share of what two would leave count as showing no dependence.
_NEARLY = 0.86


class Model:
    def __init__(
        self,
        data: Captures,
        cells: Cells,
        names: Sequence[str],
        strata: Sequence[str],
        independent: bool = False,
        cross: Sequence[str] = (),
    ) -> None:
        self.data, self.cells, self.names = data, cells, names
        self.grid, rows = Grid.of(data, names, strata, cells, cross)
        self.absences = Absences.of(data, cells, self.grid.axes, rows)
        self.design = Design(cells, self.grid, self.absences.offsets(self.grid), independent)
        self.counts = Counts.of(data.counts, rows, self.design)
        self.posterior = posterior(self.design, self.counts)

    def reading(self) -> Reading:
        fit, cells = self.posterior, self.cells
        variance = float(fit.gradient @ fit.covariance @ fit.gradient + fit.noise)
        unlearnt = float(fit.gradient @ fit.unlearnt @ fit.gradient)
        blindness = min(unlearnt / (_NEARLY * BLIND_VARIANCE), 1)
        cut = min(_MOST_VARIANCE / variance, 1)
        escape = -np.log1p(cells.odds).sum()
        independent = np.log(self.data.observed) + escape - np.log(-np.expm1(escape))
        return Reading(
            log_missing=max(fit.log_missing, -20),
            variance=cut * variance,
            blindness=blindness,
            unknown=cut * blindness * min(unlearnt, BLIND_VARIANCE),
            dependence=self.design.typical_pair(fit.coefficients),
            explained=float(fit.log_missing - independent),
            seen_once=float(self.data.counts @ (cells.histories.sum(axis=1) == 1)),
        )

    def shares(self, doubt: GroupDoubt) -> tuple[Points, Ints, Shares]:
        """The data's own points with gaps filled, each one's place on a grid, and its shares."""
        fit, axes = self.posterior, self.grid.axes
        points = Points.of(filled(self.data, self.grid, self.counts, fit.expected), self.names)
        grid, on_grid = Grid.through(axes, bins_of(axes, points.values), self.grid.cross)
        design = Design(self.cells, grid, self.absences.offsets(grid))
        chance = fit.covariance - self.reading().blindness * fit.unlearnt
        seen = np.bincount(on_grid, points.sizes).astype(float)
        return points, on_grid, Shares(design, seen, fit.coefficients, chance, doubt)

    def notes(self) -> tuple[str, ...]:
        absent, small = self.absences.notes, self.grid.notes()
        return self.cells.notes() + as_notes(absent, "absent") + as_notes(small, "small-groups")
