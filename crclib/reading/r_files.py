"""R's .rds and .RData files. They are parsed as data, and nothing in them is run."""

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import DataError
from ..support.wording import quoted
from .guard import reading
from .packages import labelled
from .sheet import Options, SeveralTables, Sheet, distinct_names, pick, require_size
from .text import decode

_MOST_UNPACKED, _MOST_TEXTS = 200_000_000, 1_000_000
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# How a short piece of ASCII or UTF-8 text starts, and the flags that give a piece's encoding.
_TEXT_STARTS = (b"\x00\x04\x00\x09\x00\x00", b"\x00\x00\x80\x09\x00\x00")
_LATIN_1, _UTF_8, _ASCII = 4, 8, 64
_ATOMS = ("INT", "REAL", "LGL", "STR")


def is_r_file(path: Path) -> bool:
    return path.suffix.lower() in (".rds", ".rda", ".rdata")


def r_table(content: bytes, options: Options, sheet: Sheet) -> pd.DataFrame:
    tables, encoding = r_tables(content)
    if not tables:
        raise DataError("It holds no data frame or matrix. Save one with saveRDS.")
    if options.sheet is None and len(tables) > 1:
        raise SeveralTables(list(tables))
    name = (
        next(iter(tables)) if options.sheet is None else pick(options.sheet, list(tables), "table")
    )
    with reading("an R file"):
        return _Table(sheet, options, options.encoding or encoding).frame(tables[name])


def r_tables(content: bytes) -> tuple[dict[str, Any], str | None]:
    """Each data frame or matrix, whether alone, in a workspace or in a list; and the encoding."""
    import rdata

    with reading("an R file"):
        content = _unpacked(content)
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        objects = _tagged(parsed.object) or {"table": _resolved(parsed.object)}
        # Lists are searched only if no table stands alone, since fitted models hold tables too.
        found = [(name, node) for name, node in objects.items() if _is_table(node)]
        found = found or [each for name, node in objects.items() for each in _within(name, node)]
        names = distinct_names([name for name, _ in found], Sheet())
        return dict(zip(names, (node for _, node in found), strict=True)), parsed.extra.encoding


def _unpacked(content: bytes) -> bytes:
    for start, opener in _PACKINGS.items():
        if content.startswith(start):
            content = opener(io.BytesIO(content)).read(_MOST_UNPACKED + 1)
    if len(content) > _MOST_UNPACKED:
        raise DataError(
            f"It unpacks to over {_MOST_UNPACKED // 10**6} MB, which is the limit. Save the one "
            "table that you need, as CSV or Parquet."
        )
    if (texts := sum(map(content.count, _TEXT_STARTS))) > 1.01 * _MOST_TEXTS:
        raise DataError(
            f"It has {texts:,} cells of text, and the limit for an R file is {_MOST_TEXTS:,}. Make "
            "its categories factors, or save it as CSV or Parquet."
        )
    return content


def _resolved(node: Any) -> Any:
    return node.referenced_object or node


def _kind(node: Any) -> str:
    return "" if node is None else str(node.info.type.name)


def _tagged(node: Any) -> dict[str, Any]:
    """A workspace, or an object's attributes, is a chain of named objects."""
    found = {}
    while _kind(node) == "LIST" and node.tag:
        found[_resolved(node.tag).value.value.decode(errors="replace")] = _resolved(node.value[0])
        node = node.value[1]
    return found


def _words(node: Any, attribute: str) -> list[str]:
    words: Any = _tagged(node.attributes).get(attribute)
    pieces = words.value if _kind(words) == "STR" else ()
    return [(piece.value or b"").decode(errors="replace") for piece in pieces]


def _shape(node: Any) -> list[int]:
    sizes = _tagged(node.attributes).get("dim")
    return [] if sizes is None else list(map(int, sizes.value))


def _is_table(node: Any) -> bool:
    if _kind(node) == "VEC":
        return "data.frame" in _words(node, "class")
    return _kind(node) in _ATOMS and len(_shape(node)) == 2


