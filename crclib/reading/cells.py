"""Rows of text cells as a compact frame. Python strings would take fifty bytes a cell."""

from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ..core.columns import tidied
from ..core.patterns import Ints
from .sheet import require_size

MOST_TEXT_CELLS = 100_000_000
_ROWS_AT_ONCE, _MOST_CATEGORIES = 2000, 200_000

# The numbers of some rows, and an Arrow array for each of their columns.
Block = tuple[Ints, list[Any]]


def blocks_of(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Block]:
    import pyarrow

    rows = iter(rows)
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        numbers, cells = zip(*block, strict=True)
        require_size(len(cells), max(map(len, cells)))
        columns = zip_longest(*cells, fillvalue="")
        yield np.array(numbers), [pyarrow.array(column, "string") for column in columns]


def regular_block(text: str, separator: str, skipped: int) -> Block | None:
    """The cells, if every line is one row of the same width, and spaces play no part."""
    import pyarrow
    from pyarrow import csv

    names = list(map(str, range(text.partition("\n")[0].count(separator) + 1)))
    if separator == " " or not separator.isascii() or f'{separator} "' in text:
        return None
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(text.encode()),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=4 * len(text)),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except (pyarrow.ArrowException, UnicodeError):
        return None
    if len(table) != text.count("\n") + (not text.endswith("\n")):
        return None
    return np.arange(len(table)) + skipped + 1, [each.combine_chunks() for each in table.columns]


def cell_frame(blocks: Iterable[Block]) -> pd.DataFrame:
    """Tidy text, indexed by row number. A column whose values repeat is kept as categories."""
    import pyarrow

    numbers, read = [np.empty(0, np.int64)], 0
    columns: list[list[Any]] = []
    for rows, arrays in blocks:
        require_size(read + len(rows), max(len(columns), len(arrays)), MOST_TEXT_CELLS)
        for _ in arrays[len(columns) :]:
            columns.append([pyarrow.repeat("", read).dictionary_encode()])
        for parts, array in zip_longest(columns, arrays):
            array = pyarrow.repeat("", len(rows)) if array is None else array
            parts.append(array.dictionary_encode())
        numbers.append(rows)
        read += len(rows)
    index = pd.Index(np.concatenate(numbers))
    frame = {at: _column(columns.pop(0)).set_axis(index) for at in range(len(columns))}
    return pd.DataFrame(frame, index, copy=False)


def _column(parts: list[Any]) -> pd.Series:
    import pyarrow

    distinct = sum(len(part.dictionary) for part in parts)
    if distinct > max(sum(map(len, parts)) / 2, _MOST_CATEGORIES):
        texts = (parts.pop(0).cast("large_string") for _ in range(len(parts)))
        return pd.concat(tidied(pd.Series(pd.arrays.ArrowStringArray(each))) for each in texts)
    values = pyarrow.chunked_array(parts).to_pandas().array
    codes, words = pd.factorize(tidied(pd.Series(values.categories)).astype(object))
    return pd.Series(pd.Categorical.from_codes(codes[values.codes], words))
