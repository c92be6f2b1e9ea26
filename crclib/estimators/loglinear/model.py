"""A log-linear model as a set of terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ...core.formula import quote_name
from ...core.patterns import Floats, cell_count, list_bits

# An interaction is the pattern of its lists. A term is one coefficient: a single interaction,
# or several that are tied.
Term = tuple[int, ...]


@dataclass(frozen=True)
class Model:
    """The terms beside the intercept, for `k` lists. One may be held at zero or above."""

    k: int
    terms: tuple[Term, ...]
    nonnegative: Term | None = None

    @classmethod
    def of(cls, k: int, terms: Iterable[Iterable[int]], nonnegative: Term | None = None) -> "Model":
        """The model in its one canonical order, so that equal models compare equal."""
        distinct = {tuple(sorted(set(term), key=reading_order)) for term in terms}
        ordered = sorted(distinct, key=lambda term: [reading_order(part) for part in term])
        return cls(k, tuple(ordered), nonnegative)

    @classmethod
    def untied(cls, k: int, interactions: Iterable[int]) -> "Model":
        return cls(k, tuple((part,) for part in sorted(interactions, key=reading_order)))

    @cached_property
    def _hash(self) -> int:
        return hash((self.k, self.terms, self.nonnegative or ()))

    def __hash__(self) -> int:
        # A search looks thousands of models up many times each.
        return self._hash

    @property
    def interactions(self) -> frozenset[int]:
        return frozenset(part for term in self.terms for part in term)

    def design(self, with_missing_cell: bool = False) -> Floats:
        """A row per coefficient, intercept first, and a column per cell."""
        rows = np.array([term_row(self.k, term) for term in ((0,), *self.terms)], dtype=float)
        return rows if with_missing_cell else rows[:, 1:]


@cache
def reading_order(interaction: int) -> tuple[int, int]:
    """Lower orders first, then by the order of the lists."""
    return interaction.bit_count(), -interaction


@lru_cache(maxsize=2048)
def term_row(k: int, term: Term) -> np.ndarray:
    """The term's value in every cell, the missing one first."""
    patterns = np.arange(cell_count(k) + 1)
    return np.array([patterns & part == part for part in term]).sum(axis=0, dtype=np.int16)


@cache
def one_lower(interaction: int) -> tuple[int, ...]:
    """The interactions with one list fewer."""
    bits = (1 << position for position in range(interaction.bit_length()))
    return tuple(interaction ^ bit for bit in bits if interaction & bit and interaction != bit)


@lru_cache(maxsize=2048)
def term_label(term: Term, lists: tuple[str, ...]) -> str:
    parts = [":".join(_names(part, lists)) for part in term]
    return parts[0] if len(parts) == 1 else f"I({' + '.join(parts)})"


def formula_label(model: Model, lists: tuple[str, ...]) -> str:
    """A formula for the model, as short as the formula language allows."""
    free = {term[0] for term in model.terms if len(term) == 1}
    closed: set[int] = set()
    for part in sorted(free, key=reading_order):
        if closed.issuperset(one_lower(part)):
            closed.add(part)
    starred = {part for part in closed if part.bit_count() > 2}
    implied = {lower for part in starred for lower in one_lower(part)}
    has_main_effects = model.interactions.issuperset(list_bits(model.k))
    if has_main_effects:
        implied.update(list_bits(model.k))
    labels = [
        "*".join(_names(term[0], lists))
        if len(term) == 1 and term[0] in starred
        else term_label(term, lists)
        for term in model.terms
        if len(term) > 1 or term[0] not in implied
    ]
    return " + ".join(labels) + ("" if has_main_effects else " only")


@lru_cache(maxsize=2048)
def _names(interaction: int, lists: tuple[str, ...]) -> tuple[str, ...]:
    chosen = (
        name for name, bit in zip(lists, list_bits(len(lists)), strict=True) if interaction & bit
    )
    return tuple(map(quote_name, chosen))
