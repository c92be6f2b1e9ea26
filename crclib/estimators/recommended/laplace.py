"""The posterior by Laplace's method, with each prior's scale taken from the evidence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import logsumexp, softmax, xlogy

from ...core.patterns import Floats
from .design import Design
from .gaps import Counts

_MOST_STEPS = 100


@dataclass(frozen=True)
class Posterior:
    """A normal posterior for the coefficients, and what it says of the missing count.

    `gradient` is that of the log missing count. `noise` is the variance that it would have if
    the coefficients were known. `unlearnt` is the part of `covariance` that is owed to the
    priors on dependence, and not to chance. `expected` holds the fitted counts.
    """

    coefficients: Floats
    covariance: Floats
    unlearnt: Floats
    expected: Floats
    log_missing: float
    gradient: Floats
    noise: float


def posterior(design: Design, counts: Counts) -> Posterior:
    """Newton's method on the likelihood given that a unit was seen.

    After each step the scales move as in MacKay (1992), held to their typical values by the
    priors' weights.
    """
    priors, seen = design.priors(), counts.known.sum(axis=1)
    seen *= 1 + counts.sizes.sum() / seen.sum()
    # Scales start wide, so that a strong effect is found before it is shrunk away.
    variances = np.maximum(priors.typical, 1 / priors.weight) ** 2
    coefficients: Floats = np.zeros(len(priors.block))
    for _ in range(_MOST_STEPS):
        precision = 1 / variances[priors.block]
        step = _Step(design, counts, coefficients, seen, precision)
        coefficients, seen, moved = step.taken()
        learnt = np.maximum(1 - np.diag(step.covariance) * precision, 0)
        squares = np.bincount(priors.block, coefficients**2) + priors.weight * priors.typical**2
        before, variances = variances, squares / (np.bincount(priors.block, learnt) + priors.weight)
        if moved < 1e-3 and np.abs(np.log(variances / before)).max() < 5e-3:
            break
    step = _Step(design, counts, coefficients, seen, precision)
    logs = np.log(seen) - logsumexp(design.logs(coefficients), axis=1)
    carried, covariance = softmax(logs), step.covariance
    return Posterior(
        coefficients,
        covariance,
        covariance * precision * priors.on_dependence[priors.block] @ covariance,
        step.expected,
        float(logsumexp(logs)),
        carried @ (step.drift - step.means),
        float(carried @ step.solve(carried)),
    )


class _Step:
    """The likelihood around these coefficients, and the number `seen` at each point."""

    def __init__(
        self, design: Design, counts: Counts, coefficients: Floats, seen: Floats, precision: Floats
    ) -> None:
        self.design, self.counts, self.precision = design, counts, precision
        self.coefficients, self.seen = coefficients, seen
        shares, table = design.shares(coefficients), counts.known
        self.expected, self.means = seen[:, np.newaxis] * shares, design.sums(shares)
        self.solve: Callable[[Floats], Floats] = lambda right: right / seen
        self.drift: Floats = np.zeros(self.means.shape)
        if len(counts.sizes):
            chances, _ = counts.spread(self.expected)
            table = table + counts.allotted(chances)
        sizes = table.sum(axis=1, keepdims=True)
        information = design.squares(sizes * shares) - self.means.T @ (sizes * self.means)
        self.surplus = sizes[:, 0] - seen
        self.slope = design.sums(table - sizes * shares).sum(axis=0) - precision * coefficients
        if len(counts.sizes):
            lost, link, self.solve = counts.lost_information(design, chances, self.means)
            self.drift = self.solve(link)
            self.slope += self.surplus @ self.drift
            information -= lost + link.T @ self.drift
        self.covariance = _inverse(information, precision)

    def taken(self) -> tuple[Floats, Floats, float]:
        """The next coefficients and numbers seen, and the size of the step."""
        step = self.covariance @ self.slope
        growth = self.solve(self.surplus) + self.drift @ step
        size, height = max(np.abs(step).max(), np.abs(growth).max()), self._height(0, step, growth)
        share = 2 / max(size, 2)
        while share > 1e-4 and self._height(share, step, growth) < height - 1e-11 * abs(height):
            share /= 2
        return self.coefficients + share * step, self.seen * np.exp(share * growth), share * size

    def _height(self, share: float, step: Floats, growth: Floats) -> float:
        coefficients, seen = self.coefficients + share * step, self.seen * np.exp(share * growth)
        expected = (
            seen[:, np.newaxis] * self.design.shares(coefficients) if share else self.expected
        )
        height = xlogy(self.counts.known, expected).sum() - seen.sum()
        if len(self.counts.sizes):
            height += self.counts.sizes @ np.log(self.counts.spread(expected)[1])
        return float(height - self.precision @ coefficients**2 / 2)


def _inverse(information: Floats, precision: Floats) -> Floats:
    """The posterior covariance. Gaps or rounding can make the information slightly negative."""
    scales = np.outer(precision**-0.5, precision**-0.5)
    scaled, identity = information * scales, np.eye(len(precision))
    try:
        cho_factor(scaled + identity / 2)
        return np.asarray(cho_solve(cho_factor(scaled + identity), identity) * scales)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        return np.asarray(vectors / (1 + values.clip(-0.5)) @ vectors.T * scales)
