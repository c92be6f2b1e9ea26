"""The formula language: `A:B` is one term, `A*B` brings its lower terms, `I(…)` ties.

General formula libraries evaluate `I(…)` as Python. A formula here may come from a command
line or a parameter file, so it is parsed as names and nothing else.
"""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NoReturn

import numpy as np

from ..cells import list_bits
from ..errors import DataError
from ..wording import quoted, unknown
from .model import PLAIN_NAME, Model

MOST_CHARACTERS = 10_000
MOST_TERMS = 1024

_TOKEN = re.compile(rf"`(?:[^`]|``)+`|I\s*\(|{PLAIN_NAME.pattern}|\S")


def parse_formula(formula: str, lists: Sequence[str], main_effects: bool = True) -> Model:
    """The model that a formula names.

    >>> parse_formula("I(A:C + B:C)", ["A", "B", "C"]).terms
    ((4,), (2,), (1,), (5, 3))
    """
    parser = _Parser(formula, lists)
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


class _Parser:
    def __init__(self, text: str, lists: Sequence[str]) -> None:
        self.text = text
        if len(text) > MOST_CHARACTERS:
            self.refuse(f"It is longer than {MOST_CHARACTERS:,} characters.")
        self.bits = dict(zip(lists, list_bits(len(lists)), strict=True))
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]

    def formula(self) -> list[set[int]]:
        if self.tokens == ["1"] and "1" not in self.bits:
            return []
        terms: list[set[int]] = []
        while not terms or self.accept("+"):
            terms += [self.tie()] if self.accept("I(") else [{part} for part in self.product()]
            self.limit(len(terms))
        if self.tokens:
            self.expected("'+', ':' or '*'")
        return terms

    def tie(self) -> set[int]:
        parts: set[int] = set()
        while not parts or self.accept("+"):
            parts.add(self.interaction())
        if not self.accept(")"):
            self.expected("'+', ':' or ')' inside I(…)")
        return parts

    def product(self) -> set[int]:
        parts: set[int] = set()
        while not parts or self.accept("*"):
            factor = self.interaction()
            parts |= {factor} | {factor | part for part in parts}
            self.limit(len(parts))
        return parts

    def interaction(self) -> int:
        bits = [self.name()]
        while self.accept(":"):
            bits.append(self.name())
        if len(set(bits)) < len(bits):
            self.refuse("A term names the same list twice.")
        return reduce(or_, bits)

    def name(self) -> int:
        token = self.tokens[-1] if self.tokens else ""
        if len(token) > 2 and token[0] == "`":
            token = token[1:-1].replace("``", "`")
        elif not PLAIN_NAME.fullmatch(token):
            self.expected("the name of a list")
        if token not in self.bits:
            self.refuse(
                f"{unknown('list', token, self.bits)} Put back-ticks around a name with spaces or "
                "signs. The named models are independence, equal, saturated and quasi-symmetry."
            )
        self.tokens.pop()
        return self.bits[token]

    def accept(self, symbol: str) -> bool:
        found = bool(self.tokens) and "".join(self.tokens[-1].split()) == symbol
        if found:
            self.tokens.pop()
        return found

    def limit(self, terms: int) -> None:
        if terms > MOST_TERMS:
            self.refuse(f"It has more than {MOST_TERMS:,} terms.")

    def expected(self, wanted: str) -> NoReturn:
        self.refuse(
            f"Expected {wanted}, found {quoted(self.tokens[-1]) if self.tokens else 'the end'}."
        )

    def refuse(self, problem: str) -> NoReturn:
        raise DataError(f"Formula {quoted(self.text)}: {problem}")
