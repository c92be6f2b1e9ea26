"""The groups of an analysis: cut into bands, crossed, and pooled over any versions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.conditions import Bands, shown
from ..core.groups import Groups
from ..core.pooling import pooled_groups
from ..core.values import coordinates, is_numeric, is_time
from ..estimators.recommended.absences import operating
from ..support.errors import DataError
from ..support.wording import quoted, unknown

MOST_STEPS = 200


@dataclass(frozen=True)
class Grouper:
    """`options` are the level, replicates and seed."""

    fits: Sequence[Any] = ()
    bands: Mapping[str, Bands] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    _made: dict[Any, Groups] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return self.fits[0].varies_with if self.fits else []

    def names(self, by: str) -> list[str]:
        """One column, or those of a crossed table such as "year,sex"."""
        names = [by] if by in self.columns else [name.strip() for name in str(by).split(",")]
        for name in names:
            if name not in self.columns:
                raise DataError(f"{unknown('grouping', name, self.columns)} Give it as strata.")
        return names

    def labels(self, name: str, units: pd.DataFrame) -> pd.Series:
        """Each row's group, in a form that sorts as it should."""
        column = units[name]
        if bands := self.bands.get(name):
            cut = bands.label(column) if is_numeric(column) else column
            return cut.astype(pd.CategoricalDtype(bands.labels, ordered=True))
        return column

    def by(self, by: str) -> Groups:
        names = self.names(by)
        if not set(names) & set(self.bands):
            return self._joint(tuple(names), names)
        return self._joint((by, "bands"), lambda units: [self.labels(n, units) for n in names])

    def steps(self, name: str) -> tuple[Groups, Any]:
        """The groups at each value of a number or date, and their places. Dates are in years."""
        column = self.fits[0].points.values[self.names(name)[0]]
        if not is_numeric(column) or column.nunique() < 2:
            raise DataError(
                f"A trend needs a number or a date with several values, and {quoted(name)} is not "
                "one. If it is in bands, give it as a covariate and not as strata."
            )
        if column.nunique() <= MOST_STEPS:
            groups = self._joint((name,), [name])
            return groups, _places(groups.table.index.to_series())
        width = np.ptp(_places(column)) / MOST_STEPS
        groups = self._joint((name, "steps"), lambda units: (_places(units[name]) / width).round())
        return groups, groups.table.index.to_numpy() * width

    def series(self, name: str) -> pd.DataFrame:
        """The sizes in equal periods of time."""
        column = self.fits[0].points.values[name]
        if column.dtype.kind != "M":
            groups, places = self.steps(name)
            places = places / 12 if _is_year_month(column) else places
            return groups.table.set_axis(pd.Index(places, name=name))
        days = np.ptp(coordinates(column))
        period = "Y" if days > 1800 else "M" if days > 150 else "W" if days > 35 else "D"
        return self._joint(
            (name, period),
            lambda units: units[name].dt.tz_localize(None).dt.to_period(period).dt.start_time,
        ).table

    @cached_property
    def strays(self) -> dict[str, str]:
        """For each time column in which one gap dwarfs the rest of the range: the value beyond."""
        found, frame = {}, self.fits[0].data.covariates
        for name in (name for name in self.columns if is_time(frame[name])):
            values = frame[name].dropna().drop_duplicates().sort_values()
            gaps = np.diff(_places(values))
            if len(gaps) > 1 and gaps.max() > max(3 * (gaps.sum() - gaps.max()), 20 * gaps.min()):
                found[name] = shown(values.iloc[0 if 2 * gaps.argmax() < len(gaps) - 1 else -1])
        return found

    @cached_property
    def idle_lists(self) -> list[str]:
        """Those that did not operate in some group or period."""
        ran = (
            self._operating(self.fits[0].points.values)
            if self.columns and self.fits[0].data.has_lists
            else pd.DataFrame()
        )
        return [name for name in ran if not ran[name].all()]

    @cached_property
    def _operating(self) -> Callable[[pd.DataFrame], pd.DataFrame]:
        fit = self.fits[0]
        return operating(fit.data, self.columns, getattr(fit.estimator, "strata", ()))

    def completeness(self, name: str, by: str | None = None) -> pd.DataFrame:
        """One list's share of each group, or of the whole, counting only where it operated."""

        def labels(units: pd.DataFrame) -> list[pd.Series]:
            whole = pd.Series("all", units.index)
            return [self._operating(units)[name], self.labels(by, units) if by else whole]

        if by and name not in self.idle_lists:
            sizes = self.by(by).table
        else:
            sizes = self._joint((by, "operating", name), labels).table.loc[True]
        held = []
        for data in (fit.points.data for fit in self.fits):
            ran, groups = labels(data.covariates)
            on = data.counts * data.histories[:, data.lists.index(name)] * ran
            held.append(on.groupby(groups, observed=True).sum().reindex(sizes.index, fill_value=0))
        seen = np.mean(held, axis=0).round().astype(int)
        ends = {"completeness": sizes.population, "lower": sizes.upper, "upper": sizes.lower}
        return pd.DataFrame({"observed": seen} | {key: seen / size for key, size in ends.items()})

    def _joint(self, key: Any, by: Any) -> Groups:
        if key not in self._made:
            parts = [fit.joint(by, **self.options) for fit in self.fits]
            self._made[key] = pooled_groups(parts) if len(parts) > 1 else parts[0]
        return self._made[key]


def _is_year_month(column: pd.Series) -> bool:
    plausible = column.dtype.kind in "iuf" and column.between(180001, 220012).all()
    return bool(plausible and (column % 100).isin(range(1, 13)).all())


def _places(column: pd.Series) -> Any:
    """Dates in years, a number such as 201912 in months, and any other as it is."""
    places = coordinates(column)
    if _is_year_month(column):
        return places // 100 * 12 + places % 100 - 1
    return places / 365.25 if column.dtype.kind == "M" else places


def named(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """With each group's label as text."""
    return table.set_axis(pd.Index([shown(label) for label in table.index], name=name))
