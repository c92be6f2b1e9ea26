"""A notebook's parameters, checked before any kernel starts.

Values arrive as text and take the type of the notebook's default. Papermill would guess
instead, turning `007` into 7 and leaving `false` a true string.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

from ..analysis.options import Options
from ..support.errors import DataError
from ..support.options import (
    CRITERIA,
    from_text,
    refuse,
    require_choice,
    require_level,
    require_whole,
)
from ..support.wording import quoted, unknown

FILE_VERSION = 1

_SHARED_RULES: dict[str, Callable[[Any], None]] = {
    "seed": partial(require_whole, "seed", least=0),
    "replicates": partial(require_whole, "replicates", least=1),
    "hide_below": partial(require_whole, "hide_below", least=0),
    "level": require_level,
    "criterion": partial(require_choice, "criterion", choices=CRITERIA),
}


def defaults_of(notebook: NotebookNode) -> dict[str, Any]:
    """The literals assigned in the cell tagged `parameters`."""
    cells = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    source = next((cell.source for cell in cells), "")
    defaults, line = {}, 1
    try:
        for statement in ast.parse(source).body:
            line = statement.lineno
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                    ast.Name(name), _, value
                ) if value:
                    defaults[name] = ast.literal_eval(value)
                case _:
                    raise ValueError
    except (SyntaxError, ValueError, TypeError) as error:
        raise DataError(
            f"Line {getattr(error, 'lineno', line)} of the parameters cell is not of the form "
            "name = literal. Move it to a later cell."
        ) from None
    return defaults


def resolve(
    defaults: Mapping[str, Any], given: Mapping[str, Any], are_options: bool = False
) -> dict[str, Any]:
    """The defaults, overridden by the given values once each is converted and checked.

    If they `are_options`, those keep their declared types, and must lead to data that can be read.
    """
    values, declared = dict(defaults), vars(Options()) if are_options else {}
    for name, value in given.items():
        if name not in defaults:
            raise DataError(unknown("parameter", name, defaults))
        values[name] = _convert(name, value, declared.get(name, defaults[name]))
        # A notebook may use one of the shared names for something else, such as level = "county".
        if name in _SHARED_RULES and _obeys(_SHARED_RULES[name], defaults[name]):
            _SHARED_RULES[name](values[name])
    if are_options:
        Options.among(values).read()
    return values


def from_pairs(pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            refuse("-p", "name=value, as in -p seed=1", pair)
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}


def from_file(path: Path) -> dict[str, dict[str, Any]]:
    """The parameters of each run in a YAML file. A file without `runs` is one run, named ''."""
    try:
        content = yaml.load(path.read_bytes(), _TextLoader)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. Check the path.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise DataError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict | None):
        raise DataError(f"{path} must hold lines of the form 'name: value'.")
    values = dict(content or {})
    if (version := values.pop("version", str(FILE_VERSION))) != str(FILE_VERSION):
        raise DataError(
            f"{path} has version {quoted(version)}, and this crclib reads version {FILE_VERSION}. "
            "Upgrade crclib, or correct the line."
        )
    runs = values.pop("runs", {"": {}})
    if not (
        isinstance(runs, dict)
        and runs
        and all(isinstance(run, dict) or not run for run in runs.values())
    ):
        raise DataError(
            f"{path}: under 'runs:', give each run a name and, indented, its own parameters."
        )
    return {name: values | (run or {}) for name, run in runs.items()}


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, and refuses a name that is given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats {quoted(key.value)}.")
            seen.append(key.value)
        return super().construct_mapping(node, deep)


def _convert(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, list | tuple):
        if isinstance(value, str):
            inner = (
                value.strip().removeprefix("[").removesuffix("]")
                if value.strip().startswith("[")
                else value
            )
            value = [item.strip() for item in inner.split(",")] if inner.strip() else []
        if not isinstance(value, list):
            refuse(name, "a list, such as a,b,c", value)
        return [_convert(name, item, default[0] if default else "") for item in value]
    if isinstance(default, dict):
        if not isinstance(value, dict):
            refuse(name, "a mapping, given in a parameter file", value)
        example = next(iter(default.values()), "")
        return {key: _convert(name, item, default.get(key, example)) for key, item in value.items()}
    if not isinstance(value, str):
        refuse(name, "a single value", value)
    return from_text(name, value, type(default))


def _obeys(rule: Callable[[Any], None], value: Any) -> bool:
    try:
        rule(value)
    except DataError:
        return False
    return True
