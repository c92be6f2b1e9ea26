"""A report as Word and PDF, through Pandoc and Typst."""

import base64
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..support.errors import DataError
from ..support.options import require_choice

FORMATS = ("html", "docx", "pdf")
MARK = "Written by crclib"
_TYPST_STYLE = """
#set page(paper: "a4", margin: 2.2cm, numbering: "1")
#set text(size: 10.5pt)
#set par(justify: false)
#set table(stroke: (_, y) => (bottom: if y == 0 { 0.8pt } else { 0.3pt + luma(200) }), inset: 4pt)
#show table: set text(size: 9pt)
#show table: set align(left)
#show figure: set block(breakable: true)
#show heading: set block(above: 1.4em, below: 0.8em)
#show quote: it => block(fill: rgb("f0f6fa"), inset: 10pt, width: 100%, it.body)
#let horizontalrule = line(length: 100%)
"""


def require_formats(formats: Sequence[str]) -> list[str]:
    """The formats to write besides HTML, once it is known that they can be."""
    for name in formats:
        require_choice("--format", name, FORMATS)
    if wanted := [name for name in dict.fromkeys(formats) if name != "html"]:
        try:
            import pypandoc  # noqa: F401
            import typst  # noqa: F401
        except ImportError:
            raise DataError(
                "Word and PDF need Pandoc and Typst. Install crclib with its 'documents' extra."
            ) from None
    return wanted


def document(body: str, kind: str) -> bytes:
    """From the HTML of a report's cells, without code and with raster figures."""
    import pypandoc
    import typst

    body = re.sub(r"</?(details|summary)\b[^>]*>", "", body)
    with tempfile.TemporaryDirectory(prefix="crclib-") as folder:
        source, target = Path(folder, "report.html"), Path(folder, f"report.{kind}")
        source.write_text(
            body if kind == "docx" else _images_saved(body, folder), "utf-8", "replace"
        )
        # The sandbox keeps Pandoc from fetching whatever an author's Markdown links to.
        options = ["--sandbox", f"--metadata=description:{MARK}"]
        try:
            if kind == "docx":
                pypandoc.convert_file(source, "docx", "html", options, outputfile=target)
                return target.read_bytes()
            markup = pypandoc.convert_file(source, "typst", "html", options)
            target.write_text(f'#set document(keywords: "{MARK}")\n{_TYPST_STYLE}{markup}', "utf-8")
            return bytes(typst.compile(str(target), root=folder))
        except RuntimeError as error:
            raise DataError(
                f"The report cannot be written as {kind}: {str(error)[:300]}\n"
                "  Simplify the Markdown or mathematics that it names, or leave this format out."
            ) from None


def _images_saved(body: str, folder: str) -> str:
    """Typst reads images from files only."""

    def saved(match: re.Match[str]) -> str:
        name = f"image-{match.start()}.{match[1]}"
        Path(folder, name).write_bytes(base64.b64decode(match[2]))
        return f'src="{name}"'

    return re.sub(r'src="data:image/([a-z]+)[^",]*;base64,([^"]+)"', saved, body)
