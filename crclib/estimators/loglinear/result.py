"""What a log-linear fit offers beyond any other estimate."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...core.estimate import IntervalMethods, preferring
from ...core.intervals import Formula, coefficient_table, log_normal_limits, normal_limits
from ...core.patterns import Floats, pattern_labels
from ...core.resampling import Resampler
from ...core.stacks import TableEstimate
from ...support.errors import DataError
from ...support.notes import coded
from ...support.options import refuse
from ...support.wording import counted, listing
from .existence import coefficient_limit, redundant_columns
from .model import Model, term_label
from .poisson import PoissonFits, deviance_parts, fit_model
from .profile import Profile

_POOR_FIT = 0.05
_MODEL_TAKEN_AS_KNOWN = (
    "This interval treats the chosen model as known, so it may be too narrow. "
    "The bootstrap allows for the choice."
)
_PRIOR_LEFT_OUT = "This interval leaves out the prior on the highest-order interaction."


@dataclass(frozen=True)
class SingleModel:
    """One model fitted to one table, which has had any adjustment."""

    model: Model
    table: Floats
    lists: tuple[str, ...]

    @cached_property
    def fits(self) -> PoissonFits:
        return fit_model(self.model, self.table[None])

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.model, self.table, float(self.fits.missing[0]))

    @property
    def deviance(self) -> float:
        return float(self.fits.deviance[0])

    @property
    def df(self) -> int:
        return int(self.fits.faces.degrees_of_freedom[0])

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.deviance)) if self.df else math.nan

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        design, cells, free = self.model.design(), self.fits.faces.cells[0], self.fits.faces.free[0]
        limits = np.array(
            [coefficient_limit(design, cells, free, row) for row in range(len(design))]
        )
        determined = limits == 0
        if self._held_at_zero:
            row = 1 + self.model.terms.index(self._held_at_zero)
            design[row], limits[row] = 0, 0
        variances = np.diag(np.linalg.inv((design * self.fits.fitted[0]) @ design.T + free))
        names = ["intercept", *(term_label(term, self.lists) for term in self.model.terms)]
        errors = np.sqrt(np.where(determined, variances, np.nan))
        return coefficient_table(names, self.fits.coefficients[0] + limits, errors)

    @property
    def standard_error(self) -> float | None:
        """Fienberg's: the missing count's own Poisson noise plus the error of its estimate."""
        missing, error = self.fits.missing[0], self.coefficients.standard_error.iloc[0]
        return math.sqrt(missing + (missing * error) ** 2) if missing else None

    @property
    def _held_at_zero(self) -> tuple[int, ...] | None:
        term = self.model.nonnegative
        if term is None or self.fits.coefficients[0, 1 + self.model.terms.index(term)]:
            return None
        return term

    def glm(self) -> Any:
        import statsmodels.api as sm

        cells, index = self.fits.faces.cells[0], pd.Index(pattern_labels(len(self.lists)))
        design = pd.DataFrame(self.model.design().T, index, self.coefficients.index)[cells]
        if self._held_at_zero:
            design = design.drop(columns=term_label(self._held_at_zero, self.lists))
        design = design.loc[:, ~redundant_columns(design.to_numpy())]
        counts = pd.Series(self.table, index, name="count")[cells]
        with warnings.catch_warnings():
            # A saturated model fits exactly, which statsmodels takes for a fault.
            warnings.filterwarnings("ignore", "Perfect separation|divide by zero|invalid value")
            return sm.GLM(counts, design, sm.families.Poisson()).fit(tol=1e-12)

    def notes(self) -> dict[str, str]:
        if self.fits.missing[0] == 0:
            return {
                "none-missing": "One list holds every unit seen, so zero missing is the only "
                "answer any model gives. Units that are much harder to catch would leave no trace "
                "in this table."
            }
        notes = {}
        if self._held_at_zero:
            notes["held-at-zero"] = (
                "The lists are not positively dependent, so the tied term is held at zero."
            )
        unbounded = self.coefficients.index[~np.isfinite(self.coefficients.estimate)]
        if len(unbounded):
            notes["empty-cell"] = (
                f"Empty cells leave no finite coefficient for {listing(unbounded)}. "
                "The missing count is still well defined."
            )
        if self.df == 0:
            notes["untested-fit"] = "No degree of freedom is left to test the fit."
        return notes | poor_fit(self.deviance, self.df)


def poor_fit(deviance: float, df: int) -> dict[str, str]:
    note = (
        f"The model fits poorly: deviance {deviance:.1f} on {counted(df, 'degree')} of freedom. "
        "Its interval does not allow for that."
    )
    return {"poor-fit": note} if df and chdtrc(df, deviance) < _POOR_FIT else {}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogLinearEstimate(TableEstimate):
    """The result of `LogLinear.fit`. Fit and coefficients describe the table as adjusted.

    `criterion` names what chose among several candidates. `averaged` is true of an average.
    """

    _models: pd.DataFrame
    _single: SingleModel
    criterion: str
    averaged: bool
    _has_prior: bool
    _stepwise: bool

    @property
    def search(self) -> str:
        """Where the candidates came from."""
        return "a stepwise search" if self._stepwise else counted(len(self._models), "candidate")

    def details(self) -> list[str]:
        return [*[f"The choice was from {self.search}."] * bool(self.criterion), *super().details()]

    @property
    def models(self) -> pd.DataFrame:
        """Every candidate, best first: score, weight and estimate, or why it was ruled out.

        The score is the deviance plus the criterion's penalty, so only differences matter.
        """
        return self._models.copy()

    @property
    def deviance(self) -> float:
        """Twice the log likelihood by which the model falls short of an exact fit."""
        return self._one_model("deviance").deviance

    @property
    def df(self) -> int:
        """Degrees of freedom, not counting cells that are fitted as exactly zero."""
        return self._one_model("degrees of freedom").df

    @property
    def p_value(self) -> float:
        """Of the deviance, by the chi-squared approximation. NaN with no degree of freedom."""
        return self._one_model("p-value").p_value

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each term's estimate, standard error, 95% Wald limits and p-value."""
        return self._one_model("coefficients").coefficients.copy()

    @property
    def cells(self) -> pd.DataFrame:
        """Each pattern's observed and fitted count, with Pearson and deviance residuals."""
        single = self._one_model("fitted values")
        table, fitted = single.table, single.fits.fitted[0]
        gap = table - fitted
        columns = {
            "observed": self.data.table().to_numpy(),
            "fitted": fitted,
            "pearson_residual": np.divide(gap, np.sqrt(fitted), out=0 * gap, where=fitted > 0),
            "deviance_residual": np.sign(gap) * np.sqrt(np.abs(deviance_parts(table, fitted))),
        }
        return pd.DataFrame(columns, pd.Index(pattern_labels(len(single.lists)), name="pattern"))

    def profile(self, populations: Sequence[float] | Floats) -> pd.Series:
        """Twice the fall in profile log likelihood from its peak, at each population size."""
        sizes = np.atleast_1d(np.asarray(populations, dtype=float))
        if not (sizes >= self.observed).all():
            refuse("populations", f"at least the {self.observed:,} observed", sizes.min())
        drop = self._one_model("profile likelihood").profile.drop(sizes - self.observed)
        return pd.Series(drop, pd.Index(sizes, name="population"), name="drop")

    def glm(self) -> Any:
        """The same Poisson model as statsmodels' `GLMResults`, for its diagnostics and tests.

        Cells fitted as exactly zero are left out, and so are terms that the others then imply.

        >>> import crclib as crc
        >>> results = crc.LogLinear("independence").fit(crc.load("ipd")).glm()
        >>> list(results.params.index)
        ['intercept', 'N', 'S', 'H']
        """
        return self._one_model("GLM").glm()

    def _one_model(self, wanted: str) -> SingleModel:
        if self.averaged:
            raise DataError(
                f"An average over models has no {wanted} of its own. "
                "See .models, or fit one model with average=False."
            )
        return self._single

    def resampler(self) -> Resampler:
        name = "confidible bootstrap" if self._has_prior else "bootstrap"
        return replace(super().resampler(), name=name)

    def interval_methods(self) -> IntervalMethods:
        if self.averaged:
            return {"bootstrap": self}
        # With nobody missing every replicate is the same, so only the likelihood gives a width.
        chosen = bool(self.criterion) and self.missing > 0
        known, no_prior = _MODEL_TAKEN_AS_KNOWN * chosen, _PRIOR_LEFT_OUT * self._has_prior
        notes = coded({"model-known": known, "no-prior": no_prior})
        methods: IntervalMethods = {
            "bootstrap": self,
            "profile": Formula(self._single.profile.limits, notes),
        }
        if (error := self.standard_error) is not None:
            methods["wald"] = Formula(partial(log_normal_limits, self.missing, error), notes)
            methods["fienberg"] = Formula(partial(normal_limits, self.missing, error), notes)
        return methods if chosen or self._has_prior else preferring("profile", methods)
