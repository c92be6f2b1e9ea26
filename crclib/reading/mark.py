"""Program MARK's .inp files: a history, a frequency for each group, then covariates."""

import re

import numpy as np
import pandas as pd

from ..core.captures import NOT_RELEASED
from ..core.columns import number
from ..support.errors import DataError
from ..support.notes import Count, Note
from ..support.wording import counted, listing, quoted
from .sheet import Options, Sheet, require_size

MOST_BYTES = 50_000_000
Record = tuple[int, list[str]]


def has_records(start: bytes) -> bool:
    """Whether a text file of another ending begins as MARK's do."""
    bare = re.sub(rb"(?s)/\*.*?(\*/|$)", b"", start).removeprefix(b"\xef\xbb\xbf")
    return bool(
        re.match(rb"(?i)\s*(proc\s+(title|chmatrix)|[01]{2,}([ \t]+-?[\d.]+)+[ \t]*;)", bare)
    )


def read_mark(text: str, options: Options, sheet: Sheet) -> None:
    records, statements = _records(text)
    sheet.rows_read = len(records)
    stated = {key: int(value) for key, value in re.findall(r"(\w+) ?= ?(\d+)", statements.lower())}
    _require_alike(records, stated.get("occasions"))
    numbers = np.array(
        [[number(field.lower(), ".") for field in fields[1:]] for _, fields in records]
    )
    groups = options.groups or stated.get("groups") or _count_groups(numbers)
    if groups > numbers.shape[1]:
        raise DataError(
            f"There are said to be {groups} groups, but a record has only "
            f"{counted(numbers.shape[1], 'number')}. Correct --groups."
        )
    labels = dict(re.findall(r"(?i)glabel ?\( ?(\d+) ?\) ?= ?([^;]+)", statements))
    names = "".join(re.findall(r"(?i)\bicovariates ([^;]+)", statements)).split()
    if len(set(names) - {"history", "count", "group"}) != numbers.shape[1] - groups:
        names = [f"covariate{at + 1}" for at in range(numbers.shape[1] - groups)]
    fields_of = pd.DataFrame([fields for _, fields in records], [line for line, _ in records])
    shared = fields_of.iloc[:, 1 + groups :].set_axis(names, axis=1).assign(history=fields_of[0])
    frequencies, parts = numbers[:, :groups], []
    for at, frequency in enumerate(frequencies.T):
        part = shared.assign(count=fields_of[1 + at].str.removeprefix("-"))
        if groups > 1:
            part["group"] = labels.get(str(at + 1), f"group {at + 1}")
        if (frequencies < 0).any():
            part[NOT_RELEASED] = (frequency < 0).astype(int)
        # A record is one row however many groups it counts, so empty groups are not left out.
        parts.append(part[frequency != 0])
    sheet.frame = pd.concat(parts)
    sheet.left_out["count of zero"] = int((frequencies == 0).all(axis=1).sum())
    sheet.notes.append(
        f"Each record was read as {counted(groups, 'group')} and "
        f"{counted(len(names), 'covariate')}."
    )
    if lost := int(-frequencies[frequencies < 0].clip(-1e12).sum()):
        sheet.notes.append(
            Note(
                "The last capture of ",
                Count(lost),
                " was a loss, with no release. The open-population defaults allow for that. Other "
                "methods count such a unit as released and not seen again, which raises estimates.",
            )
        )


def _records(text: str) -> tuple[list[Record], str]:
    """Each record's line and fields, and MARK's own statements. A comment's line ends stay."""
    pieces, line = text.split("/*"), 1
    kept, open_comment = [pieces[0]], False
    for piece in pieces[1:]:
        comment, closed, rest = piece.partition("*/")
        kept.append("\n" * comment.count("\n") + " " + rest)
        open_comment = not closed
    if open_comment:
        raise DataError("A comment opened with /* is never closed. Add the */.")
    records, statements = [], []
    for statement in re.sub(r"(?m)^[ \t]*(#|//).*", "", "".join(kept)).split(";"):
        fields = statement.split()
        if re.match(r"(?i)\s*proc\s+(estimate|stop)\b", statement):
            break
        if re.match(r"(?i)\s*(proc|glabel|time|icovariates|strata)\b", statement):
            statements += [] if re.match(r"(?i)\s*proc\s+title", statement) else [" ".join(fields)]
        elif fields:
            records.append((line + statement[: statement.index(fields[0])].count("\n"), fields))
        line += statement.count("\n")
    if not records:
        raise DataError("It has no records.")
    return records, ";".join(statements)


def _require_alike(records: list[Record], occasions: int | None) -> None:
    first = records[0][1]
    require_size(len(records), len(first))
    if occasions and len(first[0]) != occasions:
        raise DataError(
            f"It states {occasions} occasions, and its histories have {len(first[0])} digits. Only "
            "histories of live captures, a digit for each occasion, are supported."
        )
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


def _count_groups(numbers: np.ndarray) -> int:
    """The file need not say where frequencies end and covariates begin, but often shows it."""
    whole = int(np.cumprod((numbers == np.floor(numbers)).all(axis=0)).sum())
    if whole <= 1:
        return 1
    sizes = np.abs(numbers[:, :whole])
    for groups in range(whole, 0, -1):
        # A row per animal has a single 1, in its group's column.
        if (np.count_nonzero(sizes[:, :groups], axis=1) == 1).all() and (
            groups > 1 or (sizes[:, 0] == 1).all()
        ):
            return groups
    # Frequencies of groups have zeros here and there, and unlike a yes/no covariate pass 1.
    if (
        not sizes[:, :-1].any(axis=1).all()
        and (sizes.min(axis=0) == 0).all()
        and (sizes.max(axis=0) > 1).all()
    ):
        return whole
    # A last column of 0s and 1s is likely a covariate.
    choices = (whole, 1) if sizes[:, -1].max() > 1 else dict.fromkeys([whole - 1, 1, whole])
    ways = (f"--groups {each} for {sizes[:, :each].sum():,.0f} animals" for each in choices)
    raise DataError(
        f"Each history is followed by {whole} whole numbers, which may be the frequencies of "
        f"groups or covariates. Say how many are frequencies: pass {listing(ways, 'or')}."
    )
