"""The explorer's page, driven through its widgets. test_app.py drives it in a browser."""

import datetime
import json
import shlex
import tempfile
from html import unescape
from pathlib import Path

import pytest

import crclib as crc
from crclib.analysis.options import OPTIONS
from crclib.reading.shipped import SHIPPED
from tests.helpers import ROOT, command

SCOTLAND = (ROOT / "data/scotland.csv").read_bytes()
HOSTILE = "<img src=x onerror=alert(1)>$(touch x)'"


@pytest.fixture
def page(monkeypatch):
    """Without its figures, which take most of the time."""
    monkeypatch.setattr("crclib.explorer.views._SECTIONS", {})
    monkeypatch.setattr("crclib.plots.unseen", lambda *_, **__: None)
    return crc.explore()


def send(button, files):
    when = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    button.value = [
        {"name": name, "type": "", "size": len(data), "content": data, "last_modified": when}
        for name, data in files.items()
    ]


def press(page, option, name):
    (button,) = (each for each in page.pickers[option].children if each.description == name)
    button.value = not button.value


def shown(page, panel):
    return unescape(page.panels[panel].value)


def assert_the_command_agrees(page, files=None):
    for name, content in (files or {}).items():
        Path(name).write_bytes(content)
    printed = json.loads(command(*shlex.split(page.command)[1:], "--json").stdout)
    assert printed["population"] == page.result.estimate.population
    assert [printed[end] for end in ("lower", "upper")] == list(page.result.interval)
    assert page.command in shown(page, "commands")


@pytest.mark.slow
def test_each_click_changes_the_answer_to_that_of_the_command_shown(page):
    send(page.upload, files := {"my cases.csv": SCOTLAND})
    answers = [tuple(page.result.interval)]
    for click in [
        lambda: press(page, "lists", "hepatitis"),
        lambda: press(page, "strata", "gender"),
        lambda: setattr(page.controls["design"], "value", "random"),
        lambda: setattr(page.controls["where"], "value", "region=Glasgow"),
    ]:
        click()
        assert_the_command_agrees(page, files)
        answers.append(tuple(page.result.interval))
    assert len(set(answers)) == 5
    assert page.result.data.lists == ("social", "hospital", "treatment")


def test_a_list_can_be_put_back(page):
    page.example.value = "scotland"
    whole = page.result.estimate.population
    press(page, "lists", "social")
    assert page.result.data.observed < 5670
    press(page, "lists", "social")
    assert page.result.estimate.population == whole
    assert page.result.data.lists == crc.load("scotland").lists


def test_buttons_outlast_a_change_so_that_a_quick_click_is_not_lost(page):
    page.example.value = "scotland"
    before = {name: picker.children for name, picker in page.pickers.items()}
    press(page, "strata", "gender")
    press(page, "lists", "social")
    assert {name: picker.children for name, picker in page.pickers.items()} == before


def test_the_buttons_follow_the_way_that_a_log_is_read(page):
    rows = (f"t{n % 37},{2015 + n % 4}-05-{10 + n % 9}" for n in range(100))
    send(page.upload, {"log.csv": "\n".join(["tag,date", *rows]).encode()})
    for name, value in {"id": "tag", "source": "date", "period": "year"}.items():
        page.controls[name].value = value
    assert page.pickers["lists"].names == ["2015", "2016", "2017", "2018"]


def test_a_question_about_the_lists_is_answered_by_buttons_or_by_pasting(page):
    rows = ["1,0,1,40", "0,1,0,30", "1,1,1,20", "1,0,0,25", "0,1,1,15"]
    send(page.upload, {"v.csv": "\n".join(["clinic,lab,vaccinated,count", *rows]).encode()})
    assert "--lists" in shown(page, "problem")
    press(page, "lists", "lab")
    press(page, "lists", "clinic")
    assert page.result.data.lists == ("clinic", "lab")
    page.controls["lists"].value = '--lists "lab,clinic"'
    assert page.result.data.lists == ("lab", "clinic")