def _within(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    if _is_table(node):
        yield name, node
    elif _kind(node) == "VEC":
        names = _words(node, "names") or [""] * len(node.value)
        for at, (key, part) in enumerate(zip(names, node.value, strict=True)):
            yield from _within(key or f"{name}{at + 1}", part)


class _Table:
    """Converts one table, a column at a time, with what R's attributes say of each."""

    def __init__(self, sheet: Sheet, options: Options, encoding: str | None) -> None:
        self.sheet, self.options, self.encoding = sheet, options, encoding

    def frame(self, node: Any) -> pd.DataFrame:
        attributes = _tagged(node.attributes)
        if _kind(node) != "VEC":
            rows, width = _shape(node)
            named = attributes["dimnames"].value[1] if "dimnames" in attributes else None
            self.sheet.named_by_us = _kind(named) != "STR"
            names = [f"list{at + 1}" for at in range(width)]
            names = names if self.sheet.named_by_us else self.names(named)
            return pd.DataFrame(self.values(node).reshape((rows, width), order="F"), columns=names)
        require_size(0, len(node.value))
        columns = {}
        for name, part in zip(self.names(attributes.get("names")), node.value, strict=True):
            if _kind(part) in _ATOMS and np.prod(_shape(part)[1:]) == 1:
                columns[name] = self.column(name, part)
            else:
                self.sheet.unread[name] = "its cells hold several values. Make each a column"
        return pd.DataFrame(columns)

    def names(self, node: Any) -> list[str]:
        words: Any = [] if node is None else self.values(node)
        return distinct_names(
            [word or f"column {at + 1}" for at, word in enumerate(words)], self.sheet
        )

    def values(self, node: Any) -> np.ndarray:
        if _kind(node) != "STR":
            values = node.value
            masked = np.ma.isMaskedArray(values)
            return np.ma.filled(values.astype(float), np.nan) if masked else np.asarray(values)
        pieces = [(piece.value, piece.info.gp) for piece in node.value]
        texts = {piece: self.text(*piece) for piece in dict.fromkeys(pieces)}
        return np.array([texts[piece] for piece in pieces], object)

    def text(self, content: bytes | None, flags: int) -> str | None:
        if content is None:
            return None
        if content.isascii() or flags & (_LATIN_1 | _UTF_8 | _ASCII):
            return content.decode("latin-1" if flags & _LATIN_1 else "utf-8")
        notes: list[str] = []
        text = decode(content, self.encoding, notes)
        self.sheet.notes += [note for note in notes if note not in self.sheet.notes]
        return text

    def column(self, name: str, node: Any) -> pd.Series:
        attributes, classes = _tagged(node.attributes), _words(node, "class")
        column = pd.Series(self.values(node), name=name)
        if "factor" in classes:
            return column.map(dict(enumerate(self.values(attributes["levels"]), 1))).astype(object)
        if "Date" in classes:
            return pd.to_datetime(column, unit="D")
        if "POSIXct" in classes:
            return self.local_times(column, next(iter(_words(node, "tzone")), ""))
        if "integer64" in classes:
            whole = pd.Series(column.to_numpy().view(np.int64), name=name)
            gaps = whole == np.iinfo(np.int64).min
            return whole.astype(object).mask(gaps) if gaps.any() else whole
        if "labels" not in attributes and "haven_labelled" not in classes:
            return column
        unknown = column.isin(
            self.values(attributes["na_values"]) if "na_values" in attributes else ()
        )
        if "na_range" in attributes:
            unknown |= column.between(*self.values(attributes["na_range"]))
        labels = {}
        if (codes := attributes.get("labels")) and (
            words := _tagged(codes.attributes).get("names")
        ):
            labels = dict(zip(self.values(codes).tolist(), self.values(words), strict=True))
        return labelled(column, unknown, labels, self.sheet, self.options.keep)

    def local_times(self, seconds: pd.Series, zone: str) -> pd.Series:
        times = pd.to_datetime(seconds, unit="s", utc=True)
        try:
            times = times.dt.tz_convert(zone) if zone else times
        except (KeyError, ValueError):
            self.sheet.unread[str(seconds.name)] = (
                f"its time zone, {quoted(zone)}, is not known. Save it as a Date"
            )
        if not zone and str(seconds.name) in (self.options.covariates or [seconds.name]):
            self.sheet.notes.append(f"Column {seconds.name} has no time zone, and was read in UTC.")
        return times.dt.tz_localize(None)
