import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crclib as crc
from tests.helpers import aged_population, edited, extra, has_note


def grouped(**groups):
    """Two lists, from (first only, second only, both) for each group."""
    rows = [
        (*pattern, count, None if name == "unknown" else name)
        for name, counts in groups.items()
        for pattern, count in zip([(1, 0), (0, 1), (1, 1)], counts, strict=True)
    ]
    return crc.Captures.from_frame(
        pd.DataFrame(rows, columns=["A", "B", "n", "group"]), ["A", "B"], "n"
    )


BY_GROUP = crc.Stratified(crc.Petersen(), by="group")


@pytest.mark.parametrize(("by", "missing"), [("sex", 233.0665), ("area", 230.7556)])
def test_reference_values(by, missing):
    assert crc.Stratified(crc.LogLinear("independence"), by).fit(
        extra("registry3")
    ).missing == approx(missing, abs=5e-5)


def test_strata_add_up_and_so_do_their_variances():
    fit = BY_GROUP.fit(grouped(X=(300, 200, 300), Y=(400, 300, 100)))
    assert fit.units.missing.to_dict() == approx({"X": 200, "Y": 1200})
    assert fit.standard_error**2 == approx(
        sum(each.standard_error**2 for each in fit.strata.values())
    )
    draws = crc.bootstrap(fit, 4000)
    assert draws.populations.std() == approx(fit.standard_error, rel=0.05)
    assert fit.groups("group", draws).loc["X", ["lower", "upper"]].tolist() == approx(
        list(fit.strata["X"].interval()), rel=0.01
    )


def test_a_stratum_without_overlap_is_named_and_there_is_no_total():
    with pytest.raises(crc.NotEstimable, match=r"no total.*\(group = Y\).*do not overlap"):
        BY_GROUP.fit(grouped(X=(30, 20, 30), Y=(40, 30, 0)))


def test_an_empty_stratum_is_named():
    fit = BY_GROUP.fit(grouped(X=(30, 20, 30), Y=(0, 0, 0)))
    assert has_note(fit, "Nobody was seen in (group = Y). The total covers the other strata only")


@pytest.mark.parametrize(
    "estimator",
    [
        BY_GROUP,
        crc.Local(crc.Petersen(), "group", bandwidth=1),
        crc.Logistic("group", slopes="per-list"),
        crc.AdditiveLogit("group"),
    ],
)
def test_units_with_an_unknown_covariate_stay_in_the_count(estimator):
    fit = estimator.fit(grouped(X=(30, 20, 30), Y=(40, 30, 10), unknown=(25, 15, 0)))
    assert fit.observed == fit.units.observed.sum() == 200
    assert has_note(fit, "group is unknown for 40 units. They stay in the count")
    # Shared out by pattern, X gains 15 × 2/5 = 6 and 25 × 3/7 = 10 or 11. Y gains the rest.
    gained = fit.groups("group").observed["X"] - 80 - 6
    assert gained in (10, 11)
    assert fit.missing == approx((30 + gained) * 26 / 30 + (65 - gained) * 39 / 10, rel=1e-4)


def test_a_gap_is_filled_from_units_alike_in_what_is_known():
    data = aged_population().draw(0).data
    banded = edited(data, band=lambda rows: np.where(rows.age < 40, "young", "old"))
    gappy = edited(banded, band=lambda rows: rows.band.mask(rows.index % 7 == 0))
    whole, filled = (
        crc.Local(covariates=["age", "band"], span=0.3).fit(each) for each in (banded, gappy)
    )
    assert filled.groups("band").observed.tolist() == approx(
        whole.groups("band").observed.tolist(), rel=0.01
    )


def test_any_estimator_can_be_the_inner_one():
    data = aged_population().draw(0).data
    fit = crc.Stratified(crc.Logistic("age"), "sex").fit(data)
    lower, upper = fit.interval(replicates=60)
    assert lower < 3000 < upper


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1, "is 1 for every unit"),
        (np.nan, "missing for every unit"),
        (lambda rows: np.where(rows.A, np.inf, 1), "infinite"),
    ],
)
def test_useless_covariates_are_refused(value, message):
    with pytest.raises(crc.DataError, match=message):
        crc.Stratified(by="x").fit(edited(grouped(X=(3, 2, 3)), x=value))


def test_an_unknown_covariate_is_refused():
    with pytest.raises(crc.DataError, match="Did you mean 'group'"):
        crc.Stratified(by="grp").fit(grouped(X=(3, 2, 3)))
