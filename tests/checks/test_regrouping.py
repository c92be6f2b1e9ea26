import pytest

import crclib as crc
from tests.helpers import from_table, independent_shares, three, two


def test_every_check_gives_the_truth_under_exact_independence():
    data, estimator = (
        from_table((10_000 * independent_shares([0.5, 0.2, 0.4, 0.1])).round()),
        crc.LogLinear(),
    )
    tables = [
        crc.checks.pairwise(data),
        crc.checks.without_each_list(estimator, data),
        crc.checks.with_pairs_merged(estimator, data),
    ]
    assert [len(table) for table in tables] == [6, 4, 6]
    for table in tables:
        assert table.population.to_numpy() == pytest.approx(10_000)


def test_merging_a_pair_is_petersen_on_the_union():
    merged = crc.checks.with_pairs_merged(crc.LogLinear(), three(50, 40, 30, 20, 10, 5, 2))
    assert merged.population["A or B"] == pytest.approx(127 * 47 / 17)


def test_a_row_with_no_estimate_says_so():
    table = crc.checks.pairwise(three(50, 35, 25, 8, 0, 0, 0))
    assert table.problem.tolist() == ["", "too little overlap", "too little overlap"]
    with pytest.raises(crc.DataError, match="three or more"):
        crc.checks.without_each_list(crc.LogLinear(), two(5, 5, 5))
