"""A report as Word and PDF, through Pandoc and Typst."""

import base64
import io
import re
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ..support.errors import DataError
from ..support.options import require_choice

FORMATS = ("html", "docx", "pdf")
_TABLE = re.compile(r"<table>(.*?)</table>", re.DOTALL)
# Pandoc does not escape text that starts a cell as a Typst list, heading or term would.
_LIKE_MARKUP = re.compile(r"((?<!\\)\[ *)(?=(?:[-+/]|=+|\d+\.)[\s\]])")
# What the headline box and the text of tables add to Pandoc's own Word styles.
_WORD_STYLES = {
    "BlockText": ('<w:shd w:val="clear" w:color="auto" w:fill="F0F6FA"/>', ""),
    "Compact": ("", '<w:rPr><w:sz w:val="18"/></w:rPr>'),
}
_TYPST_STYLE = """
#set page(paper: "a4", margin: 2.2cm, numbering: "1")
#set text(size: 10.5pt)
#set par(justify: false)
#set table(stroke: (_, y) => (bottom: if y == 0 { 0.8pt } else { 0.3pt + luma(200) }), inset: 4pt)
#show table: set text(size: 9pt)
#show table: set align(left)
#show figure: set block(breakable: true)
#show heading: set block(above: 1.4em, below: 0.8em)
#show heading.where(level: 6): set heading(outlined: false)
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
        body = (
            _images_saved(_flat(body), folder) if kind == "pdf" else _TABLE.sub(_with_widths, body)
        )
        source.write_text(body, "utf-8", "replace")
        # The sandbox keeps Pandoc from fetching whatever an author's Markdown links to.
        options = ["--sandbox"]
        try:
            if kind == "docx":
                pypandoc.convert_file(source, "docx", "html", options, outputfile=target)
                return _styled(target)
            markup = pypandoc.convert_file(source, "typst", "html", [*options, "--wrap=none"])
            markup = _LIKE_MARKUP.sub(r"\1#[]", markup)
            markup = markup.replace("align(center)[#table(", "align(left)[#table(")
            target.write_text(_TYPST_STYLE + markup, "utf-8")
            return bytes(typst.compile(str(target), root=folder))
        except RuntimeError as error:
            raise DataError(
                f"The report cannot be written as {kind}: {str(error)[:300]}\n"
                "  Simplify the Markdown or mathematics that it names, or leave this format out."
            ) from None


def _flat(body: str) -> str:
    """Typst keeps a heading with what follows, but not from inside a block. So too a caption."""
    body = re.sub(r"</?div\b[^>]*>", "", body)
    return re.sub(r"<p><strong>([^<]*)</strong></p>(?=<table>)", r"<h6>\1</h6>", body)


def _images_saved(body: str, folder: str) -> str:
    """Typst reads images from files only."""

    def saved(match: re.Match[str]) -> str:
        name = f"image-{match.start()}.{match[1]}"
        Path(folder, name).write_bytes(base64.b64decode(match[2]))
        return f'src="{name}"'

    return re.sub(r'src="data:image/([a-z]+)[^",]*;base64,([^"]+)"', saved, body)


def _with_widths(table: re.Match[str]) -> str:
    """Pandoc would make Word's columns equal, and long words would break."""
    rows = [re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row) for row in table[1].split("</tr>")[:-1]]
    widths = [min(max(map(len, cells)), 24) + 4 for cells in zip(*rows, strict=False)]
    whole = max(sum(widths), 80)
    columns = "".join(f'<col style="width: {100 * width // whole}%">' for width in widths)
    return f"<table><colgroup>{columns}</colgroup>{table[1]}</table>"


def _styled(path: Path) -> bytes:
    result = io.BytesIO()
    with zipfile.ZipFile(path) as plain, zipfile.ZipFile(result, "w") as styled:
        for entry in plain.infolist():
            content = plain.read(entry)
            for name, (shading, font) in _WORD_STYLES.items():
                if entry.filename == "word/styles.xml":
                    style = rf'(?s)(w:styleId="{name}".*?<w:pPr>)(.*?</w:pPr>)'
                    content = re.sub(
                        style, rf"\1{shading}\2{font}", content.decode(), count=1
                    ).encode()
            styled.writestr(entry, content)
    return result.getvalue()
