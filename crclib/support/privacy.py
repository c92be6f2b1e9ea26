"""Sentences that remember the counts and names in them, so that a report can hide small ones."""

from dataclasses import dataclass

from .wording import counted


@dataclass(frozen=True)
class Count:
    number: int
    noun: str = "unit"

    def hiding(self, least: int) -> str:
        is_small = 0 < self.number < least
        return f"fewer than {least} {self.noun}s" if is_small else counted(self.number, self.noun)


@dataclass(frozen=True)
class About:
    """Words about a group of this `size`, and what to say `instead` if it is too small."""

    words: str
    size: float = 0
    instead: str = ""

    def hiding(self, least: int) -> str:
        return self.instead if self.size < least else hiding(self.words, least)


class Note(str):
    """Its parts, joined. It is an ordinary string until `hiding` is asked for."""

    parts: tuple[str | Count | About, ...]

    def __new__(cls, *parts: str | Count | About) -> "Note":
        note = super().__new__(cls, "".join(hiding(part, 0) for part in parts))
        note.parts = parts
        return note

    def __getnewargs__(self) -> tuple[str | Count | About, ...]:  # type: ignore[override]
        return self.parts

    def hiding(self, least: int) -> str:
        return "".join(hiding(part, least) for part in self.parts)


def hiding(text: object, least: int) -> str:
    """The text with counts from 1 to `least` − 1 made vague. Plain text is never changed."""
    if isinstance(text, Exception) and text.args:
        text = text.args[0]
    return text.hiding(least) if isinstance(text, Note | Count | About) else str(text)
