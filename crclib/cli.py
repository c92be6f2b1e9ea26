"""The `crclib` command. Each command imports what it needs, so that --help is instant."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .errors import CrcError

app = typer.Typer(
    help="Estimate how many units several incomplete lists all missed.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def report(
    target: Annotated[
        str, Argument(metavar="NAME|NOTEBOOK", help="A case study, such as wtc, or an .ipynb file.")
    ],
    parameter: Annotated[
        list[str] | None,
        Option("-p", "--parameter", metavar="NAME=VALUE", help="Set a parameter. May be repeated."),
    ] = None,
    parameters_file: Annotated[
        Path | None,
        Option("-f", "--parameters-file", help="A YAML file of parameters. -p overrides it."),
    ] = None,
    out: Annotated[Path, Option(help="The folder to write to.")] = Path("reports"),
) -> None:
    """Run a notebook, and write NAME.html, NAME.ipynb and NAME.json."""
    from .reporting import build, parameters

    given = parameters.from_file(parameters_file) if parameters_file else {}
    given |= parameters.from_pairs(parameter or [])
    print(f"Wrote {build.build_report(build.find_notebook(target), given, out)}")


@app.command()
def estimate(
    file: Annotated[Path, Argument(help="A CSV file with a row per unit or per pattern.")],
    lists: Annotated[
        str | None, Option(metavar="A,B,C", help="The columns that are lists.")
    ] = None,
    count: Annotated[str | None, Option(metavar="COLUMN", help="The column of counts.")] = None,
    replicates: Annotated[int, Option(help="Bootstrap replicates.")] = 1000,
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Print the estimated population of a file, with its interval."""
    from . import LogLinear, Report, read
    from .reporting import results

    settings = Report(replicates=replicates, seed=seed)
    names = None if lists is None else [name.strip() for name in lists.split(",")]
    fit = LogLinear().fit(read(file, names, count))
    interval = settings.interval(fit)
    if json:
        head = {"format": "crclib-estimate", "version": results.VERSION}
        print(results.dumps(head | results.estimate_record(file.stem, fit, interval)), end="")
    else:
        print(fit._text(interval))


def main() -> None:
    try:
        app(prog_name="crclib")
    except CrcError as error:
        print(f"crclib: {error}", file=sys.stderr)
        sys.exit(2)
