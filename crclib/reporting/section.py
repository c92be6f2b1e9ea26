"""What the sections of a report share."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from ..analysis.result import Analysis
from ..analysis.small_cells import has_small_pattern
from ..support import markup
from ..support.errors import NotEstimable
from ..support.options import refuse
from .page import Page

SMALL_COUNTS = "small counts would follow"
Section = Callable[[Any, Any], Any]


class Sectioned(Page):
    def _say(self, *sentences: str) -> None:
        self.say(*map(self.worded, sentences))

    def _skip(self, what: str, why: str, listed: bool = True) -> None:
        """Where this is all that an optional section shows, the page leaves the section out."""
        text = f"Not shown: {what}, since {why}."
        self._show(markup.notes([text]), text, skipped=f"{what} ({why})" * listed)

    def _is_private(self, result: Analysis) -> bool:
        return has_small_pattern(result.data, self.hide_below)


def section(
    what: str, over_time: bool | None = False, needs_lists: bool = False, listed: bool = True
) -> Callable[[Section], Section]:
    """Makes a helper that takes any result, and follows its level. It may return why it is empty.

    `over_time` says which kind of analysis it is for, and None means both.
    """

    def decorate(write: Section) -> Section:
        @wraps(write)
        def helper(report: Sectioned, result: Analysis | NotEstimable) -> None:
            if isinstance(result, NotEstimable):
                return report._skip(what, "there is no estimate", listed=False)
            if not isinstance(result, Analysis):
                refuse("result", "an Analysis, from crclib.analyse", type(result).__name__)
            if over_time not in (None, result.over_time):
                kind = "the method 'open'" if over_time else "a closed population"
                return report._skip(what, f"it is for {kind}", listed=False)
            if needs_lists and not result.data.has_lists:
                return report._skip(what, "it needs lists", listed=False)
            own = {name: getattr(result, name) for name in ("level", "replicates", "seed")}
            why = write(replace(report.about(result.data), **own), result)
            return report._skip(what, why, listed) if why else None

        return helper

    return decorate
