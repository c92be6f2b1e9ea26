"""Checks on options. Every refusal says which option, what is allowed, and what arrived."""

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NoReturn, TypeGuard

from .errors import DataError
from .wording import listing, quoted, unknown

CRITERIA = ("aic", "aicc", "bic", "bicpi")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def refuse(name: str, allowed: str, value: object) -> NoReturn:
    raise DataError(f"{name} must be {allowed}; got {quoted(value)}.")


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    choices = list(choices)
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        refuse(name, listing(map(repr, choices), "or"), value)


def require_flag(name: str, value: object) -> None:
    require_choice(name, value, (True, False))


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        refuse(name, f"a whole number, {least} or more", value)


def require_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf
) -> None:
    """Refuse anything but a finite number from `low` to `high`."""
    if not (_is_number(value) and low <= value <= high):
        refuse(name, f"a number from {low:g} to {high:g}", value)


def require_positive(name: str, value: object) -> None:
    if not (_is_number(value) and value > 0):
        refuse(name, "a number above 0", value)


def require_level(level: object) -> None:
    if not (_is_number(level) and 0 < level < 1):
        refuse("level", "a number between 0 and 1, such as 0.95", level)


def require_estimator(name: str, value: object) -> None:
    if isinstance(value, type) or not hasattr(value, "fit"):
        refuse(name, "an estimator, such as LogLinear()", value)


def as_names(name: str, value: object) -> tuple[str, ...]:
    """One name or several, as a tuple of distinct strings."""
    if isinstance(value, str):
        return (value,)
    if not isinstance(value, Iterable):
        refuse(name, "a list of names", value)
    names = tuple(str(item) for item in value)
    if len(set(names)) < len(names):
        refuse(name, "a list of names with no repeats", list(names))
    return names


def split_names(text: str) -> list[str]:
    """Names parted by commas. One that holds a comma is in quotes."""
    fields = next(csv.reader([" ".join(text.split())], skipinitialspace=True))
    return [name.strip() for name in fields]


def from_text(name: str, text: str, kind: Any) -> Any:
    """The text as a flag or a number, if that is its kind."""
    if kind is bool:
        if text.strip().lower() not in _FLAGS:
            refuse(name, "true or false", text)
        return _FLAGS[text.strip().lower()]
    if kind not in (int, float):
        return text
    with suppress(ValueError, OverflowError):
        if math.isfinite(number := kind(text)):
            return number
    refuse(name, "a whole number" if kind is int else "a number", text)


def as_pairs(
    name: str, value: Any, keys: Sequence[str], check: Callable[[str, Any], None]
) -> tuple[tuple[str, Any], ...] | None:
    """A dict as a tuple of checked pairs, so that the estimator holding it stays a frozen value."""
    if value is None:
        return None
    try:
        items = dict(value).items()
    except (TypeError, ValueError):
        refuse(name, "a dict keyed by covariate", value)
    pairs = tuple((key, tuple(item) if isinstance(item, list) else item) for key, item in items)
    for key, item in pairs:
        if key not in keys:
            raise DataError(f"{name}: {unknown('covariate', key, keys)}")
        check(f"{name}[{key!r}]", item)
    return pairs


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
