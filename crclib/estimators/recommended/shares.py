"""How the missing count is shared among the covariate points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from ...core.patterns import Floats
from .design import Design

# Each group has an untestable factor of its own, and this is the standard deviation of its log.
GROUP_DOUBT = 0.5


@dataclass(frozen=True)
class Shares:
    """The model at the points of `design`, where these numbers were `seen`."""

    design: Design
    seen: Floats
    coefficients: Floats
    covariance: Floats
    doubt: float

    @cached_property
    def _logs(self) -> tuple[Floats, Floats]:
        """The log rate of missingness, and the part of it that is owed to the covariates.

        The rest is owed to lists that did not operate, which is not in doubt.
        """
        design = self.design
        offsets = design.cells.offsets(np.ones(len(design.cells.names), bool))
        rates, ordinary = (
            -logsumexp(each.logs(self.coefficients), axis=1)
            for each in (design, Design(design.cells, design.grid, offsets))
        )
        return rates, ordinary - np.average(ordinary, weights=self.seen)

    @cached_property
    def kept(self) -> float:
        """The share of the fitted differences that is taken as real.

        In real studies most of a difference is not there: the groups' own factors can explain
        it. Half is kept where the log rates spread twice as widely as those factors. More is
        kept if the rates would otherwise move further than the factors allow, as when one small
        group's many missing would be handed to groups that are nearly complete.
        """
        variance = np.average(self._logs[1] ** 2, weights=self.seen) + 1e-12
        options = np.linspace(1, variance / (variance + (2 * self.doubt) ** 2), 21)
        logs = np.log(self.per_unit(options) + 1e-300)
        moves = np.sqrt(np.average((logs - logs[0]) ** 2, axis=1, weights=self.seen))
        return float(np.interp(self.doubt, np.maximum.accumulate(moves), options))

    def per_unit(self, kept: Floats | float, own: Floats | float = 0) -> Floats:
        """The share of the missing count for each unit seen, with a row per value of `kept`."""
        rates, differences = self._logs
        logs = np.log(self.seen) + rates + own - np.multiply.outer(1 - kept, differences)
        return np.asarray(softmax(logs, axis=-1) / self.seen)

    def draws(self, rng: np.random.Generator, size: int) -> Floats:
        """`per_unit` with a row per draw, moved by chance and by each group's own doubt."""
        design = self.design
        values, vectors = np.linalg.eigh(self.covariance)
        # The symmetric root is unique, so the draws do not depend on the linear algebra library.
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        means = design.sums(design.shares(self.coefficients))
        chance = rng.normal(size=(size, len(root))) @ root @ means.T
        own = np.zeros(chance.shape)
        for axis, bins in zip(design.grid.axes, design.grid.bins.T, strict=True):
            shapes = np.eye(len(axis.values)) if axis.starts is None else axis.terms[-1]
            shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
            own += (self.doubt * rng.normal(size=(size, shapes.shape[1])) @ shapes.T)[:, bins]
        return self.per_unit(ndtr(ndtri(self.kept) + rng.normal(size=size)), own) * np.exp(
            chance.clip(-20, 20)
        )
