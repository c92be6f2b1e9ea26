"""The log-linear estimator: fix a model, select one, or average over many."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.captures import Captures, require_captures, table_of
from ...core.overlap import no_overlap_message, recaptured
from ...core.patterns import Floats, Ints, cell_count, missing_factor
from ...core.stacks import Stack, TableEstimator, TableFits
from ...support.errors import DataError, NotEstimable
from ...support.notes import Note, cited, coded
from ...support.options import (
    CRITERIA,
    refuse,
    require_choice,
    require_flag,
    require_number,
    require_positive,
)
from ...support.wording import listing, quoted
from .adjustments import ADJUSTMENTS
from .families import ModelSpec, QuasiSymmetry, independence, label, resolve
from .hierarchy import MOST_EXHAUSTIVE_LISTS, hierarchical_tree
from .model import Model
from .poisson import fit_model
from .ranking import better_but_infinite, ranking, ranking_notes, why_none
from .result import LogLinearEstimate, SingleModel
from .scoreboard import CRITERION_NAMES, Scoreboard
from .search import search_all, search_stepwise, search_with_bounds
from .shortcut import is_worthwhile, quick_search

NONE_MISSING = "none missing"
_ADJUSTED_BY = {"eb": "Evans and Bonett 1994", "hr": "Hook and Regal 1997", "zk": "Kurtz 2014"}


@dataclass(frozen=True)
class LogLinear(TableEstimator):
    """Fit log-linear models to the observable cells and extend them to the cell on no list.

    The missing count is exp(intercept) of the Poisson fit. Models with no estimate are ruled
    out exactly, before any ranking.

    Parameters
    ----------
    model : str, QuasiSymmetry, or a list of them
        "hierarchical" selects among all hierarchical models for up to five lists, and
        stepwise beyond; "stepwise" always searches stepwise. A formula such as
        "A:B + I(A:C + B:C)", or "independence", "equal", "saturated" or "quasi-symmetry",
        fixes the model. A list gives your own candidates, and may include "hierarchical".
    criterion : {"aicc", "aic", "bic", "bicpi"}
    average : bool
        Average the candidates' estimates, weighted by exp(−score / 2).
    prior_weights : dict, optional
        Factors on the weights of the models that the context favours; other models have 1.
    adjust : {None, "eb", "hr", "zk"}
        A small-sample adjustment to the table that is fitted.
    highest_order : float
        The assumed interaction q among all lists. The all-lists cell is multiplied by exp(−q).
    highest_order_sd : float
        Above zero, each bootstrap replicate draws q from a normal prior with this standard
        deviation, which gives Kurtz's (2014) "confidible" interval.
    main_effects : bool
        False drops the main effects that formulas imply, and lets a search drop them.

    References
    ----------
    Fienberg, S. E. (1972). The multiple recapture census for closed populations and incomplete 2^k
    contingency tables. Biometrika 59, 591–603.

    Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A three-sample
    multiple-recapture approach to census population estimation with heterogeneous catchability.
    Journal of the American Statistical Association 88, 1137–1148.

    Evans, M. A. and Bonett, D. G. (1994). Bias reduction for multiple-recapture estimators of
    closed population size. Biometrics 50, 388–395.

    Hook, E. B. and Regal, R. R. (1997). Validity of methods for model selection, weighting for
    model uncertainty, and small sample adjustment in capture-recapture estimation. American Journal
    of Epidemiology 145, 1138–1144.

    Kurtz, Z. T. (2014). Local Log-linear Models for Capture-Recapture. PhD thesis, Carnegie Mellon
    University.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear(criterion="bic").fit(crc.load("multiple_sclerosis"))
    >>> fit.model, round(fit.missing)
    ('RHIS:MRD', 205)
    """

    model: ModelSpec | Sequence[ModelSpec] = "hierarchical"
    _: KW_ONLY
    criterion: str = "aicc"
    average: bool = False
    prior_weights: Any = None
    adjust: str | None = None
    highest_order: float = 0.0
    highest_order_sd: float = 0.0
    main_effects: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.model, list):
            object.__setattr__(self, "model", tuple(self.model))
        if not self._specs or not all(
            isinstance(spec, str | QuasiSymmetry) for spec in self._specs
        ):
            refuse("model", "a name, a formula, a QuasiSymmetry, or a list of these", self.model)
        if "stepwise" in self._specs and len(self._specs) > 1:
            refuse("model", "'stepwise' alone, or a list without it", self.model)
        require_choice("criterion", self.criterion, CRITERIA)
        require_choice("adjust", self.adjust, (None, *ADJUSTMENTS))
        require_flag("average", self.average)
        require_flag("main_effects", self.main_effects)
        require_number("highest_order", self.highest_order, -20, 20)
        require_number("highest_order_sd", self.highest_order_sd, 0, 5)
        if self.prior_weights is not None:
            # Stored as pairs, so that the estimator stays a frozen value.
            if not isinstance(self.prior_weights, Mapping | tuple):
                refuse("prior_weights", "a dict from models to weights", self.prior_weights)
            object.__setattr__(self, "prior_weights", tuple(dict(self.prior_weights).items()))
            for spec, weight in self.prior_weights:
                if not isinstance(spec, str | QuasiSymmetry):
                    refuse("A key of prior_weights", "a name, formula or QuasiSymmetry", spec)
                require_positive(f"prior_weights[{spec!r}]", weight)

    @property
    def description(self) -> Note:
        """The method in words, with its citations, for a methods paragraph."""
        tied = any(spec == "quasi-symmetry" or not isinstance(spec, str) for spec in self._specs)
        words = cited("Poisson log-linear models", "Fienberg 1972", *["Darroch et al. 1993"] * tied)
        if len(self._specs) > 1 or self._specs[0] in ("hierarchical", "stepwise"):
            how = "averaged" if self.average else "selected"
            words = Note(words, f", {how} by {CRITERION_NAMES[self.criterion]}")
        if self.adjust:
            adjusted = f", after the {self.adjust.upper()} adjustment"
            words = Note(words, cited(adjusted, _ADJUSTED_BY[self.adjust]))
        return words

    def fit(self, data: Captures) -> LogLinearEstimate:
        """Estimate the number of units on no list.

        Parameters
        ----------
        data : Captures
            Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `model`, `notes`, `interval()` and the ranked `models`.
            Unless it is an average, also `coefficients`, `cells`, `deviance`, `df`, `p_value`,
            `profile()` and `glm()`.

        Raises
        ------
        NotEstimable
            If no candidate has an estimate. The message says why.
        DataError
            If the data are not capture histories, or a model does not suit their lists.
        """
        require_captures(data)
        table = table_of(data)
        board = self._scoreboard(Stack(table[None], data.lists), every_model=True)
        fits = self._verdicts(board, data.lists)
        models = ranking(board, data)
        if fits.failed[0]:
            raise NotEstimable(why_none(models) if recaptured(data) else no_overlap_message(data))
        winner = board.winners()[0]
        best = board.models[board.model[winner]] if winner >= 0 else independence(len(data.lists))
        single = SingleModel(best, board.tables[0], data.lists)
        selected = board.criterion is not None
        averaged = self.average and selected and winner >= 0
        is_saturated = not averaged and len(best.terms) == len(table) - 1
        notes = {"highest-order": self._highest_order_note(data, is_saturated)}
        if board.criterion in ("aic", "aicc") and len(data.lists) > 3 and (table == 0).mean() > 0.5:
            notes["sparse"] = (
                "Most cells are empty, and AIC then picks up terms by chance. Try "
                "LogLinear('stepwise', criterion='bic')."
            )
        notes |= ranking_notes(models) if winner >= 0 and selected else {}
        notes |= {} if averaged else single.notes()
        return LogLinearEstimate(
            estimator=self,
            data=data,
            missing=fits.missing[0],
            model=f"{CRITERION_NAMES[self.criterion]} average" if averaged else fits.models[0],
            assumption=self.assumption(data.lists, None if averaged else best),
            notes=coded(notes),
            standard_error=None if averaged else single.standard_error,
            _prior_on_cell=is_saturated,
            no_upper_limit=self._why_unbounded(data, models, best),
            _models=models,
            _single=single,
            criterion=CRITERION_NAMES[self.criterion] if selected else "",
            averaged=averaged,
            _stepwise=self._is_stepwise(len(data.lists)),
            _has_prior=self.highest_order_sd > 0,
        )

    def fit_stack(self, stack: Stack) -> TableFits:
        k = len(stack.lists)
        searches = self._specs in [("hierarchical",), ("stepwise",)] and self.main_effects
        unusual = self.prior_weights or (self.average and self._is_stepwise(k))
        if searches and not unusual and is_worthwhile(stack.tables, self._is_stepwise(k)):
            fits = self._by_shortcut(stack)
        else:
            fits = self._verdicts(self._scoreboard(stack), stack.lists)
        if not self.highest_order_sd:
            return fits
        factor = missing_factor(self._prior_shift(stack), k)
        scaled = stack.prior_on_cell & (stack.tables[:, -1] > 0)
        return replace(fits, missing=fits.missing * np.where(scaled, 1, factor))

    def _by_shortcut(self, stack: Stack) -> TableFits:
        tables, sizes = self._adjusted(stack)
        stepwise = self._is_stepwise(len(stack.lists))
        models, nodes, missing = quick_search(tables, sizes, self.criterion, stepwise, self.average)
        fits = TableFits(missing, np.zeros(len(nodes), bool), _labels(models, nodes, stack.lists))
        if (rest := np.isnan(missing)).any():
            starts = [models[node] for node in nodes[rest]] if stepwise else None
            board = self._searched(tables[rest], sizes[rest], stack.lists, starts=starts)
            exact = self._verdicts(board, stack.lists)
            fits.missing[rest], fits.failed[rest], fits.models[rest] = (
                exact.missing,
                exact.failed,
                exact.models,
            )
        return fits

    def _prior_shift(self, stack: Stack) -> Floats:
        draws = np.zeros(1) if stack.prior_draws is None else stack.prior_draws
        return self.highest_order_sd * draws

    @property
    def _specs(self) -> tuple[Any, ...]:
        return self.model if isinstance(self.model, tuple) else (self.model,)

    def _is_stepwise(self, k: int) -> bool:
        beyond = self._specs == ("hierarchical",) and k > MOST_EXHAUSTIVE_LISTS
        return beyond or self._specs == ("stepwise",)

    def candidates(self, lists: tuple[str, ...]) -> list[Model] | None:
        """The models to rank, or None where a stepwise search finds them."""
        k = len(lists)
        cell_count(k)
        if self._is_stepwise(k):
            return [independence(2)] if k == 2 and self.main_effects else None
        models: list[Model] = []
        for spec in self._specs:
            if spec != "hierarchical":
                models.append(resolve(spec, lists, self.main_effects))
            elif k <= MOST_EXHAUSTIVE_LISTS:
                models += hierarchical_tree(k, self.main_effects).models
            else:
                refuse(
                    "model",
                    f"'hierarchical' alone, or a list without it, for {k} lists",
                    self.model,
                )
        return list(dict.fromkeys(models))

    def _priors(self, lists: tuple[str, ...], candidates: list[Model] | None) -> dict[Model, float]:
        priors = {}
        for spec, weight in self.prior_weights or ():
            model = resolve(spec, lists, self.main_effects)
            if candidates is None or model not in candidates:
                raise DataError(
                    f"prior_weights names {quoted(spec)}, which is not among a fixed set of "
                    "candidates. Pass the candidates as a list, with this one in it."
                )
            priors[model] = weight
        return priors

    def _scoreboard(self, stack: Stack, every_model: bool = False) -> Scoreboard:
        return self._searched(*self._adjusted(stack), stack.lists, every_model)

    def _adjusted(self, stack: Stack) -> tuple[Floats, Floats]:
        """The tables to fit, and the sizes that the criteria use."""
        tables, ones = stack.tables.copy(), np.ones(stack.tables.shape[1])
        tables[:, -1] *= np.exp(
            -self.highest_order - stack.prior_on_cell * self._prior_shift(stack)
        )
        if self.adjust:
            total, tables = tables @ ones, ADJUSTMENTS[self.adjust](tables)
            if stack.smoothed:
                tables *= (total / (tables @ ones))[:, np.newaxis]
        return tables, stack.tables @ ones

    def _searched(
        self,
        tables: Floats,
        sizes: Floats,
        lists: tuple[str, ...],
        every_model: bool = False,
        starts: Sequence[Model] | None = None,
    ) -> Scoreboard:
        candidates = self.candidates(lists)
        priors = self._priors(lists, candidates)
        fixed = candidates is not None and len(candidates) == 1
        board = Scoreboard(tables, sizes, None if fixed else self.criterion, priors)
        winners_suffice = not (every_model or self.average or priors)
        if candidates is None:
            search_stepwise(board, self.main_effects, starts)
        elif self._specs == ("hierarchical",) and len(lists) > 3:
            (search_with_bounds if winners_suffice else search_all)(board, self.main_effects)
        else:
            board.add_to_every_table(candidates)
        return board

    def _verdicts(self, board: Scoreboard, lists: tuple[str, ...]) -> TableFits:
        winners = board.winners()
        failed = winners < 0
        missing = board.averages() if self.average else board.missing[winners]
        models = _labels(board.models, board.model[winners], lists)
        if failed.any():
            missing[failed], models[failed] = board.limits()[failed], ""
            # Independence runs to zero only when one list saw everybody, and then no model with
            # main effects gives any other answer.
            stuck = np.flatnonzero(failed)
            zero = stuck[fit_model(independence(len(lists)), board.tables[stuck]).missing == 0]
            missing[zero], failed[zero], models[zero] = 0, False, NONE_MISSING
        return TableFits(missing, failed, models)

    def assumption(self, lists: tuple[str, ...], model: Model | None = None) -> str:
        if len(lists) == 2 and not (self.highest_order or (model and 3 in model.interactions)):
            claim = f"being on {lists[0]} makes a unit no more or less likely to be on {lists[1]}"
        elif model and cell_count(len(lists)) in model.interactions:
            claim = "the terms left out of the model are zero for the unseen units too"
        else:
            claim = (
                f"the interaction among {'both' if len(lists) == 2 else 'all'} of {listing(lists)} "
                f"is {self.highest_order or 'zero'}, so that the dependence seen among listed "
                "units carries over to those on no list"
            )
        return f"Assumes that {claim}. No test of fit can check this."

    def _highest_order_note(self, data: Captures, is_saturated: bool) -> str:
        if not self.highest_order or (is_saturated and table_of(data)[-1]):
            return ""
        if table_of(data)[-1]:
            effect = "The model is not saturated, so highest_order does not have its full effect"
        else:
            effect = "Nobody is on every list, so highest_order does nothing"
        return f"{effect}. crclib.sensitivity shows what it would do."

    def _why_unbounded(self, data: Captures, models: pd.DataFrame, best: Model) -> str:
        """Resampling cannot refill an empty cell, so it would miss that these set no limit."""
        if len(models) > 1 and (rival := better_but_infinite(models)):
            return (
                f"The interval has no upper limit, because the data favour {rival}, which sets "
                "none."
            )
        if self.adjust and np.isinf(fit_model(best, table_of(data)[None]).missing[0]):
            return (
                "The interval has no upper limit, because only the adjustment keeps the estimate "
                "finite."
            )
        return ""


def _labels(models: Sequence[Model], numbers: Ints, lists: tuple[str, ...]) -> np.ndarray:
    """The label of each numbered model, worked out once for each that is used."""
    labels, used = np.empty(len(models), dtype=object), np.zeros(len(models), bool)
    used[numbers] = True
    labels[used] = [label(models[number], lists) for number in np.flatnonzero(used).tolist()]
    return labels[numbers]
