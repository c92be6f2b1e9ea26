"""What `help` must show for every public name."""

import ast
import doctest
import inspect
import re
import tomllib
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module

import pytest

import crclib as crc
from crclib.reading.shipped import SHIPPED
from tests.helpers import ROOT

PACKAGES = [crc.checks, crc.linkage, crc.plots, crc.simulation]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in [crc, *PACKAGES]
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
ESTIMATORS = {name: each for name, each in CLASSES.items() if hasattr(each, "fit")}
SHIPPED_ESTIMATORS = {n: each for n, each in ESTIMATORS.items() if not inspect.isabstract(each)}
MAIN_METHODS = {
    crc.Captures: "from_frame from_counts regroup where",
    crc.Counts: "from_frequencies from_times",
    crc.Estimate: "interval completeness summary",
    crc.Analysis: "summary ratios trend rates completeness_by plot text",
    crc.simulation.Population: "draw",
    import_module("crclib.estimators.covariates.result").CovariateEstimate: "groups",
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if name not in CLASSES} | {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner, names in MAIN_METHODS.items()
    for name in names.split()
}
# Settings under which an estimator cites more than it does by default.
VARIANTS = {
    crc.AdditiveLogit: [{"covariates": "age"}],
    crc.Local: [{"covariates": "age"}],
    crc.Stratified: [{"by": "age"}],
    crc.Logistic: [{}, {"behaviour": True}],
    crc.LogLinear: [{"model": "quasi-symmetry", "adjust": each} for each in ("eb", "hr", "zk")],
    crc.OpenPopulation: [{}, {"method": "polynomial"}],
}
WORKS = tomllib.loads((ROOT / "crclib" / "support" / "references.toml").read_text("utf-8"))


def each_of(things):
    return pytest.mark.parametrize("thing", things.values(), ids=list(things))


def sections(thing):
    """A NumPy docstring's text under each heading. The opening has the heading ""."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def described(thing):
    text = "\n".join(sections(thing).get(each, "") for each in ("Parameters", "Attributes"))
    heads = (line.partition(" : ")[0] for line in text.splitlines() if line[:1].strip())
    return {name.strip(" *") for head in heads for name in head.split(",")}


def arguments(thing):
    if inspect.isclass(thing):
        names = [each.name for each in fields(thing)] if is_dataclass(thing) else []
    else:
        names = inspect.signature(thing).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def examples(thing):
    text = thing.__doc__ if inspect.ismodule(thing) else sections(thing).get("Examples", "")
    return doctest.DocTestParser().get_examples(text)


def says_what_it_returns(thing):
    return re.match(r"\S.*\n    \S", sections(thing).get("Returns", ""))


def with_subclasses(owner):
    return [owner, *(each for child in owner.__subclasses__() for each in with_subclasses(child))]


def result_types():
    folder = "crclib.estimators.open_population"
    found = [
        import_module(f"{folder}.estimator").OpenEstimate,
        import_module(f"{folder}.jolly_seber").JollySeberEstimate,
        *with_subclasses(crc.Estimate),
        *with_subclasses(crc.Analysis),
    ]
    return {each.__name__: each for each in found if each.__module__.startswith("crclib.")}


@each_of(CLASSES | FUNCTIONS)
def test_every_argument_is_described(thing):
    assert arguments(thing) <= described(thing)


@each_of(FUNCTIONS)
def test_a_function_says_what_it_returns_and_describes_no_argument_that_it_lacks(thing):
    assert says_what_it_returns(thing)
    assert described(thing) <= arguments(thing)


@each_of(CLASSES | FUNCTIONS | {each.__name__: each for each in PACKAGES})
def test_an_example_starts_from_nothing_and_shows_a_number(thing):
    found = examples(thing)
    assert any(re.search(r"\d", each.want) for each in found)
    assert found[0].source == "import crclib as crc\n"


@each_of(SHIPPED_ESTIMATORS)
def test_an_estimator_gives_in_full_the_works_that_it_cites(thing):
    listed = " ".join(sections(thing).get("References", "").split())
    cited = set()
    for settings in VARIANTS.get(thing, [{}]):
        estimator = thing(**settings)
        inner = estimator.inner.description.cites if hasattr(estimator, "inner") else ()
        cited |= set(estimator.description.cites) - set(inner)
    assert cited
    for work in cited:
        assert WORKS.get(work, work) in listed


@each_of(ESTIMATORS)
def test_fit_says_what_it_takes_returns_and_raises(thing):
    assert described(thing.fit) == {"data"}
    assert says_what_it_returns(thing.fit)
    assert "DataError" in sections(thing.fit).get("Raises", "")


@each_of(CLASSES | result_types())
def test_every_public_method_and_property_has_a_docstring(thing):
    kinds = (property, cached_property, classmethod, staticmethod)
    for name in (name for name in dir(thing) if not name.startswith("_")):
        member = inspect.getattr_static(thing, name)
        if inspect.isfunction(member) or isinstance(member, kinds):
            owners = (each for each in thing.__mro__ if name in vars(each))
            assert any(getattr(each, name).__doc__ for each in owners), name


@each_of({name: getattr(crc.plots, name) for name in crc.plots.__all__})
def test_a_figure_has_the_shape_that_the_gallery_needs(thing):
    parts = sections(thing)
    assert list(parts) == ["", "Parameters", "Returns", "Examples"]
    title, guide = parts[""].strip().split("\n\n")
    assert "\n" not in title
    assert guide.startswith("How to read it: ")
    call = f"figure = crc.plots.{thing.__name__}("
    assert any(each.source.startswith(call) for each in examples(thing))


def test_load_lists_every_shipped_name():
    for name in SHIPPED:
        assert f'"{name}"' in sections(crc.load)["Parameters"]


def test_no_docstring_points_to_a_file_that_a_wheel_lacks():
    kinds, found = (ast.Module, ast.ClassDef, ast.FunctionDef), []
    for path in (ROOT / "crclib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            text = isinstance(node, kinds) and ast.get_docstring(node)
            # The data's own README is shipped.
            if text and re.search(r"docs/|\w\.md\b", text.replace("crclib/data/README.md", "")):
                found.append(f"{path.name}: {getattr(node, 'name', 'module')}")
    assert not found
