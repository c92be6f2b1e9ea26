"""What a notebook calls to write its report."""

from typing import Any

import crclib as crc

from ..analysis.result import Analysis
from ..analysis.small_cells import has_small_pattern, masked_table
from ..checks.regrouping import pairwise
from ..support import markup
from ..support.errors import NotEstimable
from .doubts import Doubts
from .findings import Findings
from .methods import methods_text

_MOST_PAIRED = 8


class Report(Findings, Doubts):
    """Shows results in a notebook, and hands them to the JSON file of `crclib report`.

    All text is shown as plain text, so list names and titles need no escaping. Each section, such
    as `groups(result)`, takes any `Analysis` and follows its level.

    Parameters
    ----------
    replicates, seed, level
        Used for the interval of every estimate that is not an analysis.
    hide_below : int
        Hide smaller counts in notes, and in table columns named observed, overlap or count.
    units : str
        What is being counted, such as "patients". crclib's own sentences then say so.

    Examples
    --------
    >>> import crclib as crc
    >>> report = crc.Report(level=0.9)
    >>> print(report.interval(crc.LogLinear("saturated").fit(crc.load("wtc"))))
    11,395 to 13,008
    """

    def methods(self, fit: Any) -> None:
        """For an analysis or an estimate: a paragraph and references, to paste into a paper."""
        if isinstance(fit, NotEstimable):
            return self._skip("the methods", "there is no estimate", listed=False)
        if isinstance(fit, Analysis):
            paragraph = methods_text(fit.estimate, fit.interval, fit.replicates, fit.seed, fit)
        else:
            interval = self.interval(fit) if hasattr(fit, "interval") else None
            paragraph = methods_text(fit, interval, self.replicates, self.seed)
        self.say(self.about(fit.data).worded(paragraph))
        return self._show(markup.notes(paragraph.references), " ".join(paragraph.references))

    def records(self, result: Analysis | NotEstimable) -> None:
        """The account of rows, and how the lists overlap."""
        data = result.data
        self.about(data).data(data)
        if not data.has_lists:
            sizes = masked_table(data.sizes(), self.hide_below)
            return self.table(sizes.rename(columns={"overlap": "recaptured"}), "What was seen")
        self._draw(crc.plots.overlap(data, self.hide_below, self.units))
        if has_small_pattern(data, self.hide_below):
            self.say("Small patterns are left out, with enough others to keep them hidden.")
        elif 2 < len(data.lists) <= _MOST_PAIRED and not getattr(result, "over_time", False):
            pairs = pairwise(data)[["overlap", "population"]]
            self.table(pairs, "For comparison: each pair alone, taken as independent")
        return None
