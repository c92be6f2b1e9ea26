"""One answer for one data set. The commands, the report and the JSON only show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..checks.hidden_lists import largest_hidden
from ..core.captures import Captures, as_versions, require_captures, tally
from ..core.conditions import Bands, shown
from ..core.estimate import Estimate, as_text
from ..core.intervals import Interval
from ..core.resampling import DEFAULT_REPLICATES
from ..estimators.covariates.points import require_usable
from ..estimators.covariates.result import CovariateEstimate
from ..estimators.covariates.values import is_numeric
from ..estimators.recommended.result import RecommendedEstimate
from ..support.options import as_names, refuse, require_flag
from ..support.wording import percent
from .methods import estimator_for, takes_covariates
from .verdict import Caution, cautions
from .versions import PooledEstimate, pooled_groups

VERDICTS = {
    "clear": "No check failed. That does not prove the estimate right.",
    "caution": "Read the warnings before you quote this.",
    "unreliable": "Do not quote this figure as it stands.",
}
GROUP_CAVEAT = (
    "In real studies, models overstate how much groups differ in being missed. Take a difference "
    "as real only where the intervals show it."
)
# A number with more values than this is shown in bands.
_MOST_VALUES = 15
# The notes on an estimate that a warning says more fully.
_SAID_BY = {
    "little-overlap": ("The estimate rests on only",),
    "near-copies": ("are near copies", "hold exactly the same units"),
    "long-extrapolation": ("is a long extrapolation",),
}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` returns. Everything in it comes from the one fit, `estimate`.

    Attributes
    ----------
    estimate : Estimate
    interval : Interval
    groups : dict
        For each covariate and stratum column, a table that adds up to the total.
    completeness : DataFrame
    warnings : tuple
        Each has a `code` and a `text`.
    hidden_lists : DataFrame
        The test of the same method with each large list hidden, as from `hide_lists`.
    """

    estimate: Estimate
    interval: Interval
    groups: dict[str, pd.DataFrame]
    completeness: pd.DataFrame
    warnings: tuple[Caution, ...]
    hidden_lists: pd.DataFrame
    method: str
    covariates: tuple[str, ...]
    strata: tuple[str, ...]
    in_time_order: bool

    @property
    def verdict(self) -> str:
        """One of "clear", which says only that no check failed, "caution" and "unreliable"."""
        if any(warning.serious for warning in self.warnings):
            return "unreliable"
        return "caution" if self.warnings else "clear"

    @property
    def notes(self) -> list[str]:
        """The notes on the estimate and its interval that no warning repeats."""
        said = [words for warning in self.warnings for words in _SAID_BY.get(warning.code, ())]
        notes = dict.fromkeys([*self.estimate.notes, *self.interval.notes])
        return [note for note in notes if not any(words in note for words in said)]

    def __repr__(self) -> str:
        lines = [as_text(self.estimate, self.interval, self.notes)]
        lines += ["", f"Verdict: {self.verdict}. {VERDICTS[self.verdict]}"]
        lines += [f"Warning: {warning.text}" for warning in self.warnings]
        shares = dict.fromkeys(["completeness", "lower", "upper"], percent)
        lines += ["", self.completeness.reset_index().to_string(index=False, formatters=shares)]
        for table in self.groups.values():
            sizes = table[["observed", "population", "lower", "upper"]].reset_index()
            lines += ["", sizes.to_string(index=False, float_format="{:.0f}".format)]
        return "\n".join(lines + [GROUP_CAVEAT] * bool(self.groups))


