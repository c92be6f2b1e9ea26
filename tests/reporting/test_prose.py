import math

import pytest

from crclib.core.intervals import Interval
from crclib.reporting.prose import in_terms_of, rounded


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("patients", "Patients on stroke unit: a patient, 2 patients, a community."),
        ("animals", "Animals on stroke unit: an animal, 2 animals, a community."),
        (
            "people with HIV",
            "People with HIV on stroke unit: a person, 2 people with HIV, a community.",
        ),
        ("casualties", "Casualties on stroke unit: a casualty, 2 casualties, a community."),
    ],
)
def test_units_take_the_users_noun_but_the_users_names_stay(units, expected):
    text = "Units on stroke unit: a unit, 2 units, a community."
    assert in_terms_of(text, units, ["stroke unit", "lab"]) == expected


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
