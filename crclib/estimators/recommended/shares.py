"""How the missing count is shared among the covariate points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from ...core.patterns import Floats
from ...core.values import coordinates, is_time
from .design import Design
from .grid import Axis


@dataclass(frozen=True)
class GroupDoubt:
    """What no data can say of one group against another. Real studies set these.

    Each group's missing count has a factor of its own, whose log is Student's t with this `scale`
    and `tail` degrees of freedom. A share, `pull`, of each fitted difference is put down to that
    factor, but never more than the factor's scale. With `odd`, the scale grows with how
    differently the lists reach the group, since that is where real estimates go most wrong.
    """

    scale: float = 0.3
    tail: float = 4
    pull: float = 0.2
    odd: float = 1


@dataclass(frozen=True)
class Shares:
    """The model at the points of `design`, where these numbers were `seen`."""

    design: Design
    seen: Floats
    coefficients: Floats
    covariance: Floats
    doubt: GroupDoubt

    @cached_property
    def _logs(self) -> Floats:
        """The log missing count at each point, up to a constant.

        A difference that is owed to a list that did not operate is not in doubt.
        """
        design, doubt = self.design, self.doubt
        offsets = design.cells.offsets(np.ones(len(design.cells.names), bool))
        rates, ordinary = (
            -logsumexp(each.logs(self.coefficients), axis=1)
            for each in (design, Design(design.cells, design.grid, offsets))
        )
        pulled = doubt.pull * (ordinary - np.average(ordinary, weights=self.seen))
        return np.asarray(np.log(self.seen) + rates - pulled.clip(-doubt.scale, doubt.scale))

    def per_unit(self, own: Floats | float = 0) -> Floats:
        """The share of the missing count for each unit seen."""
        return np.asarray(softmax(self._logs + own, axis=-1) / self.seen)

    def draws(self, rng: np.random.Generator, size: int) -> Floats:
        """`per_unit` with a row per draw, moved by chance and by each group's own doubt."""
        design = self.design
        chance = rng.normal(size=(size, len(self.coefficients))) @ self._chance
        own = np.zeros(chance.shape)
        for axis, bins in zip(design.grid.axes, design.grid.bins.T, strict=True):
            shapes = _shapes(axis)
            factors = rng.standard_t(self.doubt.tail, (size, shapes.shape[1]))
            own += (self.doubt.scale * factors @ shapes.T)[:, bins]
        return self.per_unit(own * self._oddness) * np.exp(chance.clip(-20, 20))

    @cached_property
    def _oddness(self) -> Floats:
        """A factor on the doubt at points where some list's reach is far from its usual one."""
        reach = self.design.shares(self.coefficients) @ self.design.cells.marks
        usual = np.average(reach, axis=0, weights=self.seen)
        apart = np.sqrt(np.log((reach + 0.01) / (usual + 0.01)) ** 2 @ usual / usual.sum())
        return np.asarray(1 + self.doubt.odd * apart)

    @cached_property
    def _chance(self) -> Floats:
        values, vectors = np.linalg.eigh(self.covariance)
        # The symmetric root is unique, so the draws do not depend on the linear algebra library.
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        return np.asarray(root @ self.design.sums(self.design.shares(self.coefficients)).T)


def _shapes(axis: Axis) -> Floats:
    """The ways in which the factors may vary along an axis, with a row of length 1 per bin.

    Along years, half the variance at the ends is a slow drift, which no number of years averages
    away. A number's smooth waves hold one already.
    """
    shapes = np.eye(len(axis.values)) if axis.starts is None else axis.terms[-1]
    if axis.starts is None and is_time(axis.values):
        places = coordinates(axis.values)
        shapes = np.column_stack([shapes, 2 * (places - places[0]) / (np.ptp(places) or 1) - 1])
    return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))
