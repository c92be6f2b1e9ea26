"""Sentences that remember their code, counts, names and citations, so that nothing parses them."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files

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
    """Its parts, joined. It is an ordinary string, with a `code` for programs."""

    parts: tuple[str | Count | About, ...]
    code: str
    cites: tuple[str, ...]

    def __new__(cls, *parts: str | Count | About, code: str = "") -> "Note":
        note = super().__new__(cls, "".join(hiding(part, 0) for part in parts))
        note.parts, note.code = parts, code
        note.cites = tuple(key for part in parts for key in getattr(part, "cites", ()))
        return note

    def hiding(self, least: int) -> str:
        return "".join(hiding(part, least) for part in self.parts)

    @property
    def references(self) -> list[str]:
        """In full. What references.toml lacks is taken to be in full already."""
        works = tomllib.loads(files(__package__).joinpath("references.toml").read_text("utf-8"))
        return sorted({works.get(key, key) for key in self.cites})


def cited(words: str, *keys: str) -> Note:
    """The words, and then these works of references.toml in brackets."""
    note = Note(words, f" ({'; '.join(keys)})")
    note.cites += keys
    return note


def coded(texts: Mapping[str, str]) -> tuple[Note, ...]:
    """A note for each code whose text is not empty."""
    return tuple(Note(text, code=code) for code, text in texts.items() if text)


def as_notes(texts: Iterable[str], code: str = "other") -> tuple[Note, ...]:
    """Each text once. One that has no code gets this one."""
    distinct = filter(None, dict.fromkeys(texts))
    return tuple(Note(text, code=getattr(text, "code", "") or code) for text in distinct)


def hiding(text: object, least: int) -> str:
    """The text with counts from 1 to `least` − 1 made vague. Plain text is never changed."""
    if isinstance(text, Exception) and text.args:
        text = text.args[0]
    return text.hiding(least) if isinstance(text, Note | Count | About) else str(text)
