"""One answer for one data set. The commands, the report and the JSON only show it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..checks.hidden_lists import largest_hidden, scored
from ..core.captures import Captures, as_versions, require_data, tally
from ..core.columns import fold
from ..core.conditions import Bands
from ..core.estimate import estimate_in
from ..core.pooling import RubinEstimate
from ..core.resampling import DEFAULT_REPLICATES
from ..core.values import is_numeric, is_time
from ..estimators.covariates.points import require_usable
from ..estimators.open_population.occasions import require_order
from ..estimators.recommended.estimator import require_room
from ..reading.denominators import read_denominators
from ..support.errors import DataError, NotEstimable
from ..support.notes import Note, coded
from ..support.options import as_names, refuse, require_flag, require_level, split_names
from ..support.wording import listing, quoted
from .denominators import rates
from .grouping import MOST_STEPS, Grouper, named
from .knowledge import Knowledge, remarks
from .methods import estimator_for, takes_covariates
from .open_population import over_time
from .result import Analysis
from .verdict import Caution, cautions, serious_first, stray_times

# A number with more values than this is shown in bands.
_MOST_VALUES = 15
# The test with lists hidden bootstraps up to eight fits, so each gets at most this many.
_HIDDEN_REPLICATES = 200


def analyse(
    data: Captures | Sequence[Captures],
    covariates: str | Sequence[str] = (),
    strata: str | Sequence[str] = (),
    method: Any = "recommended",
    *,
    design: str | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    factor: float | None = None,
    doubt: float | None = None,
    bands: Mapping[str, Sequence[object]] | None = None,
    cross: str | Sequence[str] = (),
    reference: Mapping[str, object] | None = None,
    denominators: Any = None,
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
    method : str or estimator
        A name that `crclib estimate --help` lists, a log-linear formula, or any estimator.
        "open" gives the number present at each occasion.
    design, at_least, at_most : optional
        As in `Recommended`. With any other method they only inform the verdict.
    factor, doubt : float, optional
        As in `Recommended`.
    bands : dict, optional
        Limits that cut a number or date into groups, such as {"age": [15, 30, 45]}.
    cross : list of str
        Columns whose crossed table is wanted too, such as ["year", "sex"].
    reference : dict, optional
        The group that a column's ratios are to, such as {"sex": "f"}.
    denominators : DataFrame or path, optional
        Group columns and `population`, as for `Analysis.rates`.
    in_time_order : bool
        Say that the lists are successive occasions, where their names and sizes do not.
    level, replicates, seed
        For the intervals.

    Returns
    -------
    Analysis
        The `estimate`, its `interval`, `groups`, `completeness`, `verdict` and `warnings`. With the
        method "open" it has a `curve` of sizes in place of a total.

    Raises
    ------
    NotEstimable
        If the data support no number, as when the lists do not overlap.
    DataError
        If the data or an option cannot be used.

    Examples
    --------
    >>> import crclib as crc
    >>> result = crc.analyse(crc.load("scotland"), covariates="gender")
    >>> result.groups["gender"].population.round(-3).to_dict()
    {'female': 9000.0, 'male': 27000.0}
    >>> result.verdict, [warning.code for warning in result.warnings]
    ('caution', ['long-extrapolation'])
    """
    versions = _versions(data)
    data = versions[0]
    require_flag("in_time_order", in_time_order)
    require_level(level)
    if not isinstance(bands, Mapping | None):
        refuse("bands", "a dict from columns to limits, such as {'age': [15, 30]}", bands)
    limits, strata = dict(bands or {}), as_names("strata", strata)
    covariates = tuple(name for name in as_names("covariates", covariates) if name not in strata)
    others = tuple(name for name in limits if name not in covariates + strata)
    if takes_covariates(method):
        covariates += others
    else:
        strata += others
    cross = as_names("cross", split_names(cross) if isinstance(cross, str) else cross)
    if len(cross) == 1:
        refuse("cross", "two or more columns, such as year,sex", cross[0])
    if not isinstance(reference, Mapping | None):
        refuse("reference", "a dict from columns to groups, such as {'sex': 'f'}", reference)
    strata += tuple(
        n for n in dict.fromkeys([*cross, *(reference or ())]) if n not in covariates + strata
    )
    at_risk = None if denominators is None else read_denominators(denominators)
    require_usable(data, covariates + strata)
    cuts = {name: Bands.of(data.covariates[name], each) for name, each in limits.items()}
    versions = [
        _banded(each, {name: cuts[name] for name in strata if name in cuts}) for each in versions
    ]
    known = Knowledge(design, at_least, at_most)
    require_room(data, at_most)
    estimator = estimator_for(
        versions[0],
        method,
        covariates,
        strata,
        vars(known) | {"cross": cross},
        factor=factor,
        doubt=doubt,
    )
    known = known.with_that_of(estimator)
    if in_time_order or "trap-response" in getattr(estimator, "allows_for", ()):
        require_order(data)
    try:
        fits = [estimator.fit(each) for each in versions]
    except NotEstimable as error:
        error.data = data
        raise
    # An estimator that was given whole may bring columns of its own.
    strata = tuple(dict.fromkeys([*strata, *getattr(estimator, "strata", ())]))
    covariates += tuple(
        name for name in getattr(fits[0], "varies_with", ()) if name not in covariates + strata
    )
    for name in covariates:
        column = data.covariates[name]
        most = MOST_STEPS if is_time(column) and column.dtype.kind != "M" else _MOST_VALUES
        if name not in cuts and is_numeric(column) and column.nunique() > most:
            cuts[name] = Bands.quarters(column, data.counts)
    asked: dict[str, Any] = {"method": method, "covariates": covariates, "strata": strata}
    asked |= {"in_time_order": in_time_order, "bands": cuts, "known": known}
    asked |= {"replicates": replicates, "seed": seed}
    if getattr(estimator, "over_time", False):
        if at_risk is not None or known.bounds:
            raise DataError(
                "An open population has no one total to bound or divide. Leave out --at-least, "
                "--at-most and --denominators."
            )
        return over_time(fits, level, asked)

    options: dict[str, Any] = {"level": level, "replicates": replicates, "seed": seed}
    estimate_in(fits[0], "What fit(data) returns")
    # Within strata, a method other than the recommended one reports by stratum only.
    grouper = Grouper(fits, cuts, options)
    groups = {name: named(grouper.by(name).table, name) for name in grouper.columns}
    hidden, fewer = largest_hidden(fits[0]), min(replicates, _HIDDEN_REPLICATES)
    # The verdict does not depend on the level that is shown.
    judged, tested = (scored(hidden, each, replicates=fewer, seed=seed) for each in (0.95, level))
    found = (
        warning
        for each in fits
        for warning in cautions(
            each, each.interval(**options | {"level": 0.95}), groups, judged, in_time_order, known
        )
    )
    fit = RubinEstimate.of(fits, "versions") if len(fits) > 1 else fits[0]
    # Of several versions' warnings, one of each kind stays, and a serious one if any is.
    warnings = serious_first(found)
    if len(fits) > 1:
        warnings = serious_first({each.code: each for each in reversed(warnings)}.values())
    interval, completeness = (
        fit.interval(**options),
        fit.completeness(**options) if data.has_lists else pd.DataFrame(),
    )
    for name in grouper.idle_lists:
        completeness.loc[name] = grouper.completeness(name).iloc[0]
    idle = f"The completeness of {listing(grouper.idle_lists)} counts only where it operated."
    warnings += tuple(stray_times(grouper.strays))
    groups |= {name: named(grouper.by(name).table, name) for name in [",".join(cross)] if cross}
    result = Analysis(
        fit,
        interval,
        groups,
        completeness,
        warnings,
        tested,
        **asked,
        grouper=grouper,
        reference=dict(reference or {}),
        remarks=(
            *remarks(fit, known, level, hasattr(fits[0], "reading")),
            *coded({"completeness": idle * bool(grouper.idle_lists)}),
        ),
    )
    for name in result.reference:
        result.ratios(name)  # To refuse a group that is not there.
    return result if at_risk is None else _with_rates(result, at_risk)


