"""A Parquet file or a folder of parts, reduced to its distinct rows as it is read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from ..core.columns import convert
from ..core.patterns import distinct
from ..support.errors import DataError
from ..support.wording import listing
from .detection import find_count, find_history, find_lists
from .guard import reading
from .identifiers import ID_NAMES, find_source
from .sheet import MOST_CELLS, Options, Sheet, matching, require_size

START = b"PAR1"
_BATCH = 500_000
_VERSIONED = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "*.metadata.json": "Iceberg"}
_FEWER = (
    'Name the lists and covariates, round continuous ones, and pass --id "" if rows are already '
    "units."
)
_ROW, _TIMES = "(first row)", "(times)"


def distinct_parquet_rows(path: Path, options: Options) -> tuple[pd.DataFrame, pd.Series]:
    """The distinct rows of the columns that are needed, and their counts, by first row number."""
    with reading("Parquet"):
        parts = _parts(path)
        names = _needed(parts, options)
    try:
        return _distinct_rows(parts, names)
    except MemoryError:
        raise DataError(
            f"There is not enough memory for its {sum(part[3] for part in parts):,} rows of "
            f"{len(names)} columns, too few of which repeat. With any memory, the limit is "
            f"{MOST_CELLS:,} cells in distinct rows. {_FEWER}"
        ) from None


def _distinct_rows(parts: list[Any], names: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    import pyarrow

    with reading("Parquet"):
        tables, read, total, repeats = [], 0, sum(part[3] for part in parts), True
        for table in _batches(parts, names, _BATCH):
            rows = np.arange(len(table)) + read + 1
            read += len(table)
            table = table.append_column(_ROW, [rows]).append_column(_TIMES, [np.ones_like(rows)])
            tables.append(_reduced(table, names) if repeats else table)
            # Rows that never repeat would only fill the memory with a table of their hashes.
            if repeats and len(tables[0]) == read >= _BATCH:
                _require_few(total, names, "rows that do not seem to repeat")
                repeats = False
            # Merging only when the rows have doubled keeps the time in proportion to them.
            if repeats and sum(map(len, tables)) > min(
                2 * len(tables[0]), 1.5 * MOST_CELLS / len(names)
            ):
                tables = [
                    _reduced(pyarrow.concat_tables(tables, promote_options="permissive"), names)
                ]
        if not tables:
            raise DataError("It has no rows of data.")
        whole = pyarrow.concat_tables(tables, promote_options="permissive")
        whole = _reduced(whole, names) if repeats else whole
        frame = whole.to_pandas(ignore_metadata=True, date_as_object=False)
    frame = frame.set_index(_ROW)
    return frame, frame.pop(_TIMES)


def with_text(frame: pd.DataFrame, encoding: str | None, sheet: Sheet) -> pd.DataFrame:
    """Some programs store text as bytes. Other bytes, such as hashes, are spelt in hexadecimal."""
    for name, column in frame.items():
        if column.dtype == object and isinstance(next(iter(column.dropna()), ""), bytes):
            try:
                frame[name] = convert(column, lambda cell: cell.decode(encoding or "utf-8"), None)
            except (UnicodeError, LookupError):
                frame[name] = convert(column, bytes.hex, None)
                sheet.notes.append(
                    f"Column {name} holds bytes, which are spelt in hexadecimal. If they are text, "
                    "give their --encoding."
                )
    return frame


def _reduced(table: Any, names: list[str]) -> Any:
    """Each distinct row where it first stands. Arrow's own grouping crashes if memory runs out."""
    columns = (table[name].combine_chunks().dictionary_encode("encode") for name in names)
    first, which = distinct((each.indices.to_numpy() for each in columns), len(table))
    _require_few(len(first), names, "distinct rows")
    order = np.argsort(first)
    times = np.bincount(which, table[_TIMES].to_numpy())[order].astype(np.int64)
    return table.drop_columns(_TIMES).take(first[order]).append_column(_TIMES, [times])


