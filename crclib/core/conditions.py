"""Conditions on covariates, such as `age>=15`, and bands such as `age=15,30,45`."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import DataError
from ..support.options import as_names, refuse
from ..support.wording import listing, quoted
from .columns import UNKNOWN, convert, fold, number
from .patterns import Bools

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGN = re.compile(r"(<=|>=|!=|==|=|<|>)")
_EXAMPLES = "a condition such as region=north, age>=15, age=15..29 or date<2021-01-01"


@dataclass(frozen=True)
class Condition:
    name: str
    sign: str
    value: object

    @classmethod
    def parse(cls, texts: Any) -> list["Condition"]:
        """Commas part conditions only where each part is one, so a value may hold a comma."""
        if isinstance(texts, list) and all(isinstance(each, cls) for each in texts):
            return texts
        found = []
        for text in as_names("where", texts):
            parts = text.split(",")
            for part in parts if all(map(_SIGN.search, parts)) else [text]:
                found += cls._parse_one(part)
        return found

    @classmethod
    def _parse_one(cls, text: str) -> list["Condition"]:
        match [piece.strip() for piece in _SIGN.split(text, maxsplit=2)]:
            case [low, "<" | "<=" as first, name, "<" | "<=" as second, high]:
                return [cls(name, first.replace("<", ">"), low), cls(name, second, high)]
            case [name, sign, *rest] if name and "".join(rest):
                value, sign = _SIGN.split(text, maxsplit=1)[2].strip(), sign.replace("==", "=")
                if sign == "=" and (ends := re.fullmatch(r"(-?\d.*?)\.\.(-?\d.*)", value)):
                    return [cls(name, ">=", ends[1].strip()), cls(name, "<=", ends[2].strip())]
                return [cls(name, sign, value)]
        refuse("where", _EXAMPLES, text)

    def holds(self, column: pd.Series) -> Bools:
        """An unknown value meets no condition. A date with no time stands for its whole day."""
        if self.sign in _ORDERS or column.dtype.kind == "M":
            limit = as_limit(column, self.value)
            if column.dtype.kind == "M" and limit == limit.normalize():
                column = column.dt.normalize()
            compare = (_ORDERS | {"=": operator.eq, "!=": operator.ne})[self.sign]
            met = compare(column, limit)
        else:
            met = (convert(column, as_key) == as_key(self.value)) == (self.sign == "=")
        return np.asarray((met & column.notna()).to_numpy(bool, na_value=False))

    def require_present(self, column: pd.Series, others: Iterable[object] = ()) -> None:
        """To leave out a value that is not there would leave out nothing, in silence."""
        if self.sign != "!=" or column.dtype.kind == "M":
            return
        values, key = [*column.dropna().unique(), *others], as_key(self.value)
        # It may have been read as unknown, and then the condition does leave those out.
        if column.hasnans and (key in UNKNOWN or column.dtype.kind in "iuf"):
            return
        if key not in map(as_key, values):
            known = listing(map(quoted, sorted(map(shown, values))), most=8)
            raise DataError(
                f"The condition {self} leaves out nothing, since that value never occurs. Column "
                f"{quoted(self.name)} holds {known}. Correct the value, or drop the condition."
            )

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {self.value}"


def as_limit(column: pd.Series, value: object) -> Any:
    """The value as a number or a date, whichever the column holds."""
    what = f"A limit for {quoted(column.name)}"
    if column.dtype.kind == "M":
        if not re.match(r"\d{4}-\d\d-\d\d", str(value)) or pd.isna(
            date := pd.to_datetime(str(value), errors="coerce")
        ):
            refuse(what, "a date such as 2021-03-31", value)
        return date if date.tz else date.tz_localize(column.dt.tz)
    if column.dtype.kind not in "iuf":
        raise DataError(
            f"Column {quoted(column.name)} holds text, which has no order. Use = or != with it, or "
            "give a column of numbers or dates."
        )
    if np.isnan(limit := number(fold(value), ".")):
        refuse(what, "a number", value)
    return limit


@dataclass(frozen=True)
class Bands:
    """Each limit starts a band."""

    limits: tuple[Any, ...]

    @classmethod
    def of(cls, column: pd.Series, limits: Iterable[object]) -> "Bands":
        if isinstance(limits, str) or not isinstance(limits, Iterable):
            refuse(f"The bands of {quoted(column.name)}", "a list of limits", limits)
        values = [as_limit(column, limit) for limit in limits]
        if not values or any(low >= high for low, high in pairwise(values)):
            refuse(f"The bands of {quoted(column.name)}", "rising limits", list(map(shown, values)))
        return cls(tuple(values))

    @classmethod
    def quarters(cls, column: pd.Series, counts: np.ndarray) -> "Bands":
        """Four bands of about equal count, at round limits."""
        running = pd.Series(counts).groupby(column).sum().cumsum()
        limits = running.index[np.searchsorted(running / running.iloc[-1], [0.25, 0.5, 0.75])]
        if column.dtype.kind == "M":
            return cls(tuple(limits.normalize().unique()))
        digits = 1 - int(np.floor(np.log10((limits[-1] - limits[0]) or 1)))
        return cls(tuple(np.unique(np.round(limits.to_numpy(float), digits)).tolist()))

    @property
    def labels(self) -> list[str]:
        ends = list(map(shown, self.limits))
        middle = (f"{low} to under {high}" for low, high in pairwise(ends))
        if isinstance(self.limits[0], pd.Timestamp):
            middle = (label.replace("under", "before") for label in middle)
            return [f"before {ends[0]}", *middle, f"from {ends[-1]}"]
        return [f"under {ends[0]}", *middle, f"{ends[-1]} and over"]

    def label(self, column: pd.Series) -> pd.Series:
        band = sum((column >= limit).to_numpy(int, na_value=0) for limit in self.limits)
        labels = np.array(self.labels, dtype=object)[band]
        return pd.Series(labels, column.index, name=column.name).where(column.notna())


def shown(value: object) -> str:
    """A covariate's value, without a needless .0 or midnight. Several are joined."""
    if isinstance(value, tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def as_key(value: object) -> str:
    """A value as it is matched: 2019.0 is 2019, and F is f."""
    return fold(value).removesuffix(".0")
