"""From a formula over lists to a model."""

from collections.abc import Sequence

import numpy as np

from ...core.formula import Parser
from ...core.patterns import list_bits
from .model import Model

_ADVICE = "The named models are independence, equal, saturated and quasi-symmetry."


def parse_formula(formula: str, lists: Sequence[str], main_effects: bool = True) -> Model:
    """The model that a formula names.

    >>> parse_formula("I(A:C + B:C)", ["A", "B", "C"]).terms
    ((4,), (2,), (1,), (5, 3))
    """
    parser = Parser(formula, lists, "list", _ADVICE)
    terms = parser.formula()
    if main_effects:
        named = {part for term in terms for part in term}
        terms += [{bit} for bit in list_bits(len(lists)) if bit not in named]
    model = Model.of(len(lists), terms)
    # Interactions are linearly independent, so any redundancy shows in how terms combine them.
    combines = [[part in term for part in model.interactions] for term in model.terms]
    if model.terms and np.linalg.matrix_rank(np.array(combines, dtype=float)) < len(model.terms):
        parser.refuse("A tied term only repeats what other terms already allow. Remove one.")
    return model
