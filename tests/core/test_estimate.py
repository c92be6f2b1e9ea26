import pytest

import crclib as crc
from tests.helpers import three


def test_views_show_the_interval_and_keep_names_as_text():
    fit = crc.LogLinear("saturated").fit(
        three(120, 90, 60, 14, 9, 5, 3, lists=["<b>x</b>", "A&E", "$1"])
    )
    assert "762 to 16,756 (profile)" in repr(fit)
    assert "&lt;b&gt;x&lt;/b&gt;, A&amp;E, &#36;1" in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()


def test_simulated_data_are_called_so():
    data = crc.Captures.from_counts({"10": 5, "01": 5, "11": 5}, simulated=True)
    assert "simulated" in repr(data)
    assert "The data are simulated." in repr(crc.Petersen().fit(data))


@pytest.mark.parametrize("missing", [-1, float("inf"), float("nan")])
def test_an_impossible_count_is_not_an_estimate(missing):
    with pytest.raises(crc.NotEstimable, match="not a possible number"):
        crc.Estimate(estimator=crc.Petersen(), data=crc.load("wtc"), missing=missing)


@pytest.mark.parametrize("estimator", [crc.Recommended(), crc.LogLinear(), crc.Chao()])
def test_completeness_is_each_lists_share_of_the_population(estimator):
    fit = estimator.fit(crc.load("wtc"))
    lower, upper = fit.interval(0.9, replicates=50)
    assert fit.completeness(0.9, replicates=50).loc["employers"].to_dict() == pytest.approx(
        {
            "observed": 1282,
            "completeness": 1282 / fit.population,
            "lower": 1282 / upper,
            "upper": 1282 / lower,
        }
    )
