"""What copies of the released notebooks import for an open population."""

from typing import Any

from ..analysis.result import Analysis
from ..core.captures import Captures
from .general import Sections
from .report import Report


class OpenSections(Sections):
    def __init__(self, report: Report, data: Captures, **options: Any) -> None:
        super().__init__(report, data, **options | {"method": "open"})
        self.open = self._found

    def answer(self, beside: Analysis | None = None) -> None:
        self.report.answer(self.open, beside=beside)

    def findings(self) -> None:
        self._under("How many were present?", self.report.over_time)

    def sensitivity(self) -> None:
        self._under("What would change the answer?", self.report.sensitivity)
