"""A program written against a release keeps working. surfaces/ has each release's commit."""

import importlib
import json

import pytest

from tests.release.surface import PACKAGES, RECORDS, describe

RELEASED = {path.stem: json.loads(path.read_text()) for path in RECORDS.glob("*.json")}

# Each has an upgrade line in docs/upgrading.md. Giving any of these still asks for the old method.
CORRECTED_DEFAULTS = [
    f"OpenPopulation: the default of {name} has changed"
    for name in ["method", "degree", "kernel", "variation", "lead_in"]
]


def breaks(released, today):
    """What a caller of the released surface would trip over."""
    for name, before in released.items():
        if name not in today:
            yield f"{name} is gone"
        elif isinstance(before, dict):
            yield from (f"{name}: {problem}" for problem in argument_breaks(before, today[name]))
        elif before and (lost := set(before) - set(today[name] or ())):
            yield f"{name} has lost {sorted(lost)}"


def argument_breaks(before, now):
    if not isinstance(now, dict):
        yield "it can no longer be called"
        return
    old, new = ([name for name in each if "POSITIONAL" in each[name][0]] for each in (before, now))
    if new[: len(old)] != old:
        yield "the positional arguments have moved"
    for name, (_, default) in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif default is not None and now[name][1] != default:
            yield f"the default of {name} has changed"
    for name, (kind, default) in now.items():
        if name not in before and default is None and not kind.startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.slow
def test_all_of_the_released_surface_remains():
    today = describe()
    found = {commit: list(breaks(surface, today)) for commit, surface in RELEASED.items()}
    assert found == {"e538912": CORRECTED_DEFAULTS, "cea91f5": []}


@pytest.mark.parametrize(
    "now",
    [
        None,
        {"a": ["POSITIONAL_OR_KEYWORD", None]},
        {"a": ["POSITIONAL_OR_KEYWORD", None], "b": ["KEYWORD_ONLY", "1"]},
        {"a": ["POSITIONAL_OR_KEYWORD", None], "b": ["POSITIONAL_OR_KEYWORD", "2"]},
        {"b": ["POSITIONAL_OR_KEYWORD", "1"], "a": ["POSITIONAL_OR_KEYWORD", None]},
    ],
)
def test_the_guard_notices_a_break(now):
    before = {"f": {"a": ["POSITIONAL_OR_KEYWORD", None], "b": ["POSITIONAL_OR_KEYWORD", "1"]}}
    assert list(breaks(before, {"f": now}))
    assert list(breaks(before, {})) == ["f is gone"]


@pytest.mark.parametrize("package", PACKAGES)
def test_names_can_be_imported_from_their_package(package):
    module = importlib.import_module(f"crclib.{package}")
    paths = (name.split(".") for surface in RELEASED.values() for name in surface)
    names = {path[1] for path in paths if path[0] == package and len(path) == 2}
    assert {name.removesuffix("()") for name in names} <= set(module.__all__)
