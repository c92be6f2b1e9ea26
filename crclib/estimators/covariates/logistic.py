"""Logistic regression on the conditional likelihood (Huggins 1989; Alho 1990)."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scipy.special import expit, logit

from ...core.captures import Captures, require_captures
from ...core.estimate import IntervalMethods, preferring
from ...core.formula import Parser
from ...core.intervals import coefficient_table
from ...core.overlap import require_overlap
from ...core.patterns import Floats, list_bits
from ...core.resampling import Replicates, Resampler
from ...support.errors import DataError, NotEstimable
from ...support.options import refuse, require_choice
from ...support.privacy import Note
from ...support.wording import listing
from .design import columns_for, orthonormal
from .points import Points
from .regression import Evaluation, maximise
from .result import CovariateEstimate, summed

MOST_COEFFICIENTS = 2000


@dataclass(frozen=True)
class Logistic:
    """The chance of being on each list is logistic in the covariates; lists are independent.

    Each list has its own intercept. The work grows with the number of lists, not with 2^k.

    Parameters
    ----------
    formula : str
        Covariates, such as "age + sex" or "age * sex". "1" means none.
    slopes : {"shared", "per-list"}

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Logistic("length + fat").fit(crc.load("prinia"))
    >>> round(fit.population), round(fit.standard_error)
    (405, 91)
    """

    formula: str = "1"
    _: KW_ONLY
    slopes: str = "shared"

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            refuse("formula", "text, such as 'age + sex'", self.formula)
        require_choice("slopes", self.slopes, ("shared", "per-list"))

    def fit(self, data: Captures) -> "LogisticEstimate":
        require_captures(data)
        terms = self._terms(list(data.covariates))
        points = Points.of(data, list(dict.fromkeys(name for term in terms for name in term)))
        require_overlap(data)
        frame = columns_for(points, terms)
        columns, back = orthonormal(frame.to_numpy(), points.sizes)
        # A list that saw nobody has chance zero and tells nothing; name order fixes the draws.
        used = [at for at in np.argsort(data.lists) if data.histories[:, at].any()]
        rows = np.arange(len(points.which))
        caught = (
            csr_array((points.data.counts, (points.which, rows))) @ points.data.histories[:, used]
        )
        model = _Regression(columns, len(used), self.slopes == "shared")
        if model.size > MOST_COEFFICIENTS:
            raise DataError(
                f"The model has {model.size:,} coefficients, and the limit is "
                f"{MOST_COEFFICIENTS:,}. Use shared slopes."
            )
        best = maximise(
            partial(model.evaluate, points.sizes, caught), model.start(points.sizes, caught)
        )
        if (rates := best.determined_rates(points.sizes)) is None:
            raise NotEstimable(
                Note(
                    "The logistic model has no estimate: units like those with ",
                    points.describe(int(best.rates.argmax())),
                    " are never seen twice, so their chance of capture runs to zero. Merge that "
                    "group with another, or drop a term.",
                )
            )
        names = listing(points.values) or "nothing"
        return LogisticEstimate(
            estimator=self,
            data=data,
            missing=float(points.sizes @ rates),
            model=f"logistic in {self.formula}, {self.slopes} slopes",
            assumption=(
                f"Assumes that the chance of capture depends on {names} beyond the list, on a "
                "logistic curve that also holds for the unseen, and that lists are otherwise "
                "independent."
            ),
            standard_error=float(np.sqrt(points.sizes @ (rates * (1 + rates)) + best.variance)),
            points=points,
            rates=rates,
            _regression=model,
            _best=best,
            _reported=model.reported([data.lists[at] for at in used], list(frame), back),
        )

    def _terms(self, names: list[str]) -> list[list[str]]:
        parser = Parser(self.formula, names, "covariate")
        terms = parser.formula()
        if any(len(term) > 1 for term in terms):
            parser.refuse("I(…) ties terms of lists, not covariates. Add the column to the data.")
        parts = sorted(dict.fromkeys(part for (part,) in terms), key=int.bit_count)
        bits = dict(zip(names, list_bits(len(names)), strict=True))
        return [[name for name in names if part & bits[name]] for part in parts]


@dataclass(frozen=True)
class _Regression:
    """Coefficients run list by list over the `own` columns, then over the shared ones."""

    columns: Floats
    lists: int
    shared: bool

    @property
    def own(self) -> int:
        return 1 if self.shared else self.columns.shape[1]

    @property
    def size(self) -> int:
        return (self.lists - 1) * self.own + self.columns.shape[1]

    def start(self, sizes: Floats, caught: Floats) -> Floats:
        start = np.zeros(self.size)
        start[: self.lists * self.own : self.own] = logit(0.8 * caught.sum(axis=0) / sizes.sum())
        return start

    def log_odds(self, coefficients: Floats) -> Floats:
        own, common = np.split(self.columns, [self.own], axis=1)
        by_list, shared = np.split(coefficients, [self.lists * self.own])
        return own @ by_list.reshape(self.lists, -1).T + (common @ shared)[:, np.newaxis]

    def evaluate(self, sizes: Floats, caught: Floats, coefficients: Floats) -> Evaluation:
        odds = self.log_odds(coefficients)
        chance, log_escape = expit(odds), -np.logaddexp(0, odds).sum(axis=1)
        detection = -np.expm1(log_escape)
        rates, population = np.exp(log_escape) / detection, sizes / detection
        own, common = np.split(self.columns, [self.own], axis=1)

        def by_coefficient(values: Floats) -> Floats:
            """Each point's sum over lists of value × column, for every coefficient."""
            separate = (values[:, :, np.newaxis] * own[:, np.newaxis]).reshape(len(own), -1)
            return np.hstack([separate, values.sum(axis=1, keepdims=True) * common])

        # The information is that of ordinary logistic regression on the estimated population,
        # less what is lost by not knowing who was missed.
        spread = population[:, np.newaxis] * chance * (1 - chance)
        blocks = np.einsum("pj,pa,pb->jab", spread, own, own, optimize=True)
        information = block_diag(*blocks, np.zeros((common.shape[1],) * 2))
        cross = by_coefficient(spread).T @ common
        information[:, self.lists * self.own :] = cross
        information[self.lists * self.own :] = cross.T
        means, lost = by_coefficient(chance), population * rates
        return Evaluation(
            coefficients,
            float((caught * odds).sum() + sizes @ (log_escape - np.log(detection))),
            by_coefficient(caught - population[:, np.newaxis] * chance).sum(axis=0),
            information - (means.T * lost) @ means,
            rates,
            -lost @ means,
        )

    def reported(self, lists: list[str], names: list[str], back: Floats) -> pd.DataFrame:
        """The matrix from fitted coefficients to those in the covariates' own units."""
        if not self.shared:
            labels = [
                name if at == 0 else f"{name}:{column}"
                for name in lists
                for at, column in enumerate(names)
            ]
            return pd.DataFrame(np.kron(np.eye(self.lists), back), labels)
        matrix = block_diag(np.eye(self.lists), back[1:, 1:])
        matrix[: self.lists, self.lists :] = back[0, 1:]
        return pd.DataFrame(matrix, [*lists, *names[1:]])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogisticEstimate(CovariateEstimate):
    _regression: _Regression
    _best: Evaluation
    _reported: pd.DataFrame

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each list's intercept and the slopes, on the log odds, with 95% Wald limits."""
        matrix = self._reported.to_numpy()
        variances = np.abs((matrix * self._best.solve(matrix.T).T).sum(axis=1))
        return coefficient_table(
            list(self._reported.index), matrix @ self._best.coefficients, np.sqrt(variances)
        )

    def interval_methods(self) -> IntervalMethods:
        return preferring("wald", super().interval_methods())

    def resampler(self) -> Resampler:
        return Resampler(self._replicate)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        chances = expit(self._regression.log_odds(self._best.coefficients))
        seen, rates = np.zeros((size, len(chances))), np.full((size, len(chances)), np.nan)
        for index, population in enumerate(self._redraw_sizes(rng, size)):
            unseen, caught = population.copy(), np.zeros_like(chances)
            for at, chance in enumerate(chances.T):
                new = rng.binomial(unseen, chance)
                caught[:, at] = new + rng.binomial(population - unseen, chance)
                unseen -= new
            seen[index] = population - unseen
            if seen[index].any():
                best = maximise(
                    partial(self._regression.evaluate, seen[index], caught), self._best.coefficients
                )
                found = best.determined_rates(seen[index])
                rates[index] = np.inf if found is None else found
        return summed(seen, rates, ~np.isfinite(rates).all(axis=1), self.model)
