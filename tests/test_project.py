import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import crclib as crc
from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def test_the_conda_environment_matches_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [
        f"python{PROJECT['requires-python']}",
        "pip",
        *PROJECT["dependencies"],
        *EXTRAS["lab"],
    ]
    assert sorted(conda) == sorted(wanted)
    assert pip == {"pip": ["--editable .[app]"]}


def test_every_dependency_is_pinned_within_its_range():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    for wanted in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        versions = [
            str(pin.specifier).removeprefix("==")
            for pin in pins
            if pin.name == canonicalize_name(wanted.name)
        ]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in crc.__all__:
        assert getattr(crc, name).__doc__
        for each in [name, *getattr(getattr(crc, name), "__all__", ())]:
            assert f"`{each}`" in page
