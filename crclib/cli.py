"""The `crclib` command. Each command imports what it needs, so that --help is instant."""

import csv
import inspect
import io
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from .support.errors import CrcError, DataError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Text = str | None
Command = Callable[..., None]

# The options that both commands take: (metavar, help).
_DATA_OPTIONS = {
    "lists": ("A,B,C", "The columns that are lists; * and ? match any letters."),
    "covariates": ("A,B", "Let capture vary smoothly with these columns."),
    "strata": ("A,B", "The same, with each value taken as a group."),
    "where": ("age>=15", "Use only the units that meet this condition. May be repeated."),
    "bands": ("age=15,30", "Cut a number or date into groups at these limits. May be repeated."),
    "method": ("NAME", "The headline's method, or a formula. The default is recommended."),
    "doubt": ("X", "The doubt about the untestable assumption; 0 for chance alone."),
    "sizes": ("N,M", "In place of a file, the sizes of two lists."),
    "overlap": ("N", "With --sizes, the number on both lists."),
    "count": ("COLUMN", 'The column of counts; "" for none.'),
    "id": ("A,B", 'The column or columns that identify units; "" for none.'),
    "source": ("COLUMN", "In a long file, the column that names the list."),
    "history": ("COLUMN", "A column of histories such as 0110."),
    "sheet": ("A,B", "A workbook's sheet or an R file's table; or one for each list."),
    "blank": ("N/A", "Values that mean 'no' in a list, and unknown in a covariate."),
    "encoding": ("NAME", "The text encoding, such as cp1252."),
    "separator": ("CHAR", "What separates the cells."),
    "decimal": (".|,", "The decimal mark."),
    "dates": ("dmy|mdy", "The order of day and month."),
    "groups": ("N", "In a MARK file, the number of groups."),
}
_NAME_LISTS, _REPEATED = ("lists", "covariates", "strata", "sizes"), ("where", "bands")
_ANALYSIS_OPTIONS = ("covariates", "strata", "bands", "method", "doubt")
Simulated = Annotated[bool, Option("--simulated", help="Label the data as simulated.")]


def _with_data_options(command: Command) -> Command:
    """Offer the data options in place of the command's `**options`."""
    *own, _ = inspect.signature(command).parameters.values()
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=Option(None, f"--{name}", metavar=metavar, help=text),
            annotation=list[str] | None if name in _REPEATED else Text,
        )
        for name, (metavar, text) in _DATA_OPTIONS.items()
    ]
    command.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    return command


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"crclib {version('crclib')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Estimate how many units several incomplete lists all missed."""


@app.command()
@_with_data_options
def report(
    target: Annotated[
        list[str] | None,
        Argument(
            metavar="NAME|FILE|NOTEBOOK",
            help="A case study such as wtc, your data (or a file per list), or an .ipynb file.",
        ),
    ] = None,
    every: Annotated[
        bool, Option("--all", help="Build every case study and the tutorial.")
    ] = False,
    parameter: Annotated[
        list[str] | None,
        Option("-p", "--parameter", metavar="NAME=VALUE", help="Set a parameter. May be repeated."),
    ] = None,
    parameters_file: Annotated[
        Path | None,
        Option(
            "-f", "--parameters-file", help="A YAML file of parameters, for one run or several."
        ),
    ] = None,
    out: Annotated[Path, Option(help="The folder to write to.")] = Path("reports"),
    tables: Annotated[bool, Option("--tables", help="Also write each table as CSV.")] = False,
    figures: Annotated[Literal["svg", "png"] | None, Option(help="Also write each figure.")] = None,
    formats: Annotated[
        str, Option("--format", metavar="docx,pdf", help="Also write Word, PDF or both.")
    ] = "html",
    scheduler: Annotated[
        Text,
        Option(metavar="ADDRESS", help="Run bootstraps and simulations on this Dask scheduler."),
    ] = None,
    title: Annotated[Text, Option(help="The title of a report on a file.")] = None,
    hide_below: Annotated[Text, Option(metavar="N", help="Hide counts under N.")] = None,
    simulated: Simulated = False,
    **options: Any,
) -> None:
    """Build a report, and write NAME.html, NAME.ipynb and NAME.json."""
    # jsonschema would spend over a second building this optional grammar, which no notebook uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from .reporting import build, parameters

    if every == bool(target or options["sizes"]):
        raise DataError("Give a case study, a file or a notebook to report on, or else --all.")
    targets = [[name] for name in build.case_studies()] if every else [target or []]
    found = [build.find_target(each) for each in targets]
    given = _given(options | {"title": title, "hide_below": hide_below})
    given |= parameters.from_pairs(parameter or [])
    given |= {"simulated": "true"} if simulated else {}
    runs = parameters.from_file(parameters_file) if parameters_file else {"": {}}
    if scheduler:
        from .support.cluster import SCHEDULER, connected

        with connected(scheduler):  # Only to fail early; the kernel makes its own connection.
            os.environ[SCHEDULER] = scheduler
    for notebook, name, implied in found:
        named = {
            f"{name}-{run}" if run else name: own | implied | given for run, own in runs.items()
        }
        for page in build.build_reports(notebook, named, out, tables, figures, _names(formats)):
            print(f"Wrote {page}")


@app.command()
@_with_data_options
def estimate(
    file: Annotated[
        list[Path] | None, Argument(help="Your data, or a file of identifiers per list.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    replicates: Annotated[int, Option(help="Bootstrap replicates.")] = 1000,
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0,
    simulated: Simulated = False,
    **options: Any,
) -> None:
    """Print the estimated population, with its interval and a verdict."""
    from .analysis.analyse import analyse
    from .analysis.inputs import analysis_options, gather
    from .reporting import records, results

    given = _given(options)
    asked = {name: given.pop(name) for name in _ANALYSIS_OPTIONS if name in given}
    wanted, columns = analysis_options(**asked)
    data = gather(file or [], columns, simulated=simulated, **given)
    result: Any
    if wanted["method"] == "open":
        from .analysis.open_population import analyse_open

        result = analyse_open(data, **wanted)
        record = records.open_record(result)
    else:
        result = analyse(data, replicates=replicates, seed=seed, **wanted)
        record = records.estimate_record("", result.estimate, result.interval)
        record |= records.analysis_record(result)
    if json:
        start = {"format": "crclib-estimate", "version": results.VERSION}
        name = {"name": file[0].stem if file else "two-lists"}
        print(results.dumps(start | record | name, only_ascii=True), end="")
    else:
        print(result)


@app.command()
def new(name: Annotated[str, Argument(help="The notebook's name, or its path.")]) -> None:
    """Write a notebook to start a report from."""
    from .reporting.starter import write_starter

    path = write_starter(name)
    print(f"Wrote {path}. Edit it in JupyterLab, then run: crclib report {path}")


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were passed, with lists of names split."""
    return {
        name: _names(value) if name in _NAME_LISTS else value
        for name, value in options.items()
        if value not in (None, [])
    }


def _names(text: str) -> list[str]:
    fields = next(csv.reader([" ".join(text.split())], skipinitialspace=True))
    return [name.strip() for name in fields]


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not crash a plain console.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # Unwind, to tidy up.
    try:
        app(prog_name="crclib")
    except CrcError as error:
        print(f"crclib: {error}", file=sys.stderr)
        sys.exit(2)