def analyse(
    data: Captures | Sequence[Captures],
    covariates: str | Sequence[str] = (),
    strata: str | Sequence[str] = (),
    method: str = "recommended",
    *,
    doubt: float | None = None,
    bands: Mapping[str, Sequence[object]] | None = None,
    in_time_order: bool = False,
    level: float = 0.95,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = 0,
) -> Analysis:
    """Estimate the total, its groups and each list's completeness, and check the result.

    Parameters
    ----------
    data : Captures, or several
        Several are imputed or relinked versions of one table, and give one pooled answer.
    covariates, strata : str or list of str
        Columns that capture may vary with. Strata are categories, however they are coded.
    method : str
        A name from docs/choosing.md, or a log-linear formula.
    doubt : float, optional
        As in `Recommended`.
    bands : dict, optional
        Limits that cut a number or date into groups, such as {"age": [15, 30, 45]}.
    in_time_order : bool
        Say that the lists are successive occasions, where their names and sizes do not.
    level, replicates, seed
        For the intervals.

    Examples
    --------
    >>> import crclib as crc
    >>> result = crc.analyse(crc.load("scotland"), covariates="gender")
    >>> list(result.groups["gender"].index), result.verdict
    (['female', 'male'], 'caution')
    >>> [warning.code for warning in result.warnings]
    ['long-extrapolation']
    """
    versions = _versions(data)
    data = versions[0]
    require_flag("in_time_order", in_time_order)
    if not isinstance(bands, Mapping | None):
        refuse("bands", "a dict from columns to limits, such as {'age': [15, 30]}", bands)
    limits, strata = dict(bands or {}), as_names("strata", strata)
    covariates = tuple(name for name in as_names("covariates", covariates) if name not in strata)
    others = tuple(name for name in limits if name not in covariates + strata)
    if takes_covariates(method):
        covariates += others
    else:
        strata += others
    require_usable(data, covariates + strata)
    cuts = {name: Bands.of(data.covariates[name], each) for name, each in limits.items()}
    versions = [
        _banded(each, {name: cuts[name] for name in strata if name in cuts}) for each in versions
    ]
    for name in covariates:
        column = data.covariates[name]
        if name not in cuts and is_numeric(column) and column.nunique() > _MOST_VALUES:
            cuts[name] = Bands.quarters(column, data.counts)

    estimator = estimator_for(versions[0], method, covariates, strata, doubt)
    fits = [estimator.fit(each) for each in versions]
    options: dict[str, Any] = {"level": level, "replicates": replicates, "seed": seed}
    groups = {}
    # Within strata, a method other than the recommended one reports by stratum only.
    for name in fits[0].points.values if isinstance(fits[0], CovariateEstimate) else ():
        tables = [_groups(each, name, cuts.get(name), **options) for each in fits]
        groups[name] = pooled_groups(tables, level) if len(fits) > 1 else tables[0]
    fit, hidden = fits[0], largest_hidden(fits[0], level)
    warnings = [
        warning for each in fits for warning in cautions(each, groups, hidden, in_time_order)
    ]
    if len(fits) > 1:
        fit = PooledEstimate.of(fits)
        # One warning of each kind, and a serious one if any version has it.
        mildest_first = sorted(warnings, key=lambda each: each.serious)
        warnings = list({each.code: each for each in mildest_first}.values())
    return Analysis(
        fit,
        fit.interval(**options),
        groups,
        fit.completeness(**options),
        tuple(warnings),
        hidden,
        method,
        covariates,
        strata,
        in_time_order,
    )


def _versions(data: Any) -> Sequence[Captures]:
    data = as_versions(data) if isinstance(data, list | tuple) and data else data
    require_captures(data)
    return data.origin.versions or [data]


def _banded(data: Captures, cuts: Mapping[str, Bands]) -> Captures:
    frame = data.covariates
    for name, bands in cuts.items():
        frame[name] = bands.label(frame[name])
    empty = tuple(level for level in data.origin.empty_levels if level[0] not in cuts)
    origin = replace(data.origin, empty_levels=empty)
    return tally(data.lists, data.histories, data.counts, frame, origin) if cuts else data


def _groups(
    fit: Any, name: str, bands: Bands | None, level: float, replicates: int, seed: int
) -> pd.DataFrame:
    draws = None if isinstance(fit, RecommendedEstimate) else fit.draws(replicates, seed)
    if bands is None:
        return fit.groups(name, draws, level).rename(index=shown)
    uncut = is_numeric(fit.points.values[name])
    table = fit.groups((lambda units: bands.label(units[name])) if uncut else name, draws, level)
    return table.loc[[label for label in bands.labels if label in table.index]]
