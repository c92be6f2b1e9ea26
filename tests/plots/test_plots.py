import matplotlib as mpl
import pytest

import crclib as crc
from crclib.plots.theme import as_svg
from tests.helpers import three, two

ODD = ["$x^$ and $", "_hidden", "<b>x</b>"]


def every_figure(data):
    fit = crc.LogLinear().fit(data)
    figures = [
        crc.plots.overlap(data),
        crc.plots.profile(fit),
        crc.plots.bootstrap(crc.bootstrap(fit, 200)),
        crc.plots.sensitivity(fit),
        crc.plots.unseen(fit),
        crc.plots.dependence(fit),
        crc.plots.intervals(crc.compare({data.lists[0]: fit}, method="bootstrap")),
    ]
    return figures + ([crc.plots.models(fit)] if len(data.lists) > 2 else [])


@pytest.mark.parametrize(
    "data", [three(50, 35, 25, 8, 0, 0, 0, lists=ODD), two(28, 23, 1), three(0, 0, 0, 0, 0, 0, 30)]
)
def test_awkward_tables_and_names_draw_with_alt_text(data):
    before = dict(mpl.rcParams)
    for figure in every_figure(data):
        html = figure._repr_mimebundle_()["text/html"]
        assert len(figure.alt) > 30
        assert "<b>" not in html
    assert mpl.rcParams["text.parse_math"] == before["text.parse_math"]


@pytest.mark.slow
def test_simulated_data_are_stamped():
    data = crc.Captures.from_counts(crc.load("census").table(), simulated=True)
    for figure in every_figure(data):
        assert figure.alt.startswith("Simulated data")
        assert "Simulated data" in as_svg(figure)


@pytest.mark.filterwarnings("error")
def test_names_in_other_scripts_draw_without_a_warning():
    data = three(50, 35, 25, 8, 6, 5, 4, lists=["医院", "مستشفى", "\U00013000"])
    assert "<svg" in as_svg(crc.plots.overlap(data))


def test_the_bars_are_the_counts():
    bars = crc.plots.overlap(crc.load("census")).axes[0].patches
    assert [bar.get_height() for bar in bars] == [155, 72, 71, 53, 43, 13, 7]
