"""Program MARK's .inp files: a history, a frequency for each group, then covariates."""

import re

import numpy as np
import pandas as pd

from ..core.columns import number
from ..support.errors import DataError
from ..support.wording import counted, quoted
from .sheet import Options, Sheet, require_size


def read_mark(text: str, options: Options, sheet: Sheet) -> None:
    records = _records(text)
    sheet.rows_read = len(records)
    first = records[0][1]
    require_size(len(records), len(first))
    for line, fields in records:
        if not re.fullmatch("[01]+", fields[0]) or len(fields[0]) != len(first[0]):
            raise DataError(
                f"Line {line}: the history {quoted(fields[0])} is not {len(first[0])} digits of 0 "
                "or 1. Missing occasions and multistate histories are not supported."
            )
        if len(fields) != len(first) or len(fields) < 2:
            raise DataError(
                f"Line {line} has {counted(len(fields) - 1, 'number')} after its history. Every "
                "record needs the same number, starting with a frequency. Look for a missing "
                "semicolon."
            )
    lines = [line for line, _ in records]
    numbers = np.array(
        [[number(field.lower(), ".") for field in fields[1:]] for _, fields in records]
    )
    groups = options.groups or _count_groups(numbers)
    if groups > numbers.shape[1]:
        raise DataError(
            f"--groups is {groups}, but a record has only {counted(numbers.shape[1], 'number')}."
        )
    if (lost := (numbers[:, :groups] < 0).any(axis=1)).any():
        raise DataError(
            f"Line {lines[int(lost.argmax())]} has a negative frequency, which is a loss on "
            "capture. These estimators assume that every unit is released. Leave such records "
            "out, and add their number to the estimate."
        )
    fields_of = pd.DataFrame([fields for _, fields in records], lines)
    shared = fields_of.iloc[:, 1 + groups :].rename(columns=lambda at: f"covariate{at - groups}")
    shared["history"] = fields_of[0]
    parts = [
        shared.assign(
            count=fields_of[1 + at], **({"group": f"group {at + 1}"} if groups > 1 else {})
        )
        for at in range(groups)
    ]
    # A record is one row however many groups it counts, so empty groups are not rows left out.
    sheet.frame = pd.concat(part[(numbers[:, at] != 0)] for at, part in enumerate(parts))
    sheet.left_out["count of zero"] = int((numbers[:, :groups] == 0).all(axis=1).sum())
    sheet.notes.append(
        f"Each record was read as {counted(groups, 'group')} and "
        f"{counted(numbers.shape[1] - groups, 'covariate')}."
    )


def _records(text: str) -> list[tuple[int, list[str]]]:
    """Each record's line and fields. Comments go, but their line ends stay."""
    pieces, line = text.split("/*"), 1
    kept, open_comment = [pieces[0]], False
    for piece in pieces[1:]:
        comment, closed, rest = piece.partition("*/")
        kept.append("\n" * comment.count("\n") + " " + rest)
        open_comment = not closed
    if open_comment:
        raise DataError("A comment opened with /* is never closed. Add the */.")
    *statements, tail = "".join(kept).split(";")
    if tail.strip() or not statements:
        raise DataError("The last record does not end with a semicolon. Add it.")
    records = []
    for statement in statements:
        if statement.strip():
            start = statement[: len(statement) - len(statement.lstrip())].count("\n")
            records.append((line + start, statement.split()))
        line += statement.count("\n")
    if not records:
        raise DataError("It has no records.")
    return records


def _count_groups(numbers: np.ndarray) -> int:
    """The file does not say where frequencies end and covariates begin, but often shows it."""
    whole = int(np.cumprod((numbers == np.floor(numbers)).all(axis=0)).sum())
    # A record has units in some group, so one with none before the last column settles it.
    if whole <= 1 or not numbers[:, : whole - 1].any(axis=1).all():
        return max(whole, 1)
    in_one_group = [
        size
        for size in range(1, whole + 1)
        if (np.count_nonzero(numbers[:, :size], axis=1) == 1).all()
    ]
    if in_one_group and (in_one_group[-1] > 1 or (np.abs(numbers[:, 0]) == 1).all()):
        return in_one_group[-1]
    raise DataError(
        f"Each history is followed by {whole} whole numbers, which may be the frequencies of "
        f"groups or covariates. Say how many are frequencies, as in --groups {whole}."
    )
