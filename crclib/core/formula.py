"""The formula language: `A:B` is one term, `A*B` brings its lower terms, `I(…)` ties.

General formula libraries evaluate `I(…)` as Python. A formula here may come from a command
line or a parameter file, so it is parsed as names and nothing else.
"""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NoReturn

from ..support.errors import DataError
from ..support.wording import quoted, unknown
from .patterns import list_bits

MOST_CHARACTERS = 10_000
MOST_TERMS = 1024

PLAIN_NAME = re.compile(r"[\w.]+")
_TOKEN = re.compile(rf"`(?:[^`]|``)+`|I\s*\(|{PLAIN_NAME.pattern}|\S")


class Parser:
    """Reads a formula into terms: sets of tied interactions, each the bits of its names."""

    def __init__(self, text: str, names: Sequence[str], kind: str, advice: str = "") -> None:
        self.text, self.kind, self.advice = text, kind, advice
        if len(text) > MOST_CHARACTERS:
            self.refuse(f"It has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}.")
        self.bits = dict(zip(names, list_bits(len(names)), strict=True))
        self.tokens: list[str] = _TOKEN.findall(self.plain(text, names))[::-1]

    def plain(self, text: str, names: Sequence[str]) -> str:
        """Without R's left-hand side, and with Rcapture's [12,23] spelt out."""
        text = re.sub(r"^[\w.\s]*~", "", text)
        if self.kind != "list" or not re.fullmatch(r"\s*(\[\s*\d+(\s*,\s*\d+)*\s*\]\s*)+", text):
            return text
        if any(not 0 < int(digit) <= len(names) for digit in re.findall(r"\d", text)):
            self.refuse(f"Each digit is a list's place, from 1 to {min(len(names), 9)}.")
        terms = re.findall(r"\d+", text)
        return "+".join("*".join(quote_name(names[int(at) - 1]) for at in term) for term in terms)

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
            self.refuse(f"A term names the same {self.kind} twice.")
        return reduce(or_, bits)

    def name(self) -> int:
        token = self.tokens[-1] if self.tokens else ""
        if len(token) > 2 and token[0] == "`":
            token = token[1:-1].replace("``", "`")
        elif not PLAIN_NAME.fullmatch(token):
            self.expected(f"the name of a {self.kind}")
        if token not in self.bits:
            self.refuse(
                f"{unknown(self.kind, token, self.bits)} Put back-ticks around a name with spaces "
                f"or signs. {self.advice}".strip()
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


def quote_name(name: str) -> str:
    return name if PLAIN_NAME.fullmatch(name) else f"`{name.replace('`', '``')}`"


def plain_model(model: str) -> str:
    """A model's name for a reader who does not write formulas.

    >>> plain_model("`free clinic`:lab + lab:police")
    'free clinic × lab + lab × police'
    """
    return re.sub(r"`((?:[^`]|``)+)`|:", lambda m: (m[1] or " × ").replace("``", "`"), model)
