"""Huggins's likelihood for captures, conditional on being seen at all.

Arrays have a row per covariate point and a column per list.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit, logit

from ...core.patterns import Floats
from .regression import Evaluation


@dataclass(frozen=True)
class Catches:
    """The units seen at each point, and those that each list caught.

    A behavioural response also needs the units that each list was the `first` to catch.
    """

    sizes: Floats
    caught: Floats
    first: Floats | None = None


@dataclass(frozen=True)
class Regression:
    """Coefficients run list by list over the first `own` columns, then over the shared ones.

    With `behaviour`, a last one is added to the log odds of a unit that was caught before.
    """

    columns: Floats
    lists: int
    own: int
    behaviour: bool = False

    @property
    def size(self) -> int:
        return (self.lists - 1) * self.own + self.columns.shape[1] + self.behaviour

    def start(self, catches: Catches) -> Floats:
        start, shares = np.zeros(self.size), 0.8 * catches.caught.sum(axis=0) / catches.sizes.sum()
        if self.own:
            start[: self.lists * self.own : self.own] = logit(shares)
        else:
            start[0] = logit(shares.mean())
        return start

    def log_odds(self, coefficients: Floats) -> Floats:
        """Of a first capture."""
        own, common = np.split(self.columns, [self.own], axis=1)
        by_list, shared, _ = np.split(
            coefficients, [self.lists * self.own, self.size - self.behaviour]
        )
        return own @ by_list.reshape(self.lists, self.own).T + (common @ shared)[:, np.newaxis]

    def evaluate(self, catches: Catches, coefficients: Floats) -> Evaluation:
        odds, sizes = self.log_odds(coefficients), catches.sizes
        chance, log_miss = expit(odds), -np.logaddexp(0, odds)
        log_escape = log_miss.sum(axis=1)
        detection = -np.expm1(log_escape)
        rates, population = np.exp(log_escape) / detection, (sizes / detection)[:, np.newaxis]
        log_likelihood = (catches.caught * odds).sum() + sizes @ (log_escape - np.log(detection))
        surplus, spread = catches.caught - population * chance, population * chance * (1 - chance)
        if catches.first is None:
            score, information = self._by_coefficient(surplus).sum(axis=0), self._products(spread)
        else:
            again, marked = (
                expit(odds + coefficients[-1]),
                catches.first.cumsum(axis=1) - catches.first,
            )
            recaught = (catches.caught - catches.first).sum()
            log_ratio = np.logaddexp(0, odds + coefficients[-1]) + log_miss
            log_likelihood += coefficients[-1] * recaught - (marked * log_ratio).sum()
            score = self._by_coefficient(surplus - marked * (again - chance)).sum(axis=0)
            score[-1] = recaught - (marked * again).sum()
            # This likelihood need not be concave, so the information is the expected one.
            unmarked = np.exp(log_miss.cumsum(axis=1) - log_miss)
            later = population * (1 - unmarked) * again * (1 - again)
            information = self._products(spread * unmarked + later)
            information[-1] = information[:, -1] = self._by_coefficient(later).sum(axis=0)
            information[-1, -1] = later.sum()
        # The information is that of ordinary logistic regression on the estimated population,
        # less what is lost by not knowing who was missed.
        means, lost = self._by_coefficient(chance), population[:, 0] * rates
        information -= (means.T * lost) @ means
        return Evaluation(
            coefficients, float(log_likelihood), score, information, rates, -lost @ means
        )

    def redraw(
        self, coefficients: Floats, population: np.ndarray, rng: np.random.Generator
    ) -> Catches:
        odds, unseen = self.log_odds(coefficients), population.copy()
        chances, again = expit(odds), expit(odds + coefficients[-1] * self.behaviour)
        first, caught = np.zeros((2, *odds.shape))
        for at in range(self.lists):
            first[:, at] = new = rng.binomial(unseen, chances[:, at])
            caught[:, at] = new + rng.binomial(population - unseen, again[:, at])
            unseen -= new
        return Catches(first.sum(axis=1), caught, first if self.behaviour else None)

    def reported(self, lists: list[str], names: list[str], back: Floats) -> pd.DataFrame:
        """The matrix from fitted coefficients to those in the covariates' own units."""
        if self.own == 0:
            labels, matrix = names, back
        elif self.own == 1:
            labels, matrix = [*lists, *names[1:]], block_diag(np.eye(self.lists), back[1:, 1:])
            matrix[: self.lists, self.lists :] = back[0, 1:]
        else:
            labels = [
                f"{name}:{column}" if at else name
                for name in lists
                for at, column in enumerate(names)
            ]
            matrix = np.kron(np.eye(self.lists), back)
        return pd.DataFrame(
            block_diag(matrix, np.eye(int(self.behaviour))),
            labels + ["caught before"] * self.behaviour,
        )

    def _by_coefficient(self, values: Floats) -> Floats:
        """Each point's sum over lists of value × column, for every coefficient."""
        own, common = np.split(self.columns, [self.own], axis=1)
        separate = (values[:, :, np.newaxis] * own[:, np.newaxis]).reshape(
            len(own), self.lists * self.own
        )
        shared = values.sum(axis=1, keepdims=True) * common
        return np.hstack([separate, shared, np.zeros((len(own), int(self.behaviour)))])

    def _products(self, weights: Floats) -> Floats:
        """The weighted sums of squares and products of the coefficients' columns."""
        own, common = np.split(self.columns, [self.own], axis=1)
        blocks = np.einsum("pj,pa,pb->jab", weights, own, own, optimize=True)
        products = block_diag(*blocks, np.zeros((common.shape[1] + self.behaviour,) * 2))
        cross, shared = (
            self._by_coefficient(weights).T @ common,
            slice(self.lists * self.own, self.size - self.behaviour),
        )
        products[:, shared], products[shared] = cross, cross.T
        return products
