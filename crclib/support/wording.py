"""Small pieces of English shared by messages, notes and reports."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches


def listing(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    """Join items as a sentence would, cutting a long list short.

    >>> listing("ABC"), listing(range(9), most=2)
    ('A, B and C', '0, 1 and 7 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as '1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float) -> str:
    """An estimated count, with decimals only where it is small.

    >>> amount(13402.7), amount(7.31), amount(0.19), amount(math.inf)
    ('13,403', '7.3', '0.19', 'unbounded')
    """
    if math.isinf(value):
        return "unbounded"
    decimals = 0 if abs(value) >= 10 or value == 0 else 1 if abs(value) >= 1 else 2
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    """A share, with a decimal where it is near none or all.

    >>> percent(0.063), percent(0.5), percent(0.998), percent(0.99999)
    ('6.3%', '50%', '99.8%', '>99.9%')
    """
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.095 or 0.99 < share < 1 else f"{share:.0%}"


def significant(value: float) -> str:
    """A ratio or a rate, with three digits, or two under 1.

    >>> significant(1234.5), significant(2.567), significant(0.004321)
    ('1,234', '2.57', '0.0043')
    """
    if not math.isfinite(value) or value == 0:
        return "–" if math.isnan(value) else amount(value)
    return f"{value:,.{max(1 + (abs(value) >= 1) - math.floor(math.log10(abs(value))), 0)}f}"


def change(ratio: float, decimals: int = 0) -> str:
    """A ratio as a change, such as +15%."""
    return "no limit" if math.isinf(ratio) else f"{ratio - 1:+z,.{decimals}%}".replace("-", "−")


def level_name(level: float) -> str:
    return f"{level * 100:g}%"


def quoted(value: object, most: int = 60) -> str:
    """A user's value as a message shows it: in quotes, and never a wall of text."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= most else f"{text[:most]}…"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    folded = {option.casefold(): option for option in known}
    close = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
    choices = f"Choose from {listing(map(quoted, folded.values()), 'or', most=20)}."
    return f"There is no {kind} {quoted(name)}.{hint} {choices if folded else 'There are none.'}"


def as_option(flag: str, *names: object) -> str:
    """An option that can be pasted into cmd.exe or a POSIX shell.

    No quoting protects some characters in both, so they become the wildcard that names accept.

    >>> print(as_option("--lists", "clinic", "lab $2, new"))
    --lists "clinic,lab ?2? new"
    """
    text = ",".join(re.sub(r'["$`%!\\,*]', "?", str(name)) for name in names)
    joined = "=" if text.startswith("-") else " "
    return flag + joined + (text if re.fullmatch(r"[\w,./+-]+", text) else f'"{text}"')


def words_in(text: str) -> frozenset[str]:
    return frozenset(text.split())
