"""The models tried on a stack of tables, their scores, and the winner on each table."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...core.patterns import Bools, Floats, Ints
from .model import Model
from .pairs import fit_pairs

CRITERION_NAMES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "bicpi": "BICπ"}
# Scores closer than this differ only by rounding error.
TIE = 1e-6


def penalty(criterion: str | None, terms: Ints, sizes: Floats) -> Floats:
    """What the criterion adds to the deviance, for K terms beside the intercept and N units."""
    if criterion is None:
        return np.zeros(len(terms))
    if criterion == "aic":
        return 2.0 * terms
    if criterion == "aicc":
        spare = sizes - terms - 1
        undefined = np.full(len(terms), np.inf)
        return 2.0 * terms + np.divide(
            2 * terms * (terms + 1), spare, out=undefined, where=spare > 0
        )
    scale = 2 * np.pi if criterion == "bicpi" else 1
    return np.log(np.maximum(sizes, 1) / scale) * terms.astype(float)


def has_estimate(missing: Floats) -> Bools:
    return np.isfinite(missing) & (missing > 0)


class Scoreboard:
    """An entry per (model, table) pair that has been fitted.

    `score` is the deviance plus the penalty, and `rank` is what decides: the score less twice
    the log prior weight, or infinity for a model with no estimate.
    """

    def __init__(
        self, tables: Floats, sizes: Floats, criterion: str | None, priors: Mapping[Model, float]
    ) -> None:
        self.tables, self.sizes, self.criterion, self.priors = tables, sizes, criterion, priors
        self.models: list[Model] = []
        self._numbers: dict[Model, int] = {}
        self._term_counts: list[int] = []
        self.model, self.table, self.terms = np.empty((3, 0), np.int64)
        self.missing, self.deviance, self.df, self.score, self.rank = np.empty((5, 0))

    def numbers(self, models: Iterable[Model]) -> Ints:
        """The number of each model, given in order of first appearance."""
        found = []
        for model in models:
            found.append(self._numbers.setdefault(model, len(self.models)))
            if found[-1] == len(self.models):
                self.models.append(model)
                self._term_counts.append(len(model.terms))
        return np.array(found, dtype=np.int64)

    def add(self, model: Ints, table: Ints, alike: Ints | None = None) -> Floats:
        """Fit and enter these pairs, and return their deviances. `alike` models fit the same."""
        fitted, rows, which = model, table, np.arange(len(model))
        if alike is not None:
            distinct, which = np.unique(alike * len(self.tables) + table, return_inverse=True)
            fitted, rows = np.divmod(distinct, len(self.tables))
        missing, deviance, df = fit_pairs(self.models, fitted, self.tables, rows)[:, which]
        terms = np.array(self._term_counts)[model]
        score = deviance + penalty(self.criterion, terms, self.sizes[table])
        rank = np.where(has_estimate(missing), score, np.inf)
        if self.priors:
            rank -= 2 * np.log([self.priors.get(each, 1) for each in self.models])[model]
        columns = {"model": model, "table": table, "terms": terms, "missing": missing}
        columns |= {"deviance": deviance, "df": df, "score": score, "rank": rank}
        for name, values in columns.items():
            setattr(self, name, np.concatenate([getattr(self, name), values]))
        return deviance

    def add_to_every_table(self, models: Iterable[Model]) -> Floats:
        numbers, tables = self.numbers(models), np.arange(len(self.tables))
        return self.add(np.repeat(numbers, len(tables)), np.tile(tables, len(numbers)))

    def best_rank(self) -> Floats:
        return self._least(self.rank, self.table)

    def winners(self) -> Ints:
        """The winning entry on each table, or −1 where no model has an estimate.

        A tie goes to the model with fewer terms and then to the smaller estimate, so the
        order of the lists never decides the answer.
        """
        entries = np.flatnonzero(np.isfinite(self.rank))
        for values, slack in (
            (self.rank, TIE),
            (self.terms, 0),
            (self.missing, TIE),
            (self.model, 0),
        ):
            tied, tables = values[entries].astype(float), self.table[entries]
            entries = entries[tied <= self._least(tied, tables)[tables] + slack]
        winners = np.full(len(self.tables), -1)
        winners[self.table[entries]] = entries
        return winners

    def weights(self) -> Floats:
        """Each entry's share of its table's average: prior × exp(−score / 2), normalised."""
        weights = np.zeros(len(self.rank))
        ranked = np.isfinite(self.rank)
        tables = self.table[ranked]
        odds = np.exp((self.best_rank()[tables] - self.rank[ranked]) / 2)
        weights[ranked] = odds / np.bincount(tables, odds)[tables]
        return weights

    def averages(self) -> Floats:
        shares = self.weights() * np.where(np.isfinite(self.rank), self.missing, 0)
        return np.bincount(self.table, shares, len(self.tables)).astype(float)

    def limits(self) -> Floats:
        """Zero or infinity for a table on which the models all run off that way, else NaN."""
        lowest, highest = (
            self._least(self.missing, self.table),
            -self._least(-self.missing, self.table),
        )
        return np.where((lowest == highest) & ~has_estimate(lowest), lowest, np.nan)

    def _least(self, values: Floats, tables: Ints) -> Floats:
        least = np.full(len(self.tables), np.inf)
        np.minimum.at(least, tables, np.where(np.isnan(values), np.inf, values))
        return least
