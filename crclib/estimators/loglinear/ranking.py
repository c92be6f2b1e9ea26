"""The table of candidate models for one data set, and what it should warn a reader of."""

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.formula import plain_model
from ...support.wording import amount, counted
from .families import label
from .scoreboard import TIE, Scoreboard

# Models this close in AIC fit alike, and estimates in this ratio disagree.
_ALIKE, _APART = 2, 3

_INFINITE = "empty cells send its missing count to infinity"


def ranking(board: Scoreboard, data: Captures) -> pd.DataFrame:
    """A row per model tried on the board's one table: the winner first, the ruled out last."""
    ranked = np.isfinite(board.rank)
    missing = np.where(ranked, board.missing, np.nan)
    names = [label(board.models[number], data.lists) for number in board.model]
    reasons = {
        "the counts are too uneven for its fit to be computed": np.isnan(board.deviance),
        _INFINITE: np.isinf(board.missing),
        "empty cells send its missing count to zero": board.missing == 0,
        "the observed cells do not determine its missing count": np.isnan(board.missing),
        "too few units for its AICc to exist": ~ranked,
    }
    columns = {
        "parameters": board.terms,
        "deviance": board.deviance,
        "df": board.df.astype(int),
        "score": np.where(np.isfinite(board.score) & bool(board.criterion), board.score, np.nan),
        "weight": board.weights(),
        "missing": missing,
        "population": data.observed + missing,
        "ruled_out": np.select(list(reasons.values()), list(reasons), ""),
    }
    runner_up = np.arange(len(names)) != board.winners()[0]
    order = np.lexsort((board.terms, board.rank.round(6), runner_up))
    return pd.DataFrame(columns, pd.Index(names, name="model")).iloc[order]


def why_none(models: pd.DataFrame) -> str:
    name, reason = models.index[0], models.ruled_out.iloc[0]
    if len(models) == 1:
        start = f"The model {name} has no estimate: {reason}."
    else:
        start = f"None of the {len(models):,} models has an estimate. For {name}, {reason}."
    if "AICc" in reason:
        return f"{start} Name one model, or use criterion='aic'."
    if "determine" in reason:
        return f"{start} Try a model with fewer terms."
    return f"{start} Try a model with fewer terms, or a small-sample adjustment (adjust='eb')."


def better_but_infinite(models: pd.DataFrame) -> str:
    """The best model that outscores the winner and has an infinite missing count, if any."""
    better = models[(models.score < models.score.iloc[0] - TIE) & (models.ruled_out == _INFINITE)]
    return better.score.idxmin() if len(better) else ""


def ranking_notes(models: pd.DataFrame) -> dict[str, str]:
    notes = {}
    out = models[models.ruled_out != ""]
    if len(out):
        notes["ruled-out"] = (
            f"{len(out):,} of the {counted(len(models), 'model')} had no estimate and "
            f"{'was' if len(out) == 1 else 'were'} ruled out before ranking."
        )
    if rival := better_but_infinite(models):
        notes["infinite-rival"] = (
            f"The model {rival} scores better than any that was ranked, but its missing count "
            "is infinite. The population may be far larger than this estimate."
        )
    # By AIC whatever ranked them, since a harsher criterion hides rivals that fit as well.
    aic = (models.deviance + 2 * models.parameters)[models.population.notna()]
    alike = models.population[aic.index[aic <= aic.min() + _ALIKE]]
    if alike.max() > _APART * alike.min():
        notes["models-disagree"] = (
            f"Models that fit about equally well disagree: from {amount(alike.min())} "
            f"({plain_model(alike.idxmin())}) to {amount(alike.max())} "
            f"({plain_model(alike.idxmax())})."
        )
    return notes
