"""One look for every figure, applied without touching the user's Matplotlib settings."""

import base64
import io
import logging
import math
import os
import re
import textwrap
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..support.markup import WANT_PNG, figure_html

# From seaborn's colour-blind palette. Importing seaborn would add half a second to every report.
COLOURS = ["#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc", "#56b4e9", "#ca9161", "#ece133"]
MARKERS = "osD^vPX*"
INK, GREY, FAINT = "#22303c", "#8a949e", "#dde2e7"
WIDTH = 6.4
# An axis turns logarithmic when its values span more than this ratio.
_WIDE_RATIO = 6


def _other_scripts() -> list[str]:
    """Installed fonts for the scripts that DejaVu lacks, such as Chinese."""
    wanted = re.compile(
        r"Noto Sans (CJK|SC|TC|JP|KR|Arabic|Devanagari|Thai|Ethiopic|Bengali)|Source Han Sans|"
        r"WenQuanYi|Droid Sans Fallback|Microsoft YaHei|Malgun Gothic|Nirmala UI|PingFang|"
        r"Hiragino Sans|Arial Unicode"
    )
    return sorted({font.name for font in fontManager.ttflist if wanted.match(font.name)})


# Such fonts often have one weight only, which is no fault.
logging.getLogger("matplotlib.font_manager").addFilter(
    lambda record: "font weight" not in record.getMessage()
)

_STYLE: Any = {
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor"], ".15"),
    **dict.fromkeys(["xtick.color", "ytick.color"], ".15"),
    **dict.fromkeys(["figure.facecolor", "axes.facecolor", "patch.edgecolor"], "white"),
    "patch.force_edgecolor": True,
    "lines.solid_capstyle": "round",
    "axes.axisbelow": True,
    "axes.grid": False,
    "font.family": ["DejaVu Sans", *_other_scripts()],
    "font.size": 11,
    "legend.fontsize": 10,
    "legend.title_fontsize": 10,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.prop_cycle": cycler(color=COLOURS),
    "savefig.dpi": 200,
    "svg.hashsalt": "crclib",
    # A list named "$5 clinic" is text, not mathematics.
    "text.parse_math": False,
}


class Chart(Figure):
    """A figure that keeps the theme when saved, and shows itself in a notebook with alt text."""

    alt = ""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            # Where no font has a name's letters they show as boxes, and the tables still have it.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            super().savefig(*args, **kwargs)

    def html(self) -> str:
        return str(figure_bundle(self, self.alt)["text/html"])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return figure_bundle(self, self.alt)


def figure_bundle(figure: Figure, alt: str) -> dict[str, Any]:
    """The figure as a notebook output."""
    png = ""
    if os.environ.get(WANT_PNG):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=200)
        png = base64.b64encode(image.getvalue()).decode()
    return {"text/html": figure_html(as_svg(figure), alt, png), "text/plain": alt}


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


@contextmanager
def chart(
    alt: str, simulated: bool, height: float = 3.6, legend: Collection[str] = ()
) -> Iterator[Chart]:
    """A themed figure, with room for a `legend_below`. One of simulated data says so."""
    columns = 2 if max(map(len, legend), default=0) <= 33 else 1
    height += 0.22 * sum(1 + (len(label) > 66) for label in legend) / columns
    with mpl.rc_context(_STYLE):
        figure = Chart(figsize=(WIDTH, height), layout="constrained")
        figure.alt = f"Simulated data. {alt}" if simulated else alt
        if simulated:
            figure.suptitle(
                "Simulated data", x=0.99, ha="right", size=10, weight="bold", color=COLOURS[3]
            )
        yield figure


def spans_widely(low: float, high: float) -> bool:
    return low > 0 and high > _WIDE_RATIO * low


def count_axis(axis: Axis, label: str, log: bool = False) -> None:
    """Label an axis of counts with plain numbers, on a log scale if asked."""
    if log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        low, high = sorted(axis.get_view_interval())
        ticks = (1, 2, 5) if high < 60 * low else (1, 3) if high < 600 * low else (1,)
        axis.set_major_locator(LogLocator(subs=ticks, numticks=7 if len(ticks) == 1 else 20))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_label_text(f"{label} (log scale)" if log else label)


def time_axis(axes: Axes, times: pd.Index, label: str) -> None:
    axes.set_xlabel(label)
    if times.dtype.kind == "M":
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.ticklabel_format(axis="x", useOffset=False)


def legend_below(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    longest = max(map(len, labels))
    columns = 4 if longest <= 10 else 3 if longest <= 18 else 2 if longest <= 33 else 1
    shown = [wrapped(label, 66) for label in labels]
    axes.figure.legend(
        handles,
        shown,
        loc="outside lower center",
        ncols=columns,
        columnspacing=1,
        handletextpad=0.4,
    )


def draw_band(axes: Axes, table: pd.DataFrame, top: float = math.inf, index: int = 0) -> Any:
    """Shade between the table's `lower` and `upper`, cut off at `top`."""
    colour = COLOURS[index % len(COLOURS)]
    upper = table.upper.clip(upper=top)
    return axes.fill_between(table.index, table.lower, upper, color=colour, alpha=0.2, lw=0)


def draw_curve(axes: Axes, curve: pd.Series, index: int, marked: bool, line: str = "-") -> Any:
    """The figure's `index`-th curve, told apart by its marker as well as its colour."""
    marker = MARKERS[index % len(MARKERS)] if marked else ""
    colour = COLOURS[index % len(COLOURS)]
    return axes.plot(curve.index, curve, color=colour, marker=marker, ms=4, ls=line)[0]


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """Name the rows 0, 1, 2… from the top down."""
    axes.set_yticks(range(len(names)), [wrapped(name, 26) for name in names], size=10)
    axes.set_ylim(len(names) - 0.5, -0.5)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(shorten(text, 2 * width - 4), width)
