"""The additive multinomial logit model (Zwane and van der Heijden 2004)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.estimate import IntervalMethods
from ...core.overlap import require_overlap
from ...core.patterns import Floats, list_count
from ...core.resampling import Replicates, Resampler
from ...support.errors import DataError, NotEstimable
from ...support.notes import cited, coded
from ...support.options import as_names, refuse, require_whole
from ...support.wording import listing
from ..loglinear.estimator import LogLinear
from ..loglinear.families import ModelSpec, independence, label
from ..loglinear.hierarchy import neighbours
from ..loglinear.model import Model
from ..loglinear.poisson import fit_model
from ..loglinear.scoreboard import has_estimate, penalty
from .points import Points
from .regression import Evaluation, maximise
from .result import CovariateEstimate, summed
from .splines import Basis

# A log-linear model, and the degrees of freedom of each spline.
Candidate = tuple[Model, int]


@dataclass(frozen=True)
class AdditiveLogit:
    """One log-linear model for everybody, whose every coefficient is additive in the covariates.

    Numeric covariates enter through cubic smoothing splines, and categories through indicators.

    Parameters
    ----------
    covariates : list of str
    model : str, QuasiSymmetry, or a list of them
        As for `LogLinear`. "hierarchical" searches stepwise beyond three lists.
    df : int or list of int
        Each spline's effective degrees of freedom; 1 is a straight line. A list is selected from.
    criterion : {"aicc", "aic", "bic", "bicpi"}

    References
    ----------
    Zwane, E. N. and van der Heijden, P. G. M. (2004). Semiparametric models for capture-recapture
    studies with covariates. Computational Statistics & Data Analysis 47, 729–743.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.AdditiveLogit(["gender", "age"], "independence").fit(crc.load("scotland"))
    >>> fit.groups("gender").population.round(-1).to_dict()
    {'female': 5490.0, 'male': 16730.0}
    """

    covariates: str | Sequence[str]
    model: ModelSpec | Sequence[ModelSpec] = "hierarchical"
    _: KW_ONLY
    df: int | Sequence[int] = 3
    criterion: str = "aicc"
    description = cited("an additive multinomial logit model", "Zwane and van der Heijden 2004")

    def __post_init__(self) -> None:
        object.__setattr__(self, "covariates", as_names("covariates", self.covariates))
        object.__setattr__(self, "model", LogLinear(self.model, criterion=self.criterion).model)
        object.__setattr__(
            self, "df", tuple(self.df) if isinstance(self.df, list | tuple | range) else self.df
        )
        for df in self._dfs or [None]:
            require_whole("df", df, 1)

    def fit(self, data: Captures) -> "AdditiveEstimate":
        """Estimate the number missed at each covariate point, and add up.

        Parameters
        ----------
        data : Captures

        Returns
        -------
        Estimate
            With `population`, `missing`, `notes`, `interval()`, `units`, `groups()` and the ranked
            `models`. `interval(method="parametric")` takes the chosen model as true.

        Raises
        ------
        NotEstimable
            If no candidate has an estimate.
        DataError
            If the data are not capture histories, a covariate cannot be used, or the model is too
            large.
        """
        points = Points.of(data, self.covariates)
        require_overlap(data)
        bases = {df: Basis.of(points, df) for df in self._dfs}
        stepwise = self.model == "hierarchical" and len(data.lists) > 3
        models = LogLinear("stepwise" if stepwise else self.model).candidates(data.lists)
        if any(model.nonnegative for model in models or ()):
            refuse("model", "free of sign constraints in AdditiveLogit", self.model)
        search = _Search(bases, models, self.criterion)
        tried = search.run(points.tables)
        chosen = _best(tried)
        if (rates := tried[chosen].rates) is None:
            raise NotEstimable(
                "No additive model has an estimate: some group lacks the overlaps that it needs. "
                "Merge rare categories, lower df, or use fewer covariates."
            )
        # Replicates that repeat the choice must not take it as true, so they come from the
        # largest model that has an estimate.
        usable = [each for each in tried if tried[each].rates is not None]
        richest = max(usable, key=lambda each: (tried[each].parameters, tried[each].log_likelihood))
        return AdditiveEstimate(
            estimator=self,
            data=data,
            missing=float(points.sizes @ rates),
            model=f"additive {label(chosen[0], data.lists)}",
            assumption=(
                f"Among units alike in {listing(self.covariates)}, whose effects add up: "
                f"{LogLinear().assumption(data.lists, chosen[0])}"
            ),
            points=points,
            rates=rates,
            _search=replace(search, starts={each: tried[each].coefficients for each in usable}),
            _tried=tried,
            _source=richest,
        )

    @property
    def _dfs(self) -> tuple[int, ...]:
        return self.df if isinstance(self.df, tuple) else (self.df,)


@dataclass(frozen=True)
class _Fit:
    parameters: float
    log_likelihood: float = np.nan
    score: float = np.inf
    rates: Floats | None = None
    coefficients: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class _Search:
    """`models` is None for a stepwise search. `starts` speeds up the bootstrap's refits."""

    bases: dict[int, Basis]
    models: list[Model] | None
    criterion: str
    starts: dict[Candidate, Floats] = field(default_factory=dict)

    @property
    def selects(self) -> bool:
        return self.models is None or len(self.models) * len(self.bases) > 1

    def run(self, tables: Floats) -> dict[Candidate, _Fit]:
        tried: dict[Candidate, _Fit] = {}
        models: Sequence[Model] = self.models or [independence(list_count(tables))]
        while fresh := [
            (model, df) for model in models for df in self.bases if (model, df) not in tried
        ]:
            tried |= {candidate: self._fit(candidate, tables) for candidate in fresh}
            models = self.models or neighbours(_best(tried)[0], True)
        return tried

    def _fit(self, candidate: Candidate, tables: Floats) -> _Fit:
        model, basis, sizes = candidate[0], self.bases[candidate[1]], tables.sum(axis=1)
        design, width = model.design()[1:], len(basis.stiffness)
        if (size := len(design) * width) > 2000:
            raise DataError(
                f"The model has {size:,} coefficients, and the limit is 2,000. Lower df."
            )
        parameters = len(design) * (1 / (1 + basis.stiffness)).sum()
        start = self.starts.get(candidate)
        if start is None or not tables.any(axis=0).all():
            pooled = fit_model(model, tables.sum(axis=0, keepdims=True))
            if not has_estimate(pooled.missing)[0]:
                return _Fit(parameters)
            start = np.outer(pooled.coefficients[0, 1:], np.eye(width)[0]).ravel()
        # As in Yee and Wild (1996), each coefficient is smoothed as if it were the only one.
        totals = tables.sum(axis=0)
        alone = design**2 @ totals - (design @ totals) ** 2 / totals.sum()
        weights = np.outer(alone, basis.stiffness).ravel()
        best = maximise(partial(_evaluate, design, basis, weights, tables), start)
        log_likelihood = best.log_likelihood + float(weights @ best.coefficients**2) / 2
        if weights.any():
            parameters = size - np.trace(best.solve(np.diag(weights)))
        rates = best.determined_rates(sizes)
        if rates is None or not rates.any():
            return _Fit(parameters, log_likelihood)
        criterion = self.criterion if self.selects else None
        cost = penalty(criterion, np.array([parameters]), sizes.sum(keepdims=True))[0]
        score = cost - 2 * log_likelihood
        return _Fit(
            parameters,
            log_likelihood,
            score,
            rates if np.isfinite(score) else None,
            best.coefficients,
        )


