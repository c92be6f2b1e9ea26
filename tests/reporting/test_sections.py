"""What the helpers say, without a kernel."""

import pickle
import re
from pathlib import Path

import pytest
from pytest import approx

import crclib as crc
from crclib.analysis.methods import NAMES
from crclib.support.markup import RESULT_TYPE
from tests.analysis.test_analyse import OneMoreOverlap
from tests.analysis.test_counts import COUNTS
from tests.helpers import aged_population, edited, three, two

DATA = aged_population(600).draw(0).data
QUICK = {
    "latent-class": crc.LatentClass(iterations=100),
    "additive": crc.AdditiveLogit("sex", "independence"),
    "adjusted": crc.AdjustedSaturated(),
    "jolly-seber": crc.JollySeber(),
}


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr("crclib.reporting.page.display", lambda bundle, raw: outputs.append(bundle))
    return outputs


@pytest.mark.slow
@pytest.mark.parametrize("name", dict.fromkeys([*NAMES, *QUICK]))
def test_every_method_cites_its_source_and_codes_its_notes(name, shown):
    data = DATA.regroup(["A", "B"]) if name in ("petersen", "chapman") else DATA
    data = COUNTS if name in ("zelterman", "truncated-poisson") else data
    result = crc.analyse(
        data, ["age"] * (name == "local"), method=QUICK.get(name, name), replicates=9
    )
    crc.Report().methods(result)
    paragraph, references = (
        shown[0]["text/plain"],
        re.findall("<li>(.*?)</li>", shown[1]["text/html"]),
    )
    used = paragraph.split("We used ")[1]
    assert re.search(r"^[^.]*\(\D+ \d{4}", used)
    cited = set(re.findall(r"[(;] ?(van|[A-Z][\w-]+)[^;()]* (\d{4})", paragraph))
    assert {re.match(r"([\w-]+).*?\((\d{4})\)", each).groups() for each in references} == cited
    assert not {note.code for note in result.notes} & {"", "other"}


def test_an_estimator_of_your_own_names_its_references_and_a_lists_name_cites_nothing(shown):
    data = two(60, 40, 30).regroup({"Kurtz 2014": "A", "B": "B"})
    crc.Report().methods(crc.analyse(data, method=OneMoreOverlap(), replicates=9))
    assert "We used our own rule." in shown[0]["text/plain"]
    assert "Our handbook" in shown[1]["text/plain"] and "Kurtz" not in shown[1]["text/plain"]


def test_a_note_keeps_its_code_on_the_way_to_a_worker():
    notes = pickle.loads(pickle.dumps(crc.Petersen().fit(two(30, 20, 2)).notes))
    assert [note.code for note in notes] == ["little-overlap", "untested-fit"]


def test_the_paragraph_states_each_filter_band_and_dropped_record(shown):
    frame = DATA.to_frame()
    frame.loc[len(frame)] = [0, 0, 0, 30, "f", 2]
    frame.to_csv("a.csv", index=False)
    data = crc.read(Path("a.csv")).where("age>=10")
    crc.Report().methods(crc.analyse(data, strata="age", bands={"age": [40]}, level=0.9))
    young = DATA.where("age<10").observed
    for words in (
        "We left out 1 row of the input (on no list).",
        f"only the units with age >= 10, which left out {young} units.",
        "modelled and reported age in these bands: under 40; 40 and over.",
        "90% interval",
        "was calibrated on",
    ):
        assert words in shown[0]["text/plain"]
    crc.Report().methods(crc.analyse(data, doubt=0.2, design="repeated", at_most=900))
    assert "be at most 900, and conditioned the posterior" in shown[2]["text/plain"]
    assert "as repeated searches" in shown[2]["text/plain"]
    assert "not calibrated" in shown[2]["text/plain"]


def test_the_effect_of_filtering_out_unknown_values_is_shown(shown):
    def thin(rows):
        return rows.age.mask((rows.A + rows.B + rows.C == 1) & (rows.sex == "m"))

    data = edited(DATA, age=thin)
    crc.Report().sensitivity(crc.analyse(data.where("age>=10").where("age<70"), method="chao"))
    sizes = {row[0]: row[1] for row in shown[1][RESULT_TYPE]["tables"][0]["rows"]}
    kept = edited(data, age=lambda rows: rows.age.fillna(30)).where("10<=age<70")
    assert sizes["if all those of unknown value met the filter"] == approx(
        crc.Chao().fit(kept).population
    )
    assert re.search(r"met the filter, the estimate would be \d+% higher", shown[0]["text/plain"])


def test_a_section_follows_the_level_of_the_result_that_it_is_given(shown):
    result, report = crc.analyse(three(*[60] * 7), level=0.8), crc.Report()
    for helper in (report.opening, report.completeness, report.hidden_lists, report.comparisons):
        shown.clear()
        helper(result)
        text = " ".join(each["text/plain"] for each in shown)
        assert ("80% interval" in text, "95% interval" in text) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize(("limits", "searched"), [([40], True), (range(8, 80, 8), False)])
def test_a_long_search_in_each_stratum_is_skipped_and_the_report_says_so(limits, searched, shown):
    data = aged_population(2000, lists="ABCDEFGHIJ", slope=0).draw(0).data
    crc.Report().comparisons(crc.analyse(data, strata="age", bands={"age": list(limits)}))
    compared = [each["name"] for each in shown[-1][RESULT_TYPE]["estimates"]]
    assert "independence" in compared
    assert ("conventional" in compared) == searched
    assert ("--method conventional" in shown[0]["text/plain"]) != searched
