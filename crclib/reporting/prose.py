"""crclib's sentences in the reader's terms, and its numbers as round as their intervals."""

import math
import re
from collections.abc import Iterable

from ..core.captures import Captures
from ..core.intervals import Interval

_SINGULARS = {"people": "person", "men": "man", "women": "woman", "children": "child"}
_SINGULARS |= {"mice": "mouse", "geese": "goose", "species": "species", "diagnoses": "diagnosis"}


def singular(plural: str) -> str:
    """Of a noun, or of a phrase such as "people who inject drugs"."""
    head = re.split(r" (?=(?:who|that|with|of|in|on|at) )", plural)[0]
    *others, noun = head.split(" ")
    regular = re.sub(r"(?<=ss|sh|ch)es$|(?<!s)s$", "", re.sub(r"(?<=[^aeiou])ies$", "y", noun))
    return " ".join([*others, _SINGULARS.get(noun, regular)])


def in_terms_of(text: str, units: str, names: Iterable[str] = ()) -> str:
    """Say "patients" for "units". The user's own `names` are left as they are."""
    kept = sorted((name for name in names if "unit" in name.lower()), key=len, reverse=True)
    pattern = "|".join([*map(re.escape, kept), r"\b(?P<article>[Aa] )?(?P<word>[Uu]nits?)\b"])

    def replaced(match: re.Match[str]) -> str:
        if not match["word"]:
            return match[0]
        noun = units if match["word"].endswith("s") else singular(units)
        noun = noun[:1].upper() + noun[1:] if match["word"][0] == "U" else noun
        article = match["article"] or ""
        return (article.replace(" ", "n ") if noun[:1] in "aeio" else article) + noun

    return text if units == "units" else re.sub(pattern, replaced, text)


def names_in(data: Captures) -> list[str]:
    """The user's words that crclib's sentences may quote."""
    frame = data.covariates.select_dtypes(exclude=["number", "datetime", "datetimetz"])
    levels = (str(level) for name in frame for level in frame[name].dropna().unique())
    return [*data.lists, *data.covariates, *levels]


def rounded(estimate: float, interval: Interval, observed: int) -> tuple[str, str]:
    """The estimate and its limits, to a digit that is well inside the nearer limit.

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
        return f"{max(round(value, min(digits, own)), observed):,.0f}"

    return shown(estimate), f"{shown(interval.lower)} to {shown(interval.upper)}"
