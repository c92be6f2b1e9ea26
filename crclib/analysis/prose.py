"""crclib's sentences in the reader's terms, and its numbers as round as their intervals."""

import math
import re
from dataclasses import dataclass

from ..core.captures import Captures
from ..core.intervals import Interval
from ..support.notes import hiding
from ..support.options import require_whole

# No singular can be made from every plural, so "a unit" becomes "one of the foxes".
_ONE = {"a": "one", "one": "one", "1": "1", "no": "none", "every": "every one", "each": "each"}
_UNITS = rf"\b(?:(?P<which>(?i:{'|'.join(_ONE)})) unit|(?P<many>[Uu]nits)|(?P<one>unit))\b"


@dataclass(frozen=True)
class Voice:
    """Says "patients" for "units", and hides small counts. The user's `names` stay as they are."""

    units: str = "units"
    hide_below: int = 0
    names: tuple[str, ...] = ()

    @classmethod
    def about(cls, data: Captures, units: str, hide_below: int) -> "Voice":
        require_whole("hide_below", hide_below, 0)
        frame = data.covariates.select_dtypes(exclude=["number", "datetime", "datetimetz"])
        levels = (str(level) for name in frame for level in frame[name].dropna().unique())
        names = (
            name for name in [*data.lists, *data.covariates, *levels] if "unit" in name.lower()
        )
        return cls(units, hide_below, tuple(sorted(names, key=len, reverse=True)))

    def __call__(self, text: str) -> str:
        text, pattern = hiding(text, self.hide_below), [*map(re.escape, self.names), _UNITS]
        return text if self.units == "units" else re.sub("|".join(pattern), self._said, text)

    def _said(self, match: re.Match[str]) -> str:
        if not match.lastgroup:
            return match[0]
        words = self.units if match["many"] else "one"
        if which := match["which"]:
            words = f"{_ONE[which.lower()]} of the {self.units}"
        return words[:1].upper() + words[1:] if match[0][0].isupper() else words


def rounded(estimate: float, interval: Interval, observed: int, less: int = 0) -> tuple[str, str]:
    """The estimate and its limits, `less` some number, to a digit well inside the nearer limit.

    >>> rounded(35449, Interval(18044, 82312, 0.95, ""), 5670)
    ('35,000', '18,000 to 82,000')
    """
    reach = min(estimate - interval.lower, interval.upper - estimate)
    digits = -math.floor(math.log10(max(reach / 10, 1)))

    def shown(value: float) -> str:
        if math.isinf(value):
            return "no upper limit"
        # The further a limit lies, the less exactly it is known.
        own = -math.floor(math.log10(max(abs(value - estimate) / 20, 1)))
        return f"{max(round(value - less, min(digits, own)), observed - less):,.0f}"

    return shown(estimate), f"{shown(interval.lower)} to {shown(interval.upper)}"
