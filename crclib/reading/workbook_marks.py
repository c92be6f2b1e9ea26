"""What a workbook says beyond its values. Calamine reads an error or a bare formula as a blank."""

import html
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from ..core.columns import NO_VALUE
from ..support.errors import DataError

MOST_CELLS = 10_000_000
_MOST_UNPACKED = {"xlsx": 400_000_000, "ods": 100_000_000}
_PREFIX = rb"<(?:\w+:)?"
_FILLED = _PREFIX + rb'c [^>]*?\br="%s"[^>/]*>'
_ODD_CELL = re.compile(
    _PREFIX + rb'c ([^>]*?\bt="e"[^>/]*|[^>/]*(?=>\s*<(?:\w+:)?f\b))>(.*?)</(?:\w+:)?c>', re.DOTALL
)

Place = tuple[int, int]


@dataclass
class Marks:
    """Rows and columns count from 0. `size` is that of the block that holds every value."""

    size: Place = (0, 0)
    texts: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)


def marks_of(content: bytes) -> dict[str, Marks] | None:
    """By sheet, or None for a binary .xlsb, whose marks cannot be read."""
    if not content.startswith(b"PK"):
        return _old_excel(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        kind = "ods" if "content.xml" in archive.namelist() else "xlsx"
        if (size := sum(entry.file_size for entry in archive.infolist())) > _MOST_UNPACKED[kind]:
            raise DataError(
                f"It unpacks to {-(-size // 10**6):,} MB, and the limit is "
                f"{_MOST_UNPACKED[kind] // 10**6} MB. Save the one table that you need as CSV."
            )
        if kind == "ods":
            return _OpenDocument(archive.read("content.xml")).sheets
        return None if "xl/workbook.bin" in archive.namelist() else _excel(archive)


def _excel(archive: zipfile.ZipFile) -> dict[str, Marks]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    never_run = any(each.get("fullCalcOnLoad") for each in book.iterfind("{*}calcPr"))
    sheets = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        sheets[sheet.get("name", "")] = _excel_sheet(archive.read(paths[link]), never_run)
    return sheets


def _excel_sheet(xml: bytes, never_run: bool) -> Marks:
    last = re.match(rb"(?s).*" + _FILLED % rb"([A-Z]+)(\d+)", xml)
    # Cells need not give their places; then rows are counted, and Calamine finds the columns.
    marks = Marks((int(last[2]), _column(last[1]) + 1) if last else (xml.count(b"row>"), 2))
    if marks.size[0] * marks.size[1] > MOST_CELLS:
        return marks
    letters = {match[1] for match in re.finditer(_FILLED % rb"([A-Z]+)\d+", xml)}
    marks.size = marks.size[0], max(map(_column, letters), default=1) + 1
    formulas = {}
    for attributes, inner in _ODD_CELL.findall(xml):
        place = re.search(rb'\br="([A-Z]+)(\d+)"', attributes)
        if not place:
            raise DataError(
                "It has errors or formulas in unnamed cells. Open and save it in Excel."
            )
        at = int(place[2]) - 1, _column(place[1])
        value = b"".join(re.findall(_PREFIX + rb"v>([^<]*)", inner))
        if b't="e"' in attributes:
            marks.texts[at] = html.unescape(value.decode()) or "#VALUE!"
        elif not value and b't="str"' not in attributes:
            marks.texts[at] = NO_VALUE
        else:
            formulas[at] = value
    # Some programs store 0 for every formula, and ask Excel to work them out on opening.
    if never_run and set(formulas.values()) == {b"0"}:
        marks.texts |= dict.fromkeys(formulas, NO_VALUE)
    for left, top, right, bottom in re.findall(rb'mergeCell ref="(\D+)(\d+):(\D+)(\d+)"', xml):
        marks.merged.append(((int(top) - 1, _column(left)), (int(bottom) - 1, _column(right))))
    for row in re.findall(_PREFIX + rb'row ([^>]*\bhidden="(?:1|true)"[^>/]*)>', xml):
        marks.hidden_rows += [int(number) - 1 for number in re.findall(rb'\br="(\d+)"', row)]
    return marks


def _column(letters: bytes) -> int:
    return sum(26**at * (letter - 64) for at, letter in enumerate(letters[::-1])) - 1


def _old_excel(content: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    return {
        sheet.name: Marks(
            (sheet.nrows, sheet.ncols),
            {
                (row, column): xlrd.error_text_from_code[sheet.cell_value(row, column)]
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            },
            [((top, left), (end - 1, right - 1)) for top, end, left, right in sheet.merged_cells],
            [row for row, about in sheet.rowinfo_map.items() if about.hidden],
        )
        for sheet in book.sheets()
    }


class _OpenDocument:
    """A row or cell may stand for a million like it, so sizes are added up and never laid out."""

    def __init__(self, xml: bytes) -> None:
        self.sheets: dict[str, Marks] = {}
        self.marks, self.row, self.rows, self.column, self.hidden = Marks(), 0, 0, 0, False
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(xml, True)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "table:table":
            self.marks = self.sheets[given.get("table:name", "")] = Marks()
            self.row = self.rows = 0
        elif tag == "table:table-row":
            self.row, self.column = self.row + self.rows, 0
            self.rows = int(given.get("table:number-rows-repeated", 1))
            self.hidden = given.get("table:visibility", "visible") != "visible"
        elif tag.endswith("table-cell"):
            width = int(given.get("table:number-columns-repeated", 1))
            if "office:value-type" in given or "table:formula" in given:
                self._cell(given, width)
            self.column += width

    def _cell(self, given: dict[str, str], width: int) -> None:
        marks, at = self.marks, (self.row, self.column)
        marks.size = self.row + self.rows, max(marks.size[1], self.column + width)
        if given.get("calcext:value-type") == "error":
            marks.texts[at] = "#VALUE!"
        elif "office:value-type" not in given and given["table:formula"].count('""') == 0:
            marks.texts[at] = NO_VALUE
        down, across = (
            int(given.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
        )
        if down * across > 1:
            marks.merged.append((at, (self.row + down - 1, self.column + across - 1)))
        if self.hidden:
            marks.hidden_rows.append(self.row)
            self.hidden = False
