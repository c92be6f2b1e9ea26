"""An executed notebook as one HTML file that needs no network and no script."""

import html
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import jinja2
import pandas as pd
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pygments.formatters import HtmlFormatter

from ..support import markup

_TEMPLATES = Path(__file__).parent / "templates"
_HEADING = re.compile(r"<h([12])>(.*?)</h\1>", re.DOTALL)

pages = jinja2.Environment(loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True)


class _OfflineRenderer(IPythonRenderer):
    """Writes mathematics as MathML, which browsers draw without MathJax."""

    def heading(self, text: str, level: int, **_: Any) -> str:
        # Links to a heading are spelt one way in JupyterLab, and another on GitHub.
        words = html.unescape(re.sub(r"<[^>]*>", "", text)).replace(" ", "-")
        names = dict.fromkeys([words, re.sub(r"[^\w-]", "", words.lower())])
        anchors = "".join(f'<span id="{html.escape(name)}"></span>' for name in names)
        # In a PDF, an anchor before the text would end the heading.
        return f"<h{level}>{text}{anchors}</h{level}>"

    def _src_to_base64(self, src: str) -> str | None:
        return super()._src_to_base64(src) or super()._src_to_base64(unquote(html.unescape(src)))

    def _embed_image_or_attachment(self, src: str) -> str:
        return super()._embed_image_or_attachment(
            unquote(src) if src.startswith("attachment:") else src
        )

    def _html_embed_images(self, html: str) -> str:
        # Parsing a fragment would close its open tags, and empty a folded <details> answer.
        return super()._html_embed_images(html) if "<img" in html else html

    def inline_math(self, body: str) -> str:
        return mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return f'<span class="equation">{mathml(body, "block")}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")


def mathml(latex: str, display: str) -> str:
    # The converter knows these layouts only as arrays.
    latex = re.sub(r"\\begin\{(aligned|align\*?|split)\}", r"\\begin{array}{rlrlrl}", latex)
    latex = re.sub(r"\\end\{(aligned|align\*?|split)\}", r"\\end{array}", latex)
    try:
        return convert(latex, display=display)
    except Exception:  # The converter's errors share no base class.
        return f"<code>{html.escape(latex)}</code>"


def provenance_cell(results: dict[str, Any]) -> NotebookNode:
    """What it takes to get the same numbers again."""
    lines = [
        (f"parameter {name}", repr(value))
        for name, value in results["parameters"].items()
        if value not in (None, "", [])
    ]
    for data in results["data"]:
        kind = "simulated data" if data["simulated"] else "data"
        digest = data["sha256"] and f"SHA-256 {data['sha256'][:16]}…"
        about = [data["source"], f"{data['observed']:,} observed", digest]
        lines.append((kind, ", ".join(filter(None, about))))
    lines.append(("versions", ", ".join(map(" ".join, results["versions"].items()))))
    table = markup.table(pd.DataFrame(lines, columns=["item", "value"]).set_index("item"))
    # A blank line in a value would end the HTML block, and what follows would be Markdown.
    return new_markdown_cell(f"## Provenance\n\n{' '.join(table.splitlines())}", id="provenance")


def render(notebook: NotebookNode, name: str, folder: Path) -> tuple[str, str]:
    """The report's title and HTML. Images that the notebook links are read from `folder`."""
    body = _cells(notebook, folder)
    headings: list[tuple[str, str, str]] = []

    def anchored(match: re.Match[str]) -> str:
        level, inner = match.groups()
        anchor = f"section-{len(headings)}"
        headings.append((level, anchor, html.unescape(re.sub(r"<[^>]*>", "", inner))))
        return f'<h{level} id="{anchor}">{inner}</h{level}>'

    body = _HEADING.sub(anchored, body)
    title = next((text for level, _, text in headings if level == "1"), name)
    page = pages.get_template("report.html.j2").render(
        title=title,
        contents=[(anchor, text) for level, anchor, text in headings if level == "2"],
        body=body,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )
    return title, page


def plain_body(notebook: NotebookNode, folder: Path) -> str:
    """The report without its code, and with the headline box as a quotation, for a document."""
    body = _cells(notebook, folder, exclude_input=True)
    body = re.sub(r'(?s)<div class="answer .*?>(.*?)</div>', _as_quotation, body)
    body = re.sub(r'<p class="caption">(.*?)</p>', r"<p><strong>\1</strong></p>", body)
    return body.replace(' class="number"', ' align="right"')


def _as_quotation(box: re.Match[str]) -> str:
    inner = re.sub(r"</?ul>", "", box[1]).replace("<li>", "<p>• ").replace("</li>", "</p>")
    return f"<blockquote>{inner}</blockquote>"


def _cells(notebook: NotebookNode, folder: Path, **options: bool) -> str:
    def markdown(source: str, attachments: dict[str, Any]) -> str:
        renderer = _OfflineRenderer(
            escape=False, embed_images=True, attachments=attachments, path=str(folder)
        )
        # Strict Markdown wants an image's name in brackets if it has a space.
        source = re.sub(r"(!\[[^\]]*\]\()([^<>()\"'\n]* [^<>()\"'\n]*\.\w+)\)", r"\1<\2>)", source)
        return MarkdownWithMath(renderer=renderer).render(source)

    exporter = HTMLExporter(
        template_name="base",
        template_file="cells.html.j2",
        extra_template_paths=[str(_TEMPLATES)],
        filters={"offline_markdown": markdown},
        **options,
    )
    return str(exporter.from_notebook_node(_for_readers(notebook))[0])


def _for_readers(notebook: NotebookNode) -> NotebookNode:
    """Without the cells meant for the author, and the optional sections with nothing to show."""
    cells: list[NotebookNode] = []
    skipped: dict[str, None] = {}
    for cell in notebook.cells:
        results = [
            out.get("data", {}).get(markup.RESULT_TYPE, {}) for out in cell.get("outputs", ())
        ]
        empty = len(results) == 1 and "skipped" in results[0]
        if empty and cells and "optional" in cells[-1].metadata.get("tags", ()):
            cells.pop()
            skipped[results[0]["skipped"]] = None
        elif "remove-cell" not in cell.metadata.get("tags", ()):
            cells.append(cell)
    if reasons := "; ".join(filter(None, skipped)):
        cells.insert(
            -1, new_markdown_cell(markup.block(markup.text(f"Skipped: {reasons}."), "notes"))
        )
    return NotebookNode({**notebook, "cells": cells})