def _require_few(rows: int, names: list[str], kind: str) -> None:
    if rows * len(names) > MOST_CELLS:
        raise DataError(
            f"It has {len(names)} columns and at least {rows:,} {kind}, and the limit is "
            f"{MOST_CELLS:,} cells. {_FEWER}"
        )


def _parts(path: Path) -> list[tuple[Path, dict[str, str | None], list[str], int]]:
    """Each file, with the values that its folders give, its flat columns and its number of rows."""
    import pyarrow
    from pyarrow.parquet import ParquetFile

    for folder, name in _VERSIONED.items():
        if any(path.rglob(folder)):
            raise DataError(
                f"It is a table of {name}, whose folder also holds superseded rows. Export its "
                "current version as Parquet or CSV."
            )
    parts = []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        steps = file.relative_to(path).parts
        if file.is_dir() or any(step[0] in "._" for step in steps):
            continue
        with file.open("rb") as opened:
            if opened.read(4) != START:
                raise DataError(
                    f"{file.name} is not Parquet. A folder must hold only the parts of one table."
                )
        pairs = (unquote(step).split("=", 1) for step in steps[:-1] if "=" in step)
        given = {key: None if "HIVE_DEFAULT" in value else value for key, value in pairs}
        with ParquetFile(file) as part:
            require_size(0, part.metadata.num_columns)
            fields = [each for each in part.schema_arrow if not pyarrow.types.is_nested(each.type)]
            names = [each.name for each in fields if not each.name.startswith("__index_level_")]
            parts.append(
                (file, given, list(dict.fromkeys([*names, *given])), part.metadata.num_rows)
            )
        if odd := set(parts[0][2]) ^ set(parts[-1][2]):
            raise DataError(
                f"Only some parts have the column {listing(sorted(odd))}; see {file.name}."
            )
    if not parts:
        raise DataError("The folder holds no Parquet files.")
    return parts


def _batches(parts: list[Any], names: list[str], size: int) -> Iterator[Any]:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    for file, given, *_ in parts:
        with ParquetFile(file) as part:
            own = [name for name in names if name not in given]
            for batch in part.iter_batches(size, columns=own, use_threads=False):
                columns = {name: _plain(batch[name]) for name in own}
                for name in given:
                    columns[name] = pyarrow.repeat(
                        pyarrow.scalar(given[name], "string"), len(batch)
                    )
                yield pyarrow.table({name: columns[name] for name in names})


def _plain(column: Any) -> Any:
    """A column in a type that can be grouped. Each batch may have a dictionary of its own."""
    import pyarrow

    column = getattr(column, "storage", column)
    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pyarrow.types.is_fixed_size_binary(column.type):
        return pyarrow.array([value and value.hex() for value in column.to_pylist()], "string")
    views = {"string_view": "large_string", "binary_view": "large_binary", "halffloat": "float"}
    return column.cast(views[str(column.type)]) if str(column.type) in views else column


def _needed(parts: list[Any], options: Options) -> list[str]:
    """Every column, unless the covariates are named and the first rows show which others matter."""
    names: list[str] = parts[0][2]
    if options.covariates is None or sum(part[3] for part in parts) <= _BATCH:
        return names
    head = Sheet(next(_batches(parts, names, 100_000)).to_pandas(ignore_metadata=True))
    if find_source(head) or options.source:
        return names
    found = find_lists(head, set(), options.blank)
    found += filter(None, [find_count(head, set()), find_history(head, set())])
    found += [name for name in names if head.frame[name].nunique() <= 1]
    found += head.named(ID_NAMES) if options.id is None else []
    given = [*(options.lists or ()), *options.covariates, options.count, options.history]
    given += [options.id, *(options.id or "").split(",")]
    wanted = {*found, *(name for each in given if each for name in matching(each, names))}
    return [name for name in names if name in wanted]
