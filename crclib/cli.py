"""The `crclib` command. Each command imports what it needs, so that --help is instant."""

import csv
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from .support.errors import CrcError

app = typer.Typer(
    help="Estimate how many units several incomplete lists all missed.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Text = str | None
Lists = Annotated[Text, Option(metavar="A,B,C", help="The columns that are lists.")]
Count = Annotated[Text, Option(metavar="COLUMN", help="The column of counts; '' for none.")]
Covariates = Annotated[
    Text, Option(metavar="A,B", help="Let capture vary smoothly with these columns.")
]
Strata = Annotated[Text, Option(metavar="A,B", help="Estimate separately within these groups.")]
Id = Annotated[
    Text, Option(metavar="COLUMN", help="The column that identifies units; '' for none.")
]
Source = Annotated[
    Text, Option(metavar="COLUMN", help="In a long file, the column that names the list.")
]
History = Annotated[Text, Option(metavar="COLUMN", help="A column of histories such as 0110.")]
Sheet = Annotated[Text, Option(metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[Text, Option(metavar="NAME", help="The text encoding, such as cp1252.")]
Separator = Annotated[Text, Option(metavar="CHAR", help="What separates the cells.")]
Decimal = Annotated[Text, Option(metavar=".|,", help="The decimal mark.")]
Dates = Annotated[Text, Option(metavar="dmy|mdy", help="The order of day and month.")]
Groups = Annotated[Text, Option(metavar="N", help="In a MARK file, the number of groups.")]
Simulated = Annotated[bool, Option("--simulated", help="Label the data as simulated.")]

_NAME_LISTS = ("lists", "covariates", "strata")
_READING = (
    "count",
    "id",
    "source",
    "history",
    "sheet",
    "encoding",
    "separator",
    "decimal",
    "dates",
    "groups",
)


@app.command()
def report(
    context: typer.Context,
    target: Annotated[
        list[str],
        Argument(
            metavar="NAME|FILE|NOTEBOOK",
            help="A case study such as wtc, your data (or a file per list), or an .ipynb file.",
        ),
    ],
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
    scheduler: Annotated[
        Text,
        Option(metavar="ADDRESS", help="Run bootstraps and simulations on this Dask scheduler."),
    ] = None,
    title: Annotated[Text, Option(help="The title of a report on a file.")] = None,
    hide_below: Annotated[Text, Option(metavar="N", help="Hide counts under N.")] = None,
    lists: Lists = None,
    covariates: Covariates = None,
    strata: Strata = None,
    count: Count = None,
    id: Id = None,
    source: Source = None,
    history: History = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    dates: Dates = None,
    groups: Groups = None,
    simulated: Simulated = False,
) -> None:
    """Build a report, and write NAME.html, NAME.ipynb and NAME.json."""
    from .reporting import build, parameters

    notebook, name, given = build.find_target(target)
    given |= _given(context, "title", "hide_below") | parameters.from_pairs(parameter or [])
    given |= {"simulated": "true"} if simulated else {}
    runs = parameters.from_file(parameters_file) if parameters_file else {"": {}}
    named = {f"{name}-{run}" if run else name: values | given for run, values in runs.items()}
    if scheduler:
        from .support.cluster import SCHEDULER, connected

        with connected(scheduler):  # Only to fail early; the kernel makes its own connection.
            os.environ[SCHEDULER] = scheduler
    for page in build.build_reports(notebook, named, out, tables, figures):
        print(f"Wrote {page}")


@app.command()
def estimate(
    context: typer.Context,
    file: Annotated[list[Path], Argument(help="Your data, or a file of identifiers per list.")],
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    replicates: Annotated[int, Option(help="Bootstrap replicates.")] = 1000,
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0,
    lists: Lists = None,
    covariates: Covariates = None,
    strata: Strata = None,
    count: Count = None,
    id: Id = None,
    source: Source = None,
    history: History = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    dates: Dates = None,
    groups: Groups = None,
    simulated: Simulated = False,
) -> None:
    """Print the estimated population of a file, with its interval."""
    from . import Recommended, Stratified, read, suggest
    from .reporting import results

    options = _given(context)
    smooth, groups_by = options.pop("covariates", []), options.pop("strata", [])
    data = read(
        file, covariates=list(dict.fromkeys(smooth + groups_by)), simulated=simulated, **options
    )
    estimator = suggest(data, smooth, groups_by)  # This also refuses identifiers as groups.
    if not smooth:
        estimator = Stratified(Recommended(), groups_by) if groups_by else Recommended()
    fit = estimator.fit(data)
    interval = fit.interval(replicates=replicates, seed=seed)
    if json:
        head = {"format": "crclib-estimate", "version": results.VERSION}
        print(results.dumps(head | results.estimate_record(file[0].stem, fit, interval)), end="")
    else:
        print(fit._text(interval))


@app.command()
def new(name: Annotated[str, Argument(help="The notebook's name, or its path.")]) -> None:
    """Write a notebook to start a report from."""
    from .reporting.starter import write_starter

    path = write_starter(name)
    print(f"Wrote {path}. Edit it in JupyterLab, then run: crclib report {path}")


def _given(context: typer.Context, *others: str) -> dict[str, Any]:
    """The options about the data that were passed, with lists of names split."""
    passed = {name: context.params[name] for name in (*_NAME_LISTS, *_READING, *others)}
    return {
        name: [
            part.strip()
            for part in next(csv.reader([" ".join(value.split())], skipinitialspace=True))
        ]
        if name in _NAME_LISTS
        else value
        for name, value in passed.items()
        if value is not None
    }


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not crash a plain console.
    try:
        app(prog_name="crclib")
    except CrcError as error:
        print(f"crclib: {error}", file=sys.stderr)
        sys.exit(2)