def test_a_file_for_each_list(page):
    files = {
        f"{name}.csv": "\n".join(["id", *(f"p{number}" for number in numbers)]).encode()
        for name, numbers in {"police": range(100), "clinic": range(60, 200)}.items()
    }
    send(page.upload, files)
    assert page.result.data.observed == 200
    assert_the_command_agrees(page, files)


def test_rates_come_from_a_second_upload(page):
    page.example.value = "scotland"
    press(page, "strata", "gender")
    send(page.rates_upload, files := {"people.csv": b"gender,population\nmale,2e6\nfemale,2e6\n"})
    assert "--denominators people.csv" in page.command
    assert_the_command_agrees(page, files)
    page.no_rates.click()
    assert (page.command, page.study.uploads) == ("crclib estimate scotland --strata gender", {})


def test_a_bad_file_gets_the_commands_message_and_takes_the_old_answer_away(page):
    page.example.value = "wtc"
    Path("bad.csv").write_bytes(bad := b"a,b,count\n1,0,5\n0,1,-4\n1,1,3\n")
    send(page.upload, {"bad.csv": bad})
    assert command("estimate", "bad.csv").stderr[8:].strip() in shown(page, "problem")
    assert page.result is None
    assert shown(page, "answer") == shown(page, "commands") == ""
    send(page.upload, {"good.csv": SCOTLAND})
    assert (page.result.data.observed, shown(page, "problem")) == (5670, "")
    assert list(page.study.uploads) == ["good.csv"]


def test_the_option_that_a_message_names_is_put_beside_it(page):
    send(page.upload, {"words.csv": b"a,b\nq,z\nz,q\nq,q\n"})
    named = [name for name in OPTIONS if page.rows[name] in page.mentioned.children]
    assert named
    assert all(f"--{name}" in shown(page, "problem") for name in named)


def test_a_bad_option_leaves_the_page_working(page):
    page.example.value = "wtc"
    page.controls["level"].value = "ninety"
    assert "level must be a number" in shown(page, "problem")
    assert (page.result, page.mentioned.children) == (None, (page.rows["level"],))
    page.controls["level"].value = "0.9"
    assert page.result.level == 0.9


def test_new_data_keep_the_privacy_setting_and_lose_the_old_columns(page):
    page.example.value = "scotland"
    press(page, "strata", "gender")
    page.controls["hide_below"].value = "5"
    page.example.value = "wtc"
    assert page.command == "crclib estimate wtc --hide-below 5"


def test_an_upload_over_the_limit_is_refused_with_both_numbers(page):
    send(page.upload, {"large.csv": bytes(10_500_000)})
    assert "10.50 MB, and the limit is 10 MB" in shown(page, "problem")
    assert page.study.uploads == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", [f"{HOSTILE}.csv", "--json.csv", "wtc", "../up.csv"])
def test_names_and_contents_stay_text(page, name):
    content = SCOTLAND.replace(b"social", HOSTILE.encode()).replace(b"gender", b'"sex, stated"')
    send(page.upload, {name: content})
    press(page, "strata", "sex, stated")
    assert HOSTILE in shown(page, "answer")
    assert not any("<img src=x" in panel.value for panel in page.panels.values())
    assert list(page.result.groups) == ["sex, stated"]
    assert_the_command_agrees(page, {Path(name).name: content})


def test_an_upload_is_on_disk_only_while_it_is_read(page, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for content in (b"a\n\x00", SCOTLAND):
        send(page.upload, {"cases.csv": content})
        assert list(tmp_path.iterdir()) == []
        assert str(tmp_path) not in "".join(shown(page, name) for name in page.panels)
    assert page.upload.value == ()


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(SHIPPED))
def test_every_example_has_an_answer_and_a_figure(name):
    page = crc.explore(name)
    assert shown(page, "problem") == ""
    assert "Verdict" in shown(page, "answer")
    assert "<img" in shown(page, "answer")
    assert_the_command_agrees(page)
