"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import pandas as pd

from ..core.columns import NO, YES, mark_word
from ..support.errors import DataError
from ..support.options import refuse
from .cells import MOST_TEXT_CELLS, Block, blocks_of, cell_frame, regular_block
from .sheet import Options, Sheet, require_size

MOST_BYTES, _MOST_ROWS, _PIECE = 400_000_000, 20_000_000, 2_000_000
_COMMENTS = re.compile(r"(?:[ \t]*(?:(?:#|//|%|\*)[^\n]*|/\*(?s:.*?)\*/[ \t]*)?\n)*")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;,| "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with Unix line ends. An encoding that had to be guessed is noted."""
    encoding = encoding or _declared_encoding(content) or _guessed_encoding(content, notes)
    try:
        text = content.decode(encoding)
    except LookupError:
        refuse("--encoding", "the name of a text encoding, such as cp1252", encoding)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise DataError(
            f"Line {line} is not valid {encoding}. Save the file as UTF-8, or pass --encoding."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise DataError("It is not text, nor a format that crclib reads. Save it as CSV.")
    if "\r" in text:  # A regular expression would keep every line of a large file as it works.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is refused by line, or every accent in it would be garbled.
        text = content.decode(errors="replace")
        damaged = text.count("\ufffd")
        return "utf-8" if len(text) - len(text.encode("ascii", "ignore")) >= 3 * damaged else None
    return "utf-8"


def _guessed_encoding(content: bytes, notes: list[str]) -> str:
    from charset_normalizer import from_bytes

    # Western text has a few accents among plain letters, and detectors often misjudge it.
    odd = b" ".join(
        islice((m[0] for m in re.finditer(rb"[^\r\n]*+\n?", content) if not m[0].isascii()), 500)
    )
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", odd)
    best = None if western else from_bytes(odd).best()
    encoding = "cp1252" if western else best.encoding if best else "latin-1"
    notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."
    )
    return encoding


def split_rows(text: str, options: Options, sheet: Sheet) -> pd.DataFrame:
    """The cells, indexed by line number. A comment at the top is one cell, which starts "# "."""
    separator = _SEPARATOR_NAMES.get(options.separator or "", options.separator)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        refuse("--separator", "one character, 'tab' or 'space'", separator)
    top = next(_COMMENTS.finditer(text[:100_000]))[0]
    sample = text[len(top) : len(top) + 100_000]
    separator = separator or _find_separator(sample)
    sheet.decimal = "," if separator == ";" else "."
    width = len(next(_reader(sample.replace('"', ""), separator), ()))
    _require_modest(text, width)
    comments = [["# "] * bool(line.strip()) for line in top.split("\n")[:-1]]
    # Some programs write the header as a comment, and some headers start with a column named #.
    first = sample.partition("\n")[0]
    is_data = _is_row(first, separator, width) or re.match(r"[01]{2,}\W(?![01]+\W[01]+\b)", first)
    if comments and comments[-1] and is_data:
        last = top[:-1].rpartition("\n")[2]
        cells = next(_reader(re.sub(r"^\W+ (?=\w)", "", last).replace('"', ""), separator))
        if len(cells) == width > 1:
            comments[-1] = cells
    blocks = _blocks(text, len(top), separator, len(comments))
    return cell_frame(chain(blocks_of(enumerate(comments, 1)), blocks))


def _blocks(text: str, start: int, separator: str, lines: int) -> Iterator[Block]:
    """A large file in pieces that end outside quotation marks. Arrow splits the regular ones."""
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        quotes = text.count('"', start, end)
        while quotes % 2 and end < len(text):
            after = text.find("\n", text.find('"', end) % len(text)) + 1 or len(text)
            quotes, end = quotes + text.count('"', end, after), after
        piece = text[start:end]
        quick = regular_block(piece, separator, lines) if len(text) > _PIECE else None
        yield from [quick] if quick else blocks_of(_rows(piece, separator, lines))
        start, lines = end, lines + piece.count("\n")


def _require_modest(text: str, width: int) -> None:
    """Refuse at once what would be refused after minutes. Cells that span lines are rare."""
    rows = text.count("\n")
    require_size(rows, width, MOST_TEXT_CELLS)
    if rows > _MOST_ROWS:
        raise DataError(
            f"It has {rows:,} lines, too few of which repeat, and the limit is {_MOST_ROWS:,}. "
            "Drop its identifiers, and round any continuous columns."
        )


def _rows(text: str, separator: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    reader, line, unpaired = _reader(text, separator), 1, text.count('"') % 2
    csv.field_size_limit(MOST_BYTES)
    for cells in reader:
        if reader.line_num > line:
            inner = (each for cell in cells for each in cell.split("\n")[1:])
            if unpaired or any(_is_row(each, separator, len(cells)) for each in inner):
                raise DataError(
                    f"Row {line + skipped} opens a quotation mark that swallows the rows after it. "
                    "Close or remove it."
                )
        yield line + skipped, cells
        line = reader.line_num + 1


def _is_row(line: str, separator: str, width: int) -> bool:
    cells = [mark_word(cell) for cell in line.replace('"', "").split(separator.strip() or None)]
    return len(cells) == width and sum(cell in YES | NO for cell in cells) > 1


def _reader(text: str, separator: str) -> Any:
    lines: Iterable[str] = io.StringIO(text)
    lines = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(text: str) -> str:
    """The one that splits the most lines alike. A decimal comma never splits the header."""
    sample = "\n".join(text[:100_000].split("\n")[:200])

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(row) for row in _reader(sample, separator) if row)
        except csv.Error:
            return 0
        split = [times for width, times in widths.items() if width > 1]
        if sum(split) <= widths[1]:
            return 0
        # Spaces also turn up inside cells, so they are the last resort.
        return (sum(split) + max(split)) / widths.total() * (0.01 if separator == " " else 1)

    best = max(_SEPARATORS, key=agreement)
    spaced_names = best == " " and not re.search(r"(?m)^(.* )?[01] +[01]( |$)|^[01]{2,} ", sample)
    return best if agreement(best) and not spaced_names else ","
