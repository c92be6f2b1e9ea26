import io
import zipfile
from pathlib import Path

import pytest

import crclib as crc
from tests.helpers import extra_path

YEARS = [2001, 2002]
SPECIES = """Seq,AOU,English_Common_Name,French_Common_Name,Order,Family,Genus,Species
1,00010,Plain Wren,Troglodyte à gorge,O,F,G,a
2,00020,(Red form) Flicker,x,O,F,G,b c
3,00021,(unid. Red / Gold form) Flicker,x,O,F,G,b c x d
4,00030,unid. Gull,x,O,F,G,sp.
5,00040,Someone's Warbler,x,O,F,G,e x f
6,00050,Lone Owl,x,O,F,G,g
""".encode("latin-1")
SIGHTINGS = [
    (2001, 10, 9),
    (2002, 10, 9),
    (2001, 20, 2),
    (2002, 21, 3),
    (2001, 30, 1),
    (2002, 40, 1),
    (2002, 50, 1),
    (1999, 50, 4),
]
HEAD = "countrynum,statenum,Route,RPID,Year,Aou,"
TEN = (
    HEAD
    + "StopTotal,SpeciesTotal\r\n"
    + "".join(f"840,77,001,101,{y},{a:05},1 ,{n}  \r\n" for y, a, n in SIGHTINGS)
)
FIFTY = (
    HEAD
    + ",".join(f"Stop{n}" for n in range(1, 51))
    + "\n"
    + "".join(f"840,77,1,101,{y},{a},{n}{',0' * 49}\n" for y, a, n in SIGHTINGS)
)
MIGRANTS = HEAD + "StopTotal,SpeciesTotal\n840,77,002,101,2001,00050,1,99\n"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"States/Here.csv": TEN},
        {
            "States.zip": zipped({"States/Here.zip": zipped({"Here.csv": TEN})}),
            "MigrantSummary.csv": MIGRANTS,
        },
        {"fifty1.csv": FIFTY},
        {"Here.csv": TEN, "Fifty1.csv": FIFTY, "CHere.exe": zipped({"CHere.csv": TEN})},
    ],
)
def test_every_packaging_gives_the_same_species(files):
    Path("release.zip").write_bytes(zipped(files | {"SpeciesList.csv": SPECIES}))
    zipfile.ZipFile("release.zip").extractall("release")
    for path in ("release.zip", "release"):
        data = crc.read_bbs(path, YEARS)
        assert data.to_frame().to_numpy().tolist() == [[0, 1, 1, 1], [1, 1, 2, 1], [1, 1, 3, 1]]
        assert data.accounting()["rows left out: hybrid or unidentified"] == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"Here.csv": TEN}, "No SpeciesList"),
        (
            {"Here.csv": TEN.replace("00010", "00011"), "SpeciesList.csv": SPECIES},
            "lacks the codes 11",
        ),
        ({"Here.csv": TEN + "840,77,x\n", "SpeciesList.csv": SPECIES}, "Here.csv is damaged"),
        ({"Here.csv": TEN, "SpeciesList.csv": "nonsense"}, "not in the survey's layout"),
        ({"States.zip": "nonsense"}, "cannot be unpacked"),
        ({"notes.txt": "hello"}, "holds no Breeding Bird Survey"),
    ],
)
def test_refusals(files, message):
    Path("release.zip").write_bytes(zipped(files))
    with pytest.raises(crc.DataError, match=message):
        crc.read_bbs("release.zip", YEARS)


@pytest.mark.parametrize(
    "species",
    [
        "SpeciesList_2022.txt",
        "SpeciesList_2014.txt",
        "SpeciesList_latin1.csv",
        "SpeciesList_utf8bom.csv",
    ],
)
def test_rhode_island(species):
    data = crc.read_bbs(
        extra_path("bbs/RhodeIs_2022release.csv"), [2012, 2013, 2014], extra_path(f"bbs/{species}")
    )
    assert data.table()[["111", "110", "101", "011", "100", "010", "001"]].tolist() == [
        40,
        4,
        6,
        3,
        8,
        3,
        6,
    ]


def test_a_year_with_no_runs_is_refused_by_name():
    with pytest.raises(crc.DataError, match="no runs in 2011"):
        crc.read_bbs(extra_path("bbs/RhodeIs_2022release.csv"))
