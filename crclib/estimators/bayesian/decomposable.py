"""Madigan and York's Bayesian average over decomposable graphical models."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.special import gammaln, softmax

from ...core.captures import Captures, require_captures, table_of
from ...core.overlap import require_overlap
from ...core.patterns import Floats, list_bits
from ...support.errors import DataError
from ...support.notes import cited, coded
from ...support.options import require_flag, require_positive
from ..loglinear.families import label
from ..loglinear.model import Model
from .posterior import Distribution, PosteriorEstimate

_EXACT_UP_TO, _POINTS_PER_DECADE = 1000, 400
_STILL = 1e-4
_CUT_OFF = "The posterior's tail is so long that the estimate depends on where it is cut."
_ENDLESS = "The interval has no upper limit, because the posterior's tail never dies away."


@dataclass(frozen=True, kw_only=True)
class Decomposable:
    """Average over the decomposable graphs of three to five lists (Madigan and York 1997).

    Graphs are equally likely, cell probabilities have a hyper-Dirichlet prior, and the
    population has the prior 1/N. The estimate is the posterior median.

    Parameters
    ----------
    prior_count : float, optional
        The prior count in each cell; 1/2^k by default.
    saturated : bool
        Include the complete graph, about whose missing count the data say nothing.

    References
    ----------
    Madigan, D. and York, J. C. (1997). Bayesian methods for estimation of the size of a closed
    population. Biometrika 84, 19–31.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Decomposable().fit(crc.load("wtc"))
    >>> round(fit.population, -1), fit.models.index[0]
    (13400.0, 'volunteers:employers + employers:passes')
    """

    prior_count: float | None = None
    saturated: bool = False
    description = cited("a Bayesian average over decomposable graphs", "Madigan and York 1997")

    def __post_init__(self) -> None:
        require_flag("saturated", self.saturated)
        if self.prior_count is not None:
            require_positive("prior_count", self.prior_count)

    def fit(self, data: Captures) -> "DecomposableEstimate":
        """Compute the posterior of the number of units on no list.

        Parameters
        ----------
        data : Captures
            With three to five lists. Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `notes`, a posterior `interval()`, and `models`, which has
            each graph's `weight` and `population`.

        Raises
        ------
        NotEstimable
            If the lists do not overlap.
        DataError
            If the data are not capture histories on three to five lists, or hold over a billion
            units.
        """
        require_captures(data)
        k = len(data.lists)
        if not 3 <= k <= 5:
            raise DataError(
                f"Decomposable takes three to five lists; got {k}. Use Recommended or LatentClass."
            )
        if data.observed > 10**9:
            raise DataError(
                "Decomposable takes up to a billion units. Use Recommended or LogLinear."
            )
        require_overlap(data)
        models, signs = _graphs(k)
        if not self.saturated:
            models, signs = models[:-1], signs[:-1]
        # Grow the grid until its last two decades add next to nothing.
        for decades in (6, 8, 10, 12):
            values, widths = _grid(decades)
            joint = softmax(
                signs @ self._log_margins(data, values)
                + _log_orderings(data.observed, values)
                + np.log(widths)
            )
            weights = joint.sum(axis=0)
            if (tail := weights[-2 * _POINTS_PER_DECADE :].sum()) < _STILL:
                break
        posterior = Distribution(values, weights)
        table = pd.DataFrame(
            {
                "weight": joint.sum(axis=1),
                "population": [
                    data.observed + Distribution(values, row).quantile(0.5) for row in joint
                ],
            },
            pd.Index([label(model, data.lists) for model in models], name="model"),
        )
        # A thin far tail leaves the limits where they are; a thick one leaves them undefined.
        endless = bool(tail > 10 * _STILL)
        return DecomposableEstimate(
            estimator=self,
            data=data,
            missing=float(posterior.quantile(0.5)),
            model="average over decomposable graphs",
            assumption=(
                "Assumes that some pair of lists is independent given the others. No test of fit "
                "can check this for the unseen units."
            ),
            notes=coded({"long-tail": _CUT_OFF * endless}),
            no_upper_limit=_ENDLESS * endless,
            _posterior=posterior,
            _models=table[table.weight > 0].sort_values("weight", ascending=False, kind="stable"),
        )

    def _log_margins(self, data: Captures, missing: Floats) -> Floats:
        """For each set of lists, the Dirichlet evidence of its marginal table, by missing count."""
        cells = 2 ** len(data.lists)
        total, table = (self.prior_count or 1 / cells) * cells, np.r_[0, table_of(data)]
        rows = []
        for subset in range(cells):
            prior = total / 2 ** subset.bit_count()
            margin = np.bincount(np.arange(cells) & subset, table)
            fixed = (
                (gammaln(margin[1:] + prior) - gammaln(prior)).sum()
                - gammaln(prior)
                + gammaln(total)
            )
            rows.append(
                fixed
                + gammaln(missing + margin[0] + prior)
                - gammaln(missing + data.observed + total)
            )
        return np.array(rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DecomposableEstimate(PosteriorEstimate):
    _models: pd.DataFrame

    @property
    def models(self) -> pd.DataFrame:
        """Each graph's posterior weight and median, heaviest first."""
        return self._models.copy()


def _grid(decades: int) -> tuple[Floats, Floats]:
    """Every small count, then geometric steps, with the stretch that each point stands for."""
    edges = np.r_[
        np.arange(_EXACT_UP_TO), np.logspace(3, decades, (decades - 3) * _POINTS_PER_DECADE + 1)
    ]
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)


def _log_orderings(observed: int, missing: Floats) -> Floats:
    """N! / missing!, times the prior 1/N."""
    return gammaln(observed + missing) - gammaln(missing + 1)


@cache
def _graphs(k: int) -> tuple[list[Model], Floats]:
    """Each chordal graph's model, and the power of each margin in its likelihood.

    Cliques count +1 and separators −1, which is the Möbius sum over the complete sets.
    The complete graph comes last.
    """
    pairs = [first | second for first, second in combinations(list_bits(k), 2)]
    models, signs = [], []
    for absent in product([True, False], repeat=len(pairs)):
        gaps = [pair for pair, gap in zip(pairs, absent, strict=True) if gap]
        complete = {subset for subset in range(2**k) if all(subset & gap != gap for gap in gaps)}
        if _is_chordal(k, complete):
            models.append(Model.untied(k, complete - {0}))
            signs.append(
                [
                    sum(
                        (-1) ** (whole ^ part).bit_count()
                        for whole in complete
                        if whole & part == part
                    )
                    for part in range(2**k)
                ]
            )
    return models, np.array(signs, dtype=float)


def _is_chordal(k: int, complete: set[int]) -> bool:
    """Chordal graphs can be emptied by removing vertices whose neighbours all meet."""
    left = set(list_bits(k))
    while simple := {
        bit for bit in left if sum(other for other in left if bit | other in complete) in complete
    }:
        left -= simple
    return not left
