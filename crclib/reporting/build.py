"""Build one report: check its parameters, run it, render it, and only then write it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ..bundled import bundled_folder
from ..errors import DataError
from ..wording import unknown
from . import parameters, results
from .execution import execute
from .files import require_writable, write_together
from .index import write_index
from .rendering import provenance_cell, render


def bundled_notebooks() -> dict[str, Path]:
    folder = bundled_folder("notebooks")
    paths = sorted(folder.rglob("*.ipynb"))
    return {path.stem: path for path in paths if ".ipynb_checkpoints" not in path.parts}


def find_notebook(target: str) -> Path:
    if target.endswith(".ipynb"):
        return Path(target)
    if target not in (notebooks := bundled_notebooks()):
        raise DataError(f"{unknown('report', target, notebooks)} Or give the path of a notebook.")
    return notebooks[target]


def build_report(source: Path, given: Mapping[str, Any], out: Path) -> Path:
    """Write NAME.html, NAME.ipynb and NAME.json in `out`, and return the HTML's path."""
    name = source.stem
    notebook = _read_notebook(source)
    values = parameters.resolve(parameters.defaults_of(notebook), given)
    if name.casefold() == "index":
        raise DataError("A report cannot be named 'index', which lists the reports. Rename it.")
    if (out / source.name).resolve() == source.resolve():
        raise DataError(
            f"The report would overwrite its own source, {source}. Choose another --out."
        )
    require_writable(out)

    executed = execute(notebook, {key: values[key] for key in given}, source.name)
    record = results.collect(executed, name, values)
    executed.cells.append(provenance_cell(record))
    record["title"], page = render(executed, name, source.parent)
    files = {
        f"{name}.ipynb": nbformat.writes(executed),
        f"{name}.json": results.dumps(record),
        f"{name}.html": page,
    }
    write_together(out, files)
    write_index(out)
    return out / f"{name}.html"


def _read_notebook(path: Path) -> NotebookNode:
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        nbformat.validate(notebook)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. Check the path.") from None
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise DataError(
            f"{path} is not a valid notebook. Open and save it in JupyterLab."
        ) from None
    # An executed report may be run again: drop what the last run added.
    notebook.cells = [
        cell
        for cell in notebook.cells
        if cell.get("id") != "provenance"
        and "injected-parameters" not in cell.metadata.get("tags", ())
    ]
    return nbformat.v4.upgrade(notebook)
