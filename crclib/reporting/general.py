"""What copies of the released general notebook import. Today's uses `Report`'s own sections."""

from typing import Any

from ..analysis.analyse import analyse
from ..analysis.options import or_example as or_example
from ..core.captures import Captures
from ..support.errors import NotEstimable
from .report import Report


class Sections:
    """`options` go to `analyse`."""

    def __init__(self, report: Report, data: Captures, **options: Any) -> None:
        self.report, self.data = report, data
        settings = {name: getattr(report, name) for name in ("level", "replicates", "seed")}
        try:
            self._found: Any = analyse(data, **settings | options)
        except NotEstimable as reason:
            self._found = reason
        self.result = None if isinstance(self._found, NotEstimable) else self._found

    def _under(self, heading: str, helper: Any, level: int = 2) -> None:
        self.report.heading(heading, level)
        helper(self._found)

    def headline(self, title: str, where: list[str]) -> None:
        self.report.opening(self._found, title)

    def findings(self) -> None:
        self._under("How complete is each list?", self.report.completeness)
        self._under("Who is missed?", self.report.groups)

    def sensitivity(self) -> None:
        self._under("What would change the answer?", self.report.sensitivity)
        self._under("A test against a known size", self.report.hidden_lists, 3)
        self._under("How the lists depend on each other", self.report.dependence, 3)

    def methods(self) -> None:
        self._under("Methods, to paste into a paper", self.report.methods)

    def records(self) -> None:
        self._under("Appendix for the statistician", self.report.records)

    def comparisons(self) -> None:
        self._under("Other estimators, for comparison", self.report.comparisons, 3)

    def omissions(self) -> None:
        """Each section now says for itself why it is empty."""
