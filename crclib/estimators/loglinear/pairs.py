"""Fit any set of (model, table) pairs in as few stacked calls as possible."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...core.patterns import Floats, Ints
from .model import Model, Term, term_row
from .poisson import PoissonFits, fit_designs, fit_model

# Arrays of about this many numbers stay in the processor's cache, and bound the memory used.
_CHUNK = 150_000
# A model with this many tables gets a call of its own; rarer ones share a call by size.
_POPULAR = 48
# Beyond this many cells, the terms' patterns serve better than their designs.
_WIDE = 200


def fit_pairs(
    models: Sequence[Model], which_model: Ints, tables: Floats, which_table: Ints
) -> Floats:
    """Three rows with a column per pair: missing count, deviance, degrees of freedom."""
    results = np.empty((3, len(which_model)))
    for pairs, fits in _batches(models, which_model, tables, which_table):
        results[:, pairs] = fits.missing, fits.deviance, fits.faces.degrees_of_freedom
    return results


def groups(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    for key, (start, end) in zip(
        distinct.tolist(), pairwise([*starts.tolist(), len(keys)]), strict=True
    ):
        yield key, order[start:end]


def _batches(
    models: Sequence[Model], which_model: Ints, tables: Floats, which_table: Ints
) -> Iterator[tuple[Ints, PoissonFits]]:
    cells = tables.shape[1]
    rare: dict[int, list[Ints]] = defaultdict(list)
    for index, pairs in groups(which_model):
        model = models[index]
        size = len(model.terms) + 1
        if len(pairs) < _POPULAR and model.nonnegative is None:
            rare[size].append(pairs)
            continue
        for chunk in _chunks(pairs, size * cells):
            yield chunk, fit_model(model, tables[which_table[chunk]])
    for size, parts in rare.items():
        is_wide = cells > _WIDE
        for chunk in _chunks(np.concatenate(parts), size * cells // (4 if is_wide else 1)):
            chosen = [models[index] for index in which_model[chunk]]
            patterns = _patterns(chosen) if is_wide else None
            yield chunk, fit_designs(_designs(chosen), tables[which_table[chunk]], patterns)


def _chunks(pairs: Ints, numbers_each: int) -> list[Ints]:
    step = max(_CHUNK // numbers_each, 1)
    return [pairs[start : start + step] for start in range(0, len(pairs), step)]


def _designs(models: Sequence[Model]) -> Floats:
    """The designs of models of one size, gathered from one copy of each term's row."""
    rows: dict[Term, int] = {(0,): 0}
    picks = [[0, *(rows.setdefault(term, len(rows)) for term in model.terms)] for model in models]
    bank = np.array([term_row(models[0].k, term)[1:] for term in rows], dtype=float)
    return bank[np.array(picks)]


def _patterns(models: Sequence[Model]) -> Ints | None:
    if any(len(term) > 1 for model in models for term in model.terms):
        return None
    return np.array([[0, *(term[0] for term in model.terms)] for model in models])
