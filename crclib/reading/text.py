"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from ..support.errors import DataError
from ..support.options import refuse
from .sheet import Options, Sheet

Rows = dict[int, list[str]]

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
        raise DataError("It is not text, Excel, Parquet or Stata. Save it as CSV.")
    return re.sub(r"\r+\n|\r", "\n", text)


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
        return "utf-8" if len(re.findall(r"[^\x00-\x7f]", text)) >= 3 * damaged else None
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


def split_rows(text: str, options: Options, sheet: Sheet) -> Rows:
    """The cells of each row, keyed by its line number."""
    separator = _SEPARATOR_NAMES.get(options.separator or "", options.separator)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        refuse("--separator", "one character, 'tab' or 'space'", separator)
    separator = separator or _find_separator(text)
    sheet.decimal = "," if separator == ";" else "."
    reader, rows, line = _reader(text, separator), {}, 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 and cell.count(separator) > 3 for cell in cells) or (
                reader.line_num > line and text.count('"') % 2
            ):
                raise csv.Error
            rows[line], line = cells, reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"Row {line} opens a quotation mark that swallows the rows after it. Close or remove "
            "it."
        ) from None
    return rows


def _reader(text: str, separator: str) -> "csv._reader":  # type: ignore[name-defined]
    lines = (
        (line.strip(" ") for line in io.StringIO(text)) if separator == " " else io.StringIO(text)
    )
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
