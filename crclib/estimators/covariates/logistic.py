"""Logistic regression on the conditional likelihood (Huggins 1989; Alho 1990)."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy

from ...core.captures import Captures, require_captures
from ...core.estimate import IntervalMethods, preferring
from ...core.formula import Parser
from ...core.intervals import coefficient_table
from ...core.overlap import require_overlap
from ...core.patterns import list_bits
from ...core.resampling import Replicates, Resampler
from ...support.errors import DataError, NotEstimable
from ...support.notes import Note, cited
from ...support.options import refuse, require_choice, require_flag
from ...support.wording import listing
from .conditional import Catches, Regression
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
    behaviour : bool
        A first capture changes the odds of every later one (Huggins 1991; Yip et al. 2001). The
        lists must be occasions in time order.
    occasion_effects : bool
        False gives all lists one intercept, as equal effort would. With `behaviour`, that makes
        the interval far narrower.

    References
    ----------
    Alho, J. M. (1990). Logistic regression in capture-recapture models. Biometrics 46, 623–635.

    Huggins, R. (1989). On the statistical analysis of capture experiments. Biometrika 76, 133–140.

    Huggins, R. (1991). Some practical aspects of a conditional likelihood approach to capture
    experiments. Biometrics 47, 725–732.

    Yip, P. S. F., Wan, E. C. Y. and Chan, K. S. (2001). A unified approach for estimating
    population size in capture-recapture studies with arbitrary removals. Journal of Agricultural,
    Biological, and Environmental Statistics 6, 183–194.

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
    behaviour: bool = False
    occasion_effects: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            refuse("formula", "text, such as 'age + sex'", self.formula)
        require_choice("slopes", self.slopes, ("shared", "per-list"))
        require_flag("behaviour", self.behaviour)
        require_flag("occasion_effects", self.occasion_effects)
        if self.slopes == "per-list" and not self.occasion_effects:
            refuse("slopes", "'shared' when there are no occasion effects", self.slopes)

    @property
    def description(self) -> Note:
        """The method in words, with its citations, for a methods paragraph."""
        words = "logistic regression on the conditional likelihood"
        if self.behaviour:
            return cited(f"{words}, with a trap response", "Huggins 1991", "Yip et al. 2001")
        return cited(words, "Huggins 1989", "Alho 1990")

    @property
    def allows_for(self) -> tuple[str, ...]:
        """The codes of the warnings that this method deals with."""
        return ("trap-response",) * self.behaviour

    def fit(self, data: Captures) -> "LogisticEstimate":
        """Estimate each unit's chance of being seen, and add up the inverses.

        Parameters
        ----------
        data : Captures

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `notes`, `interval()`, `coefficients`,
            `units` and `groups()`.

        Raises
        ------
        NotEstimable
            If the data leave the total undetermined, as when nobody in a category is seen twice or,
            with `behaviour`, first captures do not tail off.
        DataError
            If the data are not capture histories, or the formula or options do not suit them.
        """
        require_captures(data)
        terms = self._terms(list(data.covariates))
        points = Points.of(data, list(dict.fromkeys(name for term in terms for name in term)))
        if not self.behaviour:
            require_overlap(data)
        elif self.occasion_effects and len(data.lists) < 3:
            raise DataError(
                "Two occasions cannot tell a trap response from a change in effort. Pass "
                "occasion_effects=False if the effort was equal."
            )
        frame = columns_for(points, terms)
        columns, back = orthonormal(frame.to_numpy(), points.sizes)
        # A list that saw nobody has chance zero and tells nothing; name order fixes the draws.
        order = np.arange(len(data.lists)) if self.behaviour else np.argsort(data.lists)
        used = [at for at in order if data.histories[:, at].any() or not self.occasion_effects]
        histories = points.data.histories[:, used]
        by_point = scipy.sparse.csr_array(
            (points.data.counts, (points.which, np.arange(len(points.which))))
        )
        first = by_point @ (histories & (histories.cumsum(axis=1) == 1)) if self.behaviour else None
        catches = Catches(points.sizes, by_point @ histories, first)
        own = columns.shape[1] if self.slopes == "per-list" else int(self.occasion_effects)
        model = Regression(columns, len(used), own, self.behaviour)
        if model.size > MOST_COEFFICIENTS:
            raise DataError(
                f"The model has {model.size:,} coefficients, and the limit is "
                f"{MOST_COEFFICIENTS:,}. Use shared slopes."
            )
        best = maximise(partial(model.evaluate, catches), model.start(catches))
        if (rates := best.determined_rates(points.sizes)) is None:
            if self.behaviour:
                raise NotEstimable(
                    "With a trap response there is no estimate: first captures do not tail off, so "
                    "any number of units could remain. Trap for longer, or drop a term."
                    + " If the effort was equal, pass occasion_effects=False."
                    * self.occasion_effects
                )
            raise NotEstimable(
                Note(
                    "The logistic model has no estimate: units like those with ",
                    points.describe(int(best.rates.argmax())),
                    " are never seen twice, so their chance of capture runs to zero. Merge that "
                    "group with another, or drop a term.",
                )
            )
        causes = ["the list"] * self.occasion_effects + list(points.values)
        causes += ["earlier capture"] * self.behaviour
        return LogisticEstimate(
            estimator=self,
            data=data,
            missing=float(points.sizes @ rates),
            model=(f"logistic in {self.formula}, {self.slopes} slopes" if terms else "logistic")
            + ", trap response" * self.behaviour
            + ", equal effort" * (not self.occasion_effects),
            assumption=(
                f"Assumes that the chance of capture depends on {listing(causes) or 'nothing'}, on "
                "a logistic curve that also holds for the unseen, and that lists are otherwise "
                "independent."
            ),
            standard_error=float(np.sqrt(points.sizes @ (rates * (1 + rates)) + best.variance)),
            needs_overlap=not self.behaviour,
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogisticEstimate(CovariateEstimate):
    _regression: Regression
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
        return self._resampler(self._replicate)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        model, fitted = self._regression, self._best.coefficients
        seen, rates = np.zeros((size, len(self.points))), np.full((size, len(self.points)), np.nan)
        for index, population in enumerate(self._redraw_sizes(rng, size)):
            catches = model.redraw(fitted, population, rng)
            seen[index] = catches.sizes
            if seen[index].any():
                found = maximise(partial(model.evaluate, catches), fitted).determined_rates(
                    seen[index]
                )
                rates[index] = np.inf if found is None else found
        return summed(seen, rates, ~np.isfinite(rates).all(axis=1), self.model)
