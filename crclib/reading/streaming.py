"""Reduce a large file to its distinct rows while reading it, so that it need not fit in memory."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.columns import fold
from ..support.errors import DataError
from .detection import find_count, find_history, find_lists
from .identifiers import ID_NAMES, find_source
from .sheet import MOST_CELLS, Options, Sheet

LARGE_TEXT_BYTES = 20_000_000
_MOST_DISTINCT_LINES = 3_000_000
_BATCH = 500_000
_ROW, _TIMES = "(first row)", "(times)"


def distinct_lines(path: Path) -> tuple[bytes, pd.Series] | None:
    """The distinct lines, and each one's count by the line where it first stands.

    None means that the file does not lend itself to this: too few lines repeat, its cells span
    lines, or it is not in an 8-bit encoding.
    """
    times: Counter[bytes] = Counter()
    numbers: list[int] = []
    read = 0
    with path.open("rb") as file:
        start = file.read(100_000)
        if b"\0" in start or b"\n" not in start:
            return None
        file.seek(0)
        while lines := file.readlines(8_000_000):
            known = len(times)
            times.update(lines)
            if len(times) > known:
                first = dict(zip(reversed(lines), range(read + len(lines), read, -1), strict=True))
                numbers += [first[line] for line in list(times)[known:]]
            read += len(lines)
            if len(times) > _MOST_DISTINCT_LINES:
                return None
    if any(line.count(b'"') % 2 or b"\r" in line.rstrip(b"\r\n") for line in times):
        return None
    return b"".join(times), pd.Series(list(times.values()), numbers)


def distinct_parquet_rows(
    file: Any, names: list[str], options: Options
) -> tuple[pd.DataFrame, pd.Series]:
    """The distinct rows of the columns that are needed, and their counts, by first row number."""
    import pyarrow

    reduced, read = None, 0
    for batch in file.iter_batches(
        _BATCH, columns=_needed(file, names, options), use_threads=False
    ):
        keys = batch.schema.names
        table = pyarrow.Table.from_batches([batch])
        # Each batch may have its own dictionary, and those cannot be grouped together.
        plain = [
            (field.name, getattr(field.type, "value_type", field.type)) for field in table.schema
        ]
        table = table.cast(pyarrow.schema(plain))
        table = table.append_column(_ROW, [np.arange(len(table)) + read + 1]).append_column(
            _TIMES, [np.ones(len(table), np.int64)]
        )
        read += len(table)
        table = table if reduced is None else pyarrow.concat_tables([reduced, table])
        grouped = table.group_by(keys, use_threads=False).aggregate(
            [(_ROW, "min"), (_TIMES, "sum")]
        )
        reduced = grouped.rename_columns({f"{_ROW}_min": _ROW, f"{_TIMES}_sum": _TIMES}).select(
            [*keys, _ROW, _TIMES]
        )
        if len(reduced) * len(keys) > MOST_CELLS:
            raise DataError(
                f"Its distinct rows have more than {MOST_CELLS:,} cells. Name the lists and "
                "covariates, round continuous ones, and pass --id '' if rows are already units."
            )
    if reduced is None:
        raise DataError("It has no rows of data.")
    frame = (
        reduced.sort_by(_ROW).to_pandas(ignore_metadata=True, date_as_object=False).set_index(_ROW)
    )
    return frame, frame.pop(_TIMES)


def _needed(file: Any, names: list[str], options: Options) -> list[str]:
    """Every column, unless the covariates are named and the first rows show which others matter."""
    if options.covariates is None or file.metadata.num_rows <= _BATCH:
        return names
    head = Sheet(next(file.iter_batches(100_000, columns=names)).to_pandas(ignore_metadata=True))
    if find_source(head) or options.source:
        return names
    found = [*find_lists(head, set()), find_count(head, set()), find_history(head, set())]
    found += [name for name in names if head.frame[name].nunique() <= 1]
    found += head.named(ID_NAMES) if options.id is None else []
    given = [
        *(options.lists or ()),
        *options.covariates,
        options.count,
        options.id,
        options.history,
    ]
    wanted = {fold(name) for name in found + given if name}
    return [name for name in names if fold(name) in wanted]