def _with_rates(result: Analysis, at_risk: pd.DataFrame) -> Analysis:
    given, tables, notes = set(map(fold, at_risk)), {}, list[Note]()
    for name in result.groups:
        if set(map(fold, result.grouper.names(name))) <= given:
            table, own = rates(result.grouper, result.data, at_risk, name)
            tables[name], notes = named(table, name), [*notes, *coded(own)]
    if not tables:
        raise DataError(
            f"The denominators have the columns {listing(map(quoted, at_risk))}, and none is among "
            "the groups. Give one as --strata, or rename it."
        )
    above = (Caution(note.code, note) for note in notes if note.code == "above-denominator")
    said, warnings = (*result.remarks, *notes), (*result.warnings, *above)
    return replace(result, rate_tables=tables, remarks=said, warnings=warnings)


def _versions(data: Any) -> Sequence[Captures]:
    data = as_versions(data) if isinstance(data, list | tuple) and data else data
    require_data(data)
    return data.origin.versions or [data]


def _banded(data: Captures, cuts: Mapping[str, Bands]) -> Captures:
    frame, wide = data.covariates, data.origin.with_unknown
    for name, bands in cuts.items():
        frame[name] = bands.label(frame[name])
    empty = tuple(level for level in data.origin.empty_levels if level[0] not in cuts)
    origin = replace(data.origin, empty_levels=empty, with_unknown=wide and _banded(wide, cuts))
    return tally(data.lists, data.histories, data.counts, frame, origin) if cuts else data
