"""Less usual layouts, and the advice that comes when a file is not clear."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crclib as crc
from crclib.reading import cells, identifiers, layouts, text
from tests.helpers import command, has_note, three

PLAIN = three(30, 25, 20, 9, 7, 5, 3)
ROWS = PLAIN.to_frame().pipe(lambda rows: rows.loc[rows.index.repeat(rows.pop("count"))])
ROWS = ROWS.reset_index(drop=True)
FLAG = np.arange(len(ROWS)) % 3 == 0
KEYS = pd.DataFrame({"code": ROWS.index // 2, "year": 2020 + ROWS.index % 2})


def csv(frame, name="a.csv", **options):
    frame.to_csv(name, index=False, **options)
    return name


def sheets():
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ROWS:
            KEYS[ROWS[name] == 1].to_excel(book, sheet_name=f"{name} & co", index=False)
    return "a.xlsx"


def identifier_columns():
    return csv(ROWS.apply(lambda on: (on.name + on.index.astype(str)).where(on == 1)))


UNCLEAR = {
    "flags": lambda: csv(ROWS.assign(eligible=1, sex_imputed=FLAG)),
    "a sparse column": lambda: csv(ROWS.assign(months=pd.Series({4: 1}))),
    "a union": lambda: csv(ROWS.assign(either=ROWS.B | ROWS.C)),
    "awkward names": lambda: csv(
        ROWS.set_axis(["$1, a", 'b "%x%"', "it's c"], axis=1).assign(male=FLAG)
    ),
    "N/A": lambda: csv(ROWS.astype(str).mask((ROWS == 0) & FLAG[:, None], "N/A")),
    "blanks beside zeros": lambda: csv(ROWS.astype(str).mask((ROWS == 0) & FLAG[:, None], "")),
    "an unnamed count": lambda: csv(PLAIN.to_frame().rename(columns={"count": "no. of people"})),
    "serial numbers": lambda: csv(ROWS.assign(number=ROWS.index + 100)),
    "a sheet per list": sheets,
    "identifiers": identifier_columns,
}


@pytest.mark.parametrize("make", UNCLEAR.values(), ids=UNCLEAR)
@pytest.mark.slow
def test_every_suggestion_works_in_either_shell_and_the_first_is_right(make):
    name = make()
    value = r'(?:"[^"]*"|[\w,/+-]+)'
    suggestions = re.findall(rf"pass ((?: ?--\w+ {value})+)", command("estimate", name).stderr)
    assert suggestions
    for at, suggestion in enumerate(suggestions):
        # cmd.exe knows only double quotes, and expands % inside them. A POSIX shell expands $.
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', suggestion)]
        assert (words, set(suggestion) & set("%$`!\\")) == (shlex.split(suggestion), set())
        done = command("estimate", name, *words, "--method", "independence", "--json")
        assert done.returncode == 0, done.stderr
        if at == 0:
            assert json.loads(done.stdout)["population"] == approx(
                crc.LogLinear("independence").fit(PLAIN).population
            )


def test_patterns_name_lists():
    name = csv(ROWS.add_prefix("in_").assign(age_imputed=FLAG, in_years=7))
    assert (
        crc.read(name, ["IN_?"]).lists
        == crc.read(name, "in_*", covariates="in_years").lists
        == ("in_A", "in_B", "in_C")
    )
    with pytest.raises(crc.DataError, match=r"no column 'on_\*'"):
        crc.read(name, ["in_A", "on_*"])


def test_a_compound_key_joins_a_file_per_list():
    files = [csv(KEYS[ROWS[name] == 1], f"{name}.csv") for name in ROWS]
    assert crc.read(files, id=["code", "year"], covariates=[]) == PLAIN


@pytest.mark.parametrize(
    "make",
    [
        lambda: csv(ROWS, header=False),
        lambda: csv(ROWS, header=False, sep=" "),
        lambda: csv(ROWS.astype(str).sum(axis=1), header=False),
        lambda: csv(PLAIN.table().reset_index(), header=False, sep="\t"),
    ],
)
@pytest.mark.parametrize("top", ["", "# Mai Po, 1991\n# 3 lists\n"])
def test_text_with_no_header(make, top):
    path = Path(make())
    path.write_text(top + path.read_text())
    data = crc.read(path, list("ABC"))
    assert (data == PLAIN, has_note(data, "no header")) == (True, True)


def test_cells_may_span_lines():
    assert (
        crc.read(
            csv(ROWS.assign(address="Flat 2, Block C,\n1, Elm St, Easton,\nKent")), covariates=[]
        )
        == PLAIN
    )


def test_a_stray_value_in_a_list_is_no_history():
    with pytest.raises(crc.DataError, match=r"Row 2, column 'C': found '11'\. A list holds"):
        crc.read(csv(ROWS.assign(C=[11, *ROWS.C[1:]])))


def test_blocks_of_a_large_file_give_what_one_block_gives(monkeypatch):
    name = csv(
        ROWS.assign(id=[f" Pé{n} " for n in ROWS.index], age=ROWS.index / 2).sample(
            150, replace=True, random_state=0
        )
    )
    whole = crc.read(name)
    monkeypatch.setattr(text, "_PIECE", 200)
    monkeypatch.setattr(cells, "_MOST_CATEGORIES", 5)
    monkeypatch.setattr(identifiers, "_BLOCK", 40)
    monkeypatch.setattr(layouts, "_MANY_ROWS", 10)
    unique = crc.read(csv(ROWS.assign(id=ROWS.index), "b.csv"))
    assert (unique == PLAIN, unique.accounting()["rows used"]) == (True, 99)
    assert crc.read(name) == whole
    monkeypatch.setattr(text, "MOST_TEXT_CELLS", 500)
    with pytest.raises(crc.DataError, match="limits are 2,000 columns and 500 cells"):
        crc.read(name)


@pytest.mark.slow
def test_versions_of_a_table_give_one_answer_that_includes_their_disagreement():
    versions = [three(300, 250, 200, both, 70, 50, 30) for both in (60, 90, 160)]
    files = [
        csv(each.to_frame().assign(sex=list("fmfmfmf")), f"{n}.csv")
        for n, each in enumerate(versions)
    ]
    apart = [crc.analyse(each, method="independence") for each in versions]
    pooled = crc.analyse(versions, method="independence")
    logs = np.log([each.estimate.population for each in apart])
    within = np.mean(
        [np.log(each.interval.upper / each.estimate.population) ** 2 for each in apart]
    )
    assert pooled.estimate.population == approx(np.exp(logs).mean())
    assert np.log(pooled.interval.upper / pooled.estimate.population) == approx(
        np.sqrt(within + 1.96**2 * (4 / 3) * logs.var(ddof=1)), rel=0.01
    )
    printed = json.loads(command("estimate", *files, "--method", "independence", "--json").stdout)
    assert printed["upper"] == approx(pooled.interval.upper)
    by_sex = crc.analyse(crc.read(files), strata="sex")
    assert by_sex.groups["sex"].population.sum() == approx(by_sex.estimate.population)
    assert has_note(crc.LogLinear().fit(crc.read(files)), "Only analyse pools")


def test_rows_of_one_unit_that_disagree_leave_its_value_unknown():
    Path("a.csv").write_text("id,source,sex\n1,lab,f\n1,gp,m\n2,lab,m\n2,gp,\n3,gp,f\n")
    rows = crc.read("a.csv").to_frame().fillna("?")
    assert sorted(rows.query("lab == 1").sex) == ["?", "m"]


@pytest.mark.parametrize(
    "text",
    [
        "district,police,clinic,both\nnorth,120,200,60\nsouth,80,150,30\n",
        "Overlap;district;police;clinic\n60;north;120;200\n30;south;80;150\n90;Total;200;350\n",
        "district,police only,clinic only,on both\nnorth,60,140,60\nsouth,50,120,30\n",
    ],
)
def test_two_sizes_and_an_overlap_for_each_group(text):
    Path("a.csv").write_text(text)
    sizes = crc.Stratified(crc.Petersen(), "district").fit(crc.read("a.csv")).groups("district")
    assert list(sizes.population) == pytest.approx([120 * 200 / 60, 80 * 150 / 30])


def test_sizes_by_group_that_are_unclear_or_impossible_are_refused():
    Path("a.csv").write_text("year,police,clinic,both\n2019,120,200,60\n2020,20,150,30\n")
    with pytest.raises(crc.DataError, match="--lists police,clinic"):
        crc.read("a.csv")
    with pytest.raises(crc.DataError, match=r"Row 3, column 'police'.* cannot be smaller"):
        crc.read("a.csv", covariates=["year"])
