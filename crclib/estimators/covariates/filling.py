"""Fill gaps in covariates from similar units: once for the estimate, and often for its error."""

import numpy as np

from ...core.captures import Captures, tally
from ...core.patterns import Bools, Floats, Ints, distinct
from ...core.values import coordinates, is_numeric
from ...support.errors import DataError
from ...support.notes import Count, Note, coded
from ...support.wording import listing

_GOLDEN = (5**0.5 - 1) / 2
_ENOUGH_DONORS = 5


def fill_gaps(
    data: Captures, names: list[str], rng: np.random.Generator | None = None
) -> tuple[Captures, tuple[str, ...]]:
    """Give each unit with a gap the values of the most similar complete units.

    Gaps are commonest among units on one list, so dropping them, or making them a group of
    their own, would distort the overlap. Donors therefore share the unit's capture pattern, or
    failing that its number of captures. With `rng`, the donors are resampled and then drawn at
    random: the approximate Bayesian bootstrap of Rubin and Schenker (1986).
    """
    known = data.covariates[names]
    gaps = known.isna().to_numpy(dtype=bool)
    incomplete = gaps.any(axis=1)
    if not incomplete.any():
        return data, ()
    if incomplete.all():
        raise DataError(f"No unit has all of {listing(names)}. Leave out one of them.")
    numeric = np.array([is_numeric(known[name]) for name in names])
    places = np.column_stack([coordinates(known[name]) for name in names])
    places /= np.where(numeric, np.nanstd(places, axis=0) + 1e-300, 1)
    pattern = distinct(data.histories[:, np.argsort(data.lists)].T.astype(int), len(gaps))[1]
    have, need = (np.bincount(pattern, data.counts * rows) for rows in (~incomplete, incomplete))
    borrows = (have < np.minimum(need, _ENOUGH_DONORS))[pattern] & incomplete
    times, complete = data.histories.sum(axis=1), np.flatnonzero(~incomplete)
    weights = data.counts if rng is None else rng.poisson(data.counts)
    rows, donors, counts = [complete], [complete], [data.counts[complete]]
    for turn, row in enumerate(np.flatnonzero(incomplete).tolist()):
        key = times if borrows[row] else pattern
        apart = np.abs(key[complete] - key[row])
        alike = complete[apart == apart.min()]
        weight = weights if weights[alike].any() else data.counts
        nearest = _nearest(places, numeric, row, alike[weight[alike] > 0])
        chances = weight[nearest] / weight[nearest].sum()
        if rng is None:
            shares = dealt_out(data.counts[row], chances, turn)
        else:
            shares = rng.multinomial(data.counts[row], chances)
        donors.append(nearest[shares > 0])
        counts.append(shares[shares > 0])
        rows.append(np.full(len(donors[-1]), row))
    row_of, donor_of = np.concatenate(rows), np.concatenate(donors)
    covariates = data.covariates.iloc[row_of].reset_index(drop=True)
    covariates[names] = covariates[names].fillna(known.iloc[donor_of].reset_index(drop=True))
    filled = tally(
        data.lists, data.histories[row_of], np.concatenate(counts), covariates, data.origin
    )
    lacking = listing(np.array(names)[gaps.any(axis=0)], "or")
    note = _note(lacking, int(data.counts @ incomplete), int(data.counts @ borrows))
    return filled, coded({"gaps": note})


def dealt_out(units: int, chances: Floats, turn: int) -> Ints:
    """Whole units in these shares. Each turn rounds differently, so that no share is favoured."""
    ends = np.floor(np.cumsum(chances) * units + (turn + 1) * _GOLDEN % 1)
    return np.diff(ends, prepend=0).astype(np.int64)


def _note(lacking: str, units: int, borrowing: int) -> Note:
    start = Note(
        f"{lacking} is unknown for ",
        Count(units),
        ". They stay in the count, and take the values of ",
    )
    if not borrowing:
        return Note(
            start,
            "the most similar units with the same capture pattern. Intervals allow for the "
            "chance in that.",
        )
    return Note(
        start,
        "similar units. For ",
        Count(borrowing),
        ", few or none on the same lists have a value, so it comes from units seen about as "
        "often on other lists. If those lists reach different kinds of units, the estimate is "
        "biased, and the interval does not allow for that.",
    )


def _nearest(places: Floats, numeric: Bools, row: int, candidates: Ints) -> Ints:
    gaps = np.nan_to_num(places[candidates] - places[row])
    distances = np.where(numeric, gaps**2, gaps != 0).sum(axis=1)
    return candidates[distances <= distances.min() + 1e-12]
