"""Build one report: check its parameters, run it, render it, and only then write it."""

import copy
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ..analysis.options import Options, flag_of
from ..reading.shipped import SHIPPED
from ..support.bundled import NOTEBOOK_FOLDER, bundled_folder
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import unknown
from . import parameters, results
from .documents import document, require_formats
from .execution import execute
from .exports import figure_files, table_files, with_rasters, without_rasters
from .files import (
    SEAL_KEY,
    digest,
    edited_copies,
    notebook_seal,
    our_extras,
    require_ours,
    require_writable,
    sealed_page,
    write_together,
)
from .index import write_index
from .rendering import plain_body, provenance_cell, render

_ENDINGS = ("html", "ipynb", "json")


def bundled_notebooks() -> dict[str, Path]:
    """Those that make a report."""
    folder = bundled_folder("notebooks")
    paths = sorted(set(folder.rglob("*.ipynb")) - {folder / "explorer.ipynb"})
    return {path.stem: path for path in paths if ".ipynb_checkpoints" not in path.parts}


def case_studies() -> list[str]:
    """The notebooks that `make reports` builds: all but the studies of methods."""
    return [name for name, path in bundled_notebooks().items() if path.parent.name != "methods"]


def find_target(targets: Sequence[str]) -> tuple[Path, str, dict[str, Any]]:
    """The notebook to run, the report's name, and the parameters that the target implies."""
    notebooks = bundled_notebooks()
    if not targets:
        return notebooks["template"], "two-lists", {}
    first = Path(targets[0])
    if len(targets) == 1 and first.suffix == ".ipynb":
        return first, first.stem, {}
    if len(targets) == 1 and targets[0] in notebooks:
        return notebooks[targets[0]], targets[0], {}
    for target in () if len(targets) == 1 and targets[0] in SHIPPED else targets:
        if not Path(target).exists() or target.endswith(".ipynb"):
            if len(targets) == 1 and not first.suffix and not first.exists():
                raise DataError(
                    f"{unknown('report', target, notebooks | SHIPPED)} Or give a file's path."
                )
            raise DataError(
                f"{target}: No such file of data. Give one report, notebook or table, or a file "
                "per list."
            )
    name = "-".join(Path(target).stem for target in targets)[:80]
    return notebooks["template"], name, {"file": list(targets)}


def require_report_name(name: str, what: str) -> None:
    """Names that crclib makes up must be safe as files and as make targets."""
    if not re.fullmatch(r"\w[\w.-]{0,99}", name) or name.casefold() == "index":
        refuse(what, "letters, digits, '-' and '_', and not 'index'", name)


def build_reports(
    source: Path,
    runs: Mapping[str, Mapping[str, Any]],
    out: Path,
    tables: bool = False,
    figures: str | None = None,
    formats: Sequence[str] = (),
) -> Iterator[Path]:
    """Build a report for each named set of parameters. All are checked before the first runs."""
    notebook, formats = _read_notebook(source), require_formats(formats)
    defaults = parameters.defaults_of(notebook)
    general = any("options.read()" in cell.source for cell in notebook.cells)
    lacking = {name for given in runs.values() for name in given} - set(defaults)
    is_case_study = source.stem in SHIPPED and source == bundled_notebooks().get(source.stem)
    if is_case_study and (options := sorted(lacking & set(vars(Options())))):
        raise DataError(
            f"The case study {source.stem} does not take {flag_of(options[0])}. For the general "
            f"report on its table, start with: crclib report template -p file={source.stem}"
        )
    os.environ[NOTEBOOK_FOLDER] = str(
        source.parent if source != bundled_notebooks()["template"] else ""
    )
    checked = {name: parameters.resolve(defaults, given, general) for name, given in runs.items()}
    for name in runs:
        if name.casefold() == "index" or re.search(r"[/\\\x00]", name):
            raise DataError(f"A report cannot be named {name!r}. Rename the file or the run.")
        if (out / f"{name}.ipynb").resolve() == source.resolve():
            raise DataError(
                f"The report would overwrite its own source, {source}. Choose another --out."
            )
        require_ours(
            out, (f"{name}.{ending}" for ending in (*_ENDINGS, *formats)), our_extras(out, name)
        )
    require_writable(out)
    for name, values in checked.items():
        injected = {key: values[key] for key in runs[name]}
        executed = execute(
            copy.deepcopy(notebook), injected, name, png=figures == "png" or bool(formats)
        )
        _forget_folders(executed, injected)
        record = results.collect(executed, name, _without_folders(values))
        executed.cells.append(provenance_cell(record))
        executed.metadata[SEAL_KEY] = notebook_seal(executed)
        record["title"], page = render(executed, name, source.parent)
        exports = table_files(record["tables"]) if tables else {}
        exports |= figure_files(page, figures) if figures else {}
        extras = {f"{name}-files/{file}": content for file, content in exports.items()}
        for kind in formats:
            body = with_rasters(plain_body(executed, source.parent))
            extras[f"{name}.{kind}"] = document(body, kind)
        record["files"] = {file: digest(content) for file, content in extras.items()}
        texts = (
            sealed_page(without_rasters(page)),
            without_rasters(nbformat.writes(executed)),
            results.dumps(record),
        )
        files = {f"{name}.{ending}": text for ending, text in zip(_ENDINGS, texts, strict=True)}
        # Earlier extras go, since they might disagree with the report or show hidden cells.
        earlier = our_extras(out, name)
        require_ours(out, [*files, *extras], earlier)
        copies = edited_copies(out, name)
        write_together(out, {**files, **extras, **copies}, earlier)
        for each in copies:
            print(
                f"The earlier report may have been edited, and is kept as {out / each}.",
                file=sys.stderr,
            )
        write_index(out)
        yield from (out / f"{name}.{kind}" for kind in ("html", *formats))


def _without_folders(value: Any) -> Any:
    """A report is passed around, and a full path tells of the analyst and the study."""
    if isinstance(value, Mapping):
        return {key: _without_folders(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_without_folders, value))
    is_full = isinstance(value, str) and os.path.isabs(path := os.path.expanduser(value))
    return Path(value).name or value if is_full and os.path.exists(path) else value


def _forget_folders(notebook: NotebookNode, injected: dict[str, Any]) -> None:
    if (bare := _without_folders(injected)) == injected:
        return
    notebook.metadata.papermill.parameters = bare
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.source = "\n".join(f"{key} = {value!r}" for key, value in bare.items())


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
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.update({"outputs": []} if "outputs" in cell else {})
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    return nbformat.v4.upgrade(notebook)
