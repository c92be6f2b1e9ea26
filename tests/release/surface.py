"""Describe crclib's public surface. Run this file on a release to record it in surfaces/."""

import ast
import importlib
import inspect
import json
import sys
from pathlib import Path

import nbformat
import pandas as pd

import crclib as crc
from crclib.cli import commands

PACKAGES = ("checks", "linkage", "plots", "simulation")
RECORDS = Path(__file__).with_name("surfaces")
# What released notebooks import from elsewhere. Users have copies of those notebooks.
IMPORTED = {
    "analysis.inputs": ["analysis_options", "gather"],
    "checks.benchmark": ["cases", "shipped_cases", "by_study", "overall"],
    "estimators.recommended.doubt": ["Calibration", "limits"],
    "reporting.general": ["Sections", "or_example"],
    "reporting.open_sections": ["OpenSections"],
    "simulation.designs": ["CLOSED", "OPEN", "replacing", "weekly"],
    "simulation.measures": ["summarise"],
}


def describe():
    """A flat dict. A callable has its arguments, a table its columns, and anything else None."""
    found = {}
    names = {name: getattr(crc, name) for name in crc.__all__ if name not in PACKAGES}
    for package in PACKAGES:
        module = getattr(crc, package)
        names |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    for path, imported in IMPORTED.items():
        module = importlib.import_module(f"crclib.{path}")
        names |= {f"{path}.{name}": getattr(module, name) for name in imported}
    for name, value in names.items():
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = [base.__name__ for base in value.__mro__] if is_error else _entry(value)
        if inspect.isclass(value) and not is_error:
            found |= _members(name, value)
    for name, result in _results().items():
        found |= _members(name, result)
    for name, command in commands.commands.items():
        for parameter in command.params:
            flags = parameter.opts if parameter.opts[0].startswith("-") else ["ARGUMENT"]
            found |= {f"crclib {name} {flag}": None for flag in flags}
    for path in sorted((Path(crc.__file__).parents[1] / "notebooks").rglob("*.ipynb")):
        for cell in nbformat.read(path, 4).cells:
            if "parameters" in cell.metadata.get("tags", ()):
                for line in ast.parse(cell.source).body:
                    kind = type(ast.literal_eval(line.value)).__name__
                    found[f"notebook {path.stem} {line.targets[0].id}"] = [kind]
    return found


def _members(owner, value):
    names = [name for name in dir(value) if not name.startswith("_")]
    return {f"{owner}.{name}": _entry(getattr(value, name)) for name in names}


def _entry(value):
    if isinstance(value, pd.DataFrame):
        return [str(name) for name in value.columns]
    if not callable(value):
        return None
    return {
        name: [
            parameter.kind.name,
            None if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for name, parameter in inspect.signature(value, follow_wrapped=False).parameters.items()
        if not name.startswith("_") and name != "self"
    }


def _results():
    wtc, trees, birds = crc.load("wtc"), crc.load("bci"), crc.load("prinia")
    people, pair = crc.load("scotland"), wtc.regroup(wtc.lists[:2])
    fitted = [
        *((each, wtc) for each in (crc.LogLinear(), crc.AdjustedSaturated(), crc.Recommended())),
        *((each, wtc) for each in (crc.Chao(), crc.Jackknife(), crc.SampleCoverage())),
        *((each, birds) for each in (crc.Schnabel(), crc.JollySeber(), crc.OpenPopulation(6))),
        *((each, pair) for each in (crc.Petersen(), crc.Chapman())),
        (crc.Removal(), crc.Captures.from_counts({"100": 40, "010": 20, "001": 10})),
        (crc.Decomposable(), wtc),
        (crc.LatentClass(iterations=100), wtc),
        (crc.Local(covariates="rank", bandwidth=50), trees),
        (crc.Logistic("gender"), people),
        (crc.AdditiveLogit("gender", "independence"), people),
        (crc.Stratified(by="gender"), people),
    ]
    results = {f"{type(each).__name__}.fit()": each.fit(data) for each, data in fitted}
    records = pd.DataFrame({"source": list("ABABAB")})
    lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
    return results | {
        "load()": wtc,
        "analyse()": crc.analyse(people, "gender"),
        "bootstrap()": crc.bootstrap(results["LogLinear.fit()"], 5),
        "Estimate.interval()": results["Petersen.fit()"].interval(),
        "Population.draw()": crc.simulation.Population(50, lists).draw(),
        "linkage.estimate_over_draws()": crc.linkage.estimate_over_draws(
            crc.Chapman(), records, [[0, 0, 1, 1, 2, 3]], "source"
        ),
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items())
    (RECORDS / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
