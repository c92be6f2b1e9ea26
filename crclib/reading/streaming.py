"""Reduce a large text file to its distinct rows while reading it, to save memory."""

from collections import Counter
from pathlib import Path

import pandas as pd

LARGE_TEXT_BYTES = 20_000_000
_MOST_DISTINCT_LINES, _ALL_DIFFERENT = 3_000_000, 100_000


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
            if len(times) > _MOST_DISTINCT_LINES or len(times) == read > _ALL_DIFFERENT:
                return None
    if any(line.count(b'"') % 2 or b"\r" in line.rstrip(b"\r\n") for line in times):
        return None
    return b"".join(times), pd.Series(list(times.values()), numbers)
