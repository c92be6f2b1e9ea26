"""The box at the top of a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..analysis.analyse import VERDICTS, Analysis
from ..support import markup
from .prose import rounded

# JupyterLab drops style sheets, so the box carries its look with it.
_BOX = "border-left: 5px solid {}; background-color: #f0f6fa; color: #22303c; padding: 8px 16px"
_COLOURS = {"clear": "#0173b2", "caution": "#9a6200", "unreliable": "#b3261e"}


@dataclass(frozen=True)
class Box:
    headline: str
    limits: str = ""
    assumption: str = ""
    notes: Sequence[str] = ()
    result: Analysis | None = None
    beside: Analysis | None = None
    picture: Any = None

    def html(self, worded: Callable[[str], str]) -> str:
        colour = _COLOURS[self.result.verdict if self.result else "clear"]
        headline = f"<strong>{markup.text(self.headline)}</strong>"
        parts = [f'<p class="headline" style="font-size: 1.5em">{headline}</p>']
        parts += [f'<p class="limits">{markup.text(self.limits)}</p>'] * bool(self.limits)
        if self.result:
            verdict = self.result.verdict
            parts.append(_paragraph(f"Verdict: {verdict}.", VERDICTS[verdict], colour))
        if self.picture:
            parts.append(self.picture.html())
        if self.result:
            parts.append(markup.bullets(worded(each.text) for each in self.result.warnings))
        if self.assumption:
            parts.append(_paragraph("What it rests on.", worded(self.assumption)))
        parts.append(markup.bullets(dict.fromkeys(map(worded, self.notes))))
        if self.beside:
            parts.append(_paragraph("The recommended estimate.", _recommended(self.beside, worded)))
        return markup.block("".join(parts), "answer", _BOX.format(colour))


def _paragraph(lead: str, text: str, colour: str = "inherit") -> str:
    return f'<p><strong style="color: {colour}">{lead}</strong> {markup.text(text)}</p>'


def _recommended(result: Analysis, worded: Callable[[str], str]) -> str:
    fit = result.estimate
    size, limits = rounded(fit.population, result.interval, fit.observed)
    return " ".join(
        [
            f"For one closed population, allowing for error in the assumption, it is about {size} "
            f"({limits}).",
            f"Its verdict: {result.verdict}.",
            *(worded(warning.text) for warning in result.warnings),
        ]
    )
