"""R's .rds and .RData files. They are parsed as data, and nothing in them is run."""

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.errors import DataError
from .guard import reading
from .packages import labelled
from .sheet import SeveralTables, Sheet, pick

_MOST_UNPACKED = 200_000_000
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def is_r_file(path: Path) -> bool:
    return path.suffix.lower() in (".rds", ".rda", ".rdata")


def r_table(content: bytes, wanted: str | None, sheet: Sheet) -> pd.DataFrame:
    tables = r_tables(content)
    if not tables:
        raise DataError("It holds no data frame or matrix. Save one with saveRDS.")
    if wanted is None and len(tables) > 1:
        raise SeveralTables(list(tables))
    frame = tables[next(iter(tables)) if wanted is None else pick(wanted, list(tables), "table")]
    sheet.named_by_us = list(frame) == [f"list{at + 1}" for at in range(frame.shape[1])]
    with reading("an R file"):
        for name, labels in frame.attrs.pop("labels", {}).items():
            frame[name] = labelled(frame[name], frame[name].isin(()), labels, sheet)
    return frame


def r_tables(content: bytes) -> dict[str, pd.DataFrame]:
    """Each data frame or matrix by name, whether alone, in a workspace or in a list."""
    import rdata

    with reading("an R file"):
        content = _unpacked(content)
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        classes: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP, **_CLASSES}
        objects = {}
        for name, part in _objects(parsed.object):
            if part.info.type.name in ("VEC", "INT", "REAL", "LGL", "STR"):
                converter = rdata.conversion.SimpleConverter(classes, default_encoding="utf-8")
                # A fitted model, say, need not convert for the data beside it to be read.
                with suppress(*[Exception] * (part is not parsed.object)):
                    objects[name] = converter.convert(part)
        # Lists are searched only if no table stands alone, since fitted models hold tables too.
        alone = {name: value for name, value in objects.items() if not isinstance(value, Mapping)}
        return dict(_tables("", alone)) or dict(_tables("", objects))


def _unpacked(content: bytes) -> bytes:
    for start, opener in _PACKINGS.items():
        if content.startswith(start):
            content = opener(io.BytesIO(content)).read(_MOST_UNPACKED + 1)
    if len(content) > _MOST_UNPACKED:
        raise DataError(
            f"It unpacks to over {_MOST_UNPACKED // 10**6} MB, which is the limit. Save the one "
            "table that you need, as CSV or Parquet."
        )
    return content


def _objects(node: Any) -> Iterator[tuple[str, Any]]:
    """A workspace is a chain of named objects, which may include functions."""
    if node.info.type.name != "LIST":
        yield "table", node
    while node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        yield tag.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _tables(name: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield name, value
    elif isinstance(value, Mapping):
        for key, part in value.items():
            yield from _tables(str(key), part)
    elif getattr(value, "ndim", 0) == 2:
        named = getattr(value, "indexes", {}).get(getattr(value, "dims", "..")[1])
        columns = [f"list{at + 1}" for at in range(value.shape[1])] if named is None else named
        yield name, pd.DataFrame(_with_gaps(getattr(value, "values", value)), columns=columns)


def _with_gaps(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


class _Labelled(NamedTuple):
    """A column from haven, and what its codes mean."""

    codes: Any
    labels: dict[Any, str]


def _haven(values: Any, attributes: Mapping[str, Any]) -> _Labelled:
    codes: Any = attributes.get("labels")
    names = map(str, codes.indexes[codes.dims[0]]) if hasattr(codes, "indexes") else ()
    return _Labelled(values, dict(zip(np.ravel(codes).tolist(), names, strict=False)))


def _data_frame(columns: Mapping[str, Any], _: Any) -> pd.DataFrame:
    """Columns whose cells hold several values can be neither lists nor covariates."""
    labels = {name: each.labels for name, each in columns.items() if isinstance(each, _Labelled)}
    plain = {name: each.codes if name in labels else each for name, each in columns.items()}
    frame = pd.DataFrame(
        {
            str(name): _with_gaps(each.values if hasattr(each, "dims") else each)
            for name, each in plain.items()
            if getattr(each, "ndim", 0) == 1
        }
    )
    frame.attrs["labels"] = labels
    return frame


_CLASSES = {
    "Date": lambda days, _: pd.to_datetime(_with_gaps(days), unit="D").to_numpy(),
    "POSIXct": lambda seconds, _: pd.to_datetime(_with_gaps(seconds), unit="s").to_numpy(),
    "haven_labelled": _haven,
    "data.frame": _data_frame,
}
