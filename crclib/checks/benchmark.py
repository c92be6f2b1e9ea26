"""Real studies whose size is known, as a test of an estimator."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.captures import Captures
from ..core.columns import as_words
from ..reading.shipped import load
from ..support.errors import DataError
from ..support.wording import listing
from .hidden_lists import interval_score

_COLUMNS = ["file", "study", "lists", "groups", "true_size"]
_SHIPPED = ["census", "ipd", "multiple_sclerosis", "scotland", "wtc"]
_MOST_LISTS, _LEAST_SEEN, _LEAST_IN_GROUP = 8, 30, 10


@dataclass(frozen=True)
class Case:
    """`data` is what was seen of `truth` units. Where a list was hidden, `members` are its rows."""

    study: str
    name: str
    data: Captures
    truth: int
    members: pd.DataFrame | None = None
    design: str = "registers"

    def groups(self, name: str) -> pd.DataFrame:
        """The number `seen` and the `truth`, at each level in which enough were seen."""
        parts = {"seen": self.data.to_frame(), "truth": self.members}
        sizes = {
            key: part.groupby(name)["count"].sum()
            for key, part in parts.items()
            if part is not None
        }
        return pd.DataFrame(sizes).query(f"seen >= {_LEAST_IN_GROUP}")


def cases(folder: str | Path) -> Iterator[Case]:
    """A study of known size is one case. In any other, each large list is hidden in turn."""
    index = Path(folder, "index.csv")
    if not index.is_file():
        raise DataError(f"{index}: No such file. A benchmark folder lists its studies there.")
    return _cases(Path(folder), pd.read_csv(index, dtype=str, keep_default_na=False))


def shipped_cases() -> Iterator[Case]:
    """The part of the benchmark that crclib ships."""
    tables = {name: load(name) for name in _SHIPPED}
    rows = [
        (f"crclib:{name}", name, "|".join(data.lists), "|".join(data.covariates), "")
        for name, data in tables.items()
    ]
    return _cases(Path(), pd.DataFrame(rows, columns=_COLUMNS))


def _cases(folder: Path, index: pd.DataFrame) -> Iterator[Case]:
    if absent := [name for name in _COLUMNS if name not in index]:
        raise DataError(f"{folder / 'index.csv'} needs the columns {listing(absent)}.")
    for study in index.itertuples():
        shipped = study.file.removeprefix("crclib:")
        rows = (
            pd.read_csv(Path(folder, shipped))
            if shipped == study.file
            else load(shipped).to_frame()
        )
        lists, groups = study.lists.split("|"), list(filter(None, study.groups.split("|")))
        rows = rows.assign(count=rows.get("count", 1), **{by: as_words(rows[by]) for by in groups})
        design = getattr(study, "design", "") or "registers"
        if study.true_size:
            data = Captures.from_frame(rows[[*lists, "count"]], lists, "count")
            yield Case(study.study, Path(shipped).stem, data, int(study.true_size), None, design)
            continue
        largest = list((rows["count"] @ rows[lists]).nlargest(_MOST_LISTS).index)
        for hidden in largest:
            members = rows[(rows[hidden] == 1) & (rows["count"] > 0)]
            others = [name for name in largest if name != hidden and members[name].any()]
            times = members[others].sum(axis=1)
            if members["count"] @ (times > 0) >= _LEAST_SEEN and times.max() > 1:
                seen = members.loc[times > 0, [*others, *groups, "count"]]
                data = Captures.from_frame(seen, others, "count")
                yield Case(study.study, hidden, data, members["count"].sum(), members, design)


def by_study(results: pd.DataFrame) -> pd.DataFrame:
    """Each study's mean scores, from rows of study, truth, population, lower and upper."""
    lower, upper = np.floor(results.lower), np.ceil(results.upper)
    error = np.log(results.population / results.truth)
    scores = {"coverage": results.truth.between(lower, upper), "bias": error, "square": error**2}
    scores["score"] = interval_score(results.truth, lower, upper, 0.95)
    return pd.DataFrame(scores).groupby(results.study).mean()


def overall(studies: pd.DataFrame) -> pd.Series:
    """The mean of `by_study`, in which every study counts equally."""
    means = studies.mean()
    return pd.concat([means.drop("square"), pd.Series({"RMSE": means.square**0.5})])