def _best(tried: dict[Candidate, _Fit]) -> Candidate:
    return min(tried, key=lambda each: (round(tried[each].score, 6), tried[each].parameters))


def _log_odds(design: Floats, basis: Floats, coefficients: Floats) -> Floats:
    """Of each pattern against being on no list, at each point."""
    return basis @ coefficients.reshape(len(design), -1).T @ design


def _evaluate(
    design: Floats, splines: Basis, weights: Floats, tables: Floats, coefficients: Floats
) -> Evaluation:
    """The likelihood, less half of each coefficient's square times its weight."""
    basis, ones = splines.columns, np.ones(tables.shape[1])
    odds, sizes = _log_odds(design, basis, coefficients), tables @ ones
    shares = np.exp(odds)
    rates = 1 / (shares @ ones)
    shares *= rates[:, np.newaxis]
    means, terms, width = shares @ design.T, len(design), basis.shape[1]
    products = (design[:, np.newaxis] * design).reshape(terms**2, -1)
    covariances = shares @ products.T - (means[:, :, np.newaxis] * means[:, np.newaxis]).reshape(
        len(means), -1
    )
    information = ((covariances.T * sizes) @ splines.products).reshape(terms, terms, width, width)
    return Evaluation(
        coefficients,
        float((tables * odds).sum() + sizes @ np.log(rates) - weights @ coefficients**2 / 2),
        ((tables @ design.T - sizes[:, np.newaxis] * means).T @ basis).ravel()
        - weights * coefficients,
        information.transpose(0, 2, 1, 3).reshape(terms * width, -1) + np.diag(weights),
        rates,
        -((means.T * sizes * rates) @ basis).ravel(),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdditiveEstimate(CovariateEstimate):
    _search: _Search
    _tried: dict[Candidate, _Fit]
    _source: Candidate

    @property
    def models(self) -> pd.DataFrame:
        """Every candidate that was tried, best first. One with no estimate holds NaN."""
        rows = [
            (
                label(model, self.data.lists),
                df,
                fit.parameters,
                fit.score,
                np.nan if fit.rates is None else self.points.sizes @ fit.rates,
            )
            for (model, df), fit in self._tried.items()
        ]
        table = pd.DataFrame(rows, columns=["model", "spline_df", "parameters", "score", "missing"])
        table["score"] = (table.score - table.score.min()).replace(np.inf, np.nan)
        return (
            table.assign(population=self.observed + table.missing)
            .sort_values(["score", "parameters"])
            .set_index("model")
        )

    @cached_property
    def parametric(self) -> "AdditiveEstimate":
        """The same estimate with its model taken as true. Its bootstrap is the parametric one."""
        model, df = chosen = _best(self._tried)
        search = replace(self._search, bases={df: self._search.bases[df]}, models=[model])
        return replace(self, _search=search, _source=chosen)

    def interval_methods(self) -> IntervalMethods:
        return {"bootstrap": self, "parametric": self.parametric}

    def resampler(self) -> Resampler:
        if self._search.selects:
            return self._resampler(self._replicate)
        note = "The parametric bootstrap treats the chosen model as known, so it is too narrow."
        notes = coded({"model-known": note * (len(self._tried) > 1)})
        return self._resampler(self._replicate, name="parametric bootstrap", notes=notes)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        model, df = self._source
        shares = np.exp(
            _log_odds(
                model.design()[1:],
                self._search.bases[df].columns,
                self._tried[self._source].coefficients,
            )
        )
        tables = self._redraw_tables(rng, shares / shares.sum(axis=1, keepdims=True), size)
        rates, models = np.full(tables.shape[:2], np.nan), [""] * size
        for index, each in enumerate(tables):
            tried = self._search.run(each)
            chosen = _best(tried)
            if (found := tried[chosen].rates) is not None:
                rates[index], models[index] = found, label(chosen[0], self.data.lists)
        return summed(tables.sum(axis=2), rates, np.isnan(rates).any(axis=1), models)
