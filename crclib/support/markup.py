"""HTML for notebook outputs. Every piece of text passes through `text`, so it stays text."""

import base64
import html
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import pandas as pd

from .wording import amount, percent, significant

# The output type under which a cell hands results to the report's JSON file.
RESULT_TYPE = "application/vnd.crclib.result+json"

# Set in a report's kernel when its figures are wanted as PNG files too.
WANT_PNG = "CRCLIB_WANT_PNG"

# Columns of estimated counts, shown to the precision that they deserve.
_AMOUNTS = {"missing", "population", "lower", "upper"}
_RATIOS = {"seen", "ratio", "rate", "lower", "upper"}
_SHARES = {"completeness", "lower", "upper"}


def text(value: object) -> str:
    return html.escape(str(value)).replace("$", "&#36;")


def block(inner: str, kind: str = "", style: str = "") -> str:
    """A block that JupyterLab does not search for mathematics. It keeps only an inline `style`."""
    styled = f' style="{style}"' if style else ""
    return f'<div class="{kind} tex2jax_ignore mathjax_ignore"{styled}>{inner}</div>'


def bullets(items: Iterable[object]) -> str:
    lines = "".join(f"<li>{text(item)}</li>" for item in items if item)
    return f"<ul>{lines}</ul>" if lines else ""


def paragraph(words: object) -> str:
    return block(f"<p>{text(words)}</p>")


def notes(items: Iterable[object]) -> str:
    return block(bullets(items), "notes")


def table(frame: pd.DataFrame, caption: str = "") -> str:
    """A table with numbers aligned and rounded. A default index is left out."""
    labelled = not isinstance(frame.index, pd.RangeIndex)
    titles = [(name or "", False) for name in frame.index.names] if labelled else []
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    titles += list(zip(frame.columns, numeric, strict=True))
    head = "".join(_cell("th", _title(name), number) for name, number in titles)
    columns = _columns(frame)
    rows = []
    for label, *values in zip(frame.index, *columns, strict=True):
        labels = (label if isinstance(label, tuple) else (label,)) if labelled else ()
        cells = [_cell("th", part, False) for part in labels]
        cells += [_cell("td", *pair) for pair in zip(values, numeric, strict=True)]
        rows.append(f"<tr>{''.join(cells)}</tr>")
    title = f'<p class="caption">{text(caption)}</p>' if caption else ""
    body = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    return block(f'{title}<div class="scroll" tabindex="0">{body}</div>', "table")


def plain_table(frame: pd.DataFrame) -> str:
    """The same, for a terminal."""
    cells = pd.DataFrame(dict(zip(frame.columns, _columns(frame), strict=True)), frame.index)
    return str(cells.reset_index(allow_duplicates=True).to_string(index=False))


def figure_html(svg: str, alt: str, png: str = "") -> str:
    """A figure as an image element, which carries alt text and cannot run a script.

    Exports take their raster copy from `png`, and the build then removes it.
    """
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    raster = f' data-png="{png}"' if png else ""
    return f'<img class="figure" src="{source}"{raster} alt="{text(alt)}">'


def _columns(frame: pd.DataFrame) -> list[list[str]]:
    amounts = _AMOUNTS if {"population", "missing"} & set(frame.columns) else set()
    ratios = _RATIOS if "seen" in frame and {"ratio", "rate"} & set(frame.columns) else set()
    shares = _SHARES if "completeness" in frame else set()
    return [
        list(map(percent, column))
        if name in shares and column.notna().all()
        else list(map(significant, column))
        if name in ratios
        else _formatted(column, name in amounts)
        for name, column in frame.items()
    ]


def _title(name: object) -> str:
    return str(name).replace("_", " ")


def _cell(tag: str, value: object, number: bool) -> str:
    kind = ' class="number"' if number else ""
    unbroken = text(value).replace(" ± ", "&nbsp;±&nbsp;")
    return f"<{tag}{kind}>{unbroken}</{tag}>"


def _formatted(column: pd.Series, is_amount: bool) -> list[str]:
    sizes = [abs(float(value)) for value in column if isinstance(value, Real)]
    sizes = [size for size in sizes if math.isfinite(size)]
    decimals = 0 if all(map(float.is_integer, sizes)) else 1 if max(sizes) >= 100 else 2

    def shown(value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, Real):
            return "" if value is None or value is pd.NA else str(value)
        number = float(value)
        if math.isnan(number):
            return "–"
        if column.name == "p_value":
            return "<0.001" if number < 0.001 else f"{number:.3f}"
        if is_amount:
            return amount(number)
        return f"{number:z,.{decimals}f}".replace("-", "−").replace("inf", "∞")

    return [shown(value) for value in column]
