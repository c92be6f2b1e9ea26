"""Checks on options. Every refusal says which option, what is allowed, and what arrived."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import NoReturn, TypeGuard

from .errors import DataError
from .wording import listing, quoted

CRITERIA = ("aic", "aicc", "bic", "bicpi")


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


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
