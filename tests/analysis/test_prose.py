import math

import pytest

from crclib.analysis.prose import Voice, rounded
from crclib.core.intervals import Interval


@pytest.mark.parametrize("units", ["foxes", "people with HIV", "larvae", "Māori women"])
def test_the_users_noun_is_never_bent_and_the_users_names_stay(units):
    text = "Units on stroke unit: a unit, 2 units, a community. No unit is lost per unit seen."
    assert Voice(units, 0, ("stroke unit",))(text) == (
        f"{units[0].upper()}{units[1:]} on stroke unit: one of the {units}, 2 {units}, a "
        f"community. None of the {units} is lost per one seen."
    )


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((12123.9, 11315, 13607, 8965), ("12,120", "11,320 to 13,610")),
        ((20.4, 18.2, 61.7, 18), ("20", "18 to 62")),
        ((9100, 2244, math.inf, 2244), ("9,100", "2,244 to no upper limit")),
    ],
)
def test_rounding_follows_the_interval_and_never_goes_under_the_number_seen(numbers, expected):
    estimate, lower, upper, observed = numbers
    assert rounded(estimate, Interval(lower, upper, 0.95, ""), observed) == expected
