"""The `crclib` command. Each command imports what it needs, so that --help is instant."""

import inspect
import io
import os
import signal
import sys
import textwrap
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from .analysis.methods import NAMES
from .analysis.options import Names, Options, Repeated
from .support.errors import CrcError, DataError
from .support.options import split_names

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# The file is the commands' argument.
_OPTIONS = {option.name: option for option in fields(Options) if option.name != "file"}


class _ByPurpose(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        for each in self.get_params(ctx):
            own = "Options" if each.opts[0].startswith("-") else "Arguments"
            purpose = _OPTIONS[each.name].metadata["purpose"] if each.name in _OPTIONS else own
            sections.setdefault(purpose, []).append(each.get_help_record(ctx))
        for purpose, rows in sections.items():
            with formatter.section(purpose):
                formatter.write_dl(rows)
        with formatter.section("Methods"):
            # Click would break a name at its hyphen; it leaves a paragraph marked \b as it is.
            lines = textwrap.wrap(", ".join(NAMES), 76, break_on_hyphens=False)
            formatter.write_text("\n".join(["\b", *lines]))


def _command_with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer every option in place of the command's `**options`. Values arrive as text."""
    *parameters, rest = inspect.signature(command).parameters.values()
    for name, option in _OPTIONS.items():
        kinds: dict[Any, Any] = {bool: bool, Repeated: list[str] | None}
        text = option.metadata["help"] + " May be repeated." * (option.type == Repeated)
        text += f" The default is {option.default}." * bool(option.default)
        flag = Option(
            None, f"--{name.replace('_', '-')}", metavar=option.metadata["shape"], help=text
        )
        kind = kinds.get(option.type, str | None)
        parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=flag, annotation=kind))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return app.command(cls=_ByPurpose)(command)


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


@_command_with_options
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
        str | None,
        Option(metavar="ADDRESS", help="Run bootstraps and simulations on this Dask scheduler."),
    ] = None,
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
    given = _given(options) | parameters.from_pairs(parameter or [])
    runs = parameters.from_file(parameters_file) if parameters_file else {"": {}}
    if scheduler:
        from .support.cluster import SCHEDULER, connected

        with connected(scheduler):  # Only to fail early; the kernel makes its own connection.
            os.environ[SCHEDULER] = scheduler
    for notebook, name, implied in found:
        named = {
            f"{name}-{run}" if run else name: own | implied | given for run, own in runs.items()
        }
        for page in build.build_reports(
            notebook, named, out, tables, figures, split_names(formats)
        ):
            print(f"Wrote {page}")


@_command_with_options
def estimate(
    file: Annotated[
        list[Path] | None, Argument(help="Your data, a file per list, or a name such as wtc.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    **options: Any,
) -> None:
    """Print the estimated population, with its interval and a verdict."""
    from .analysis.analyse import analyse
    from .analysis.small_cells import require_enough
    from .reporting import records, results

    given = Options(file=list(map(str, file or ())), **_given(options))
    require_enough(data := given.read(), given.hide_below)
    result = analyse(data, **given.analysis)
    if json:
        start = {"format": "crclib-estimate", "version": results.VERSION, "title": given.title}
        name = file[0].stem if file else "two-lists"
        record = records.analysis_record(result, name, given.hide_below)
        print(results.dumps(start | record, only_ascii=True), end="")
    else:
        print(*filter(None, [given.title, result.text(given.units, given.hide_below)]), sep="\n")


@app.command()
def new(name: Annotated[str, Argument(help="The notebook's name, or its path.")]) -> None:
    """Write a notebook to start a report from."""
    from .reporting.starter import write_starter

    path = write_starter(name)
    print(f"Wrote {path}. Edit it in JupyterLab, then run: crclib report {path}")


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were passed, as text or lists of it."""
    passed = {name: value for name, value in options.items() if value not in (None, [], False)}
    return {
        name: split_names(value)
        if _OPTIONS[name].type == Names
        else "true"
        if value is True
        else value
        for name, value in passed.items()
    }


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not crash a plain console.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # Unwind, to tidy up.
    try:
        app(prog_name="crclib")
    except CrcError as error:
        print(f"crclib: {error}", file=sys.stderr)
        sys.exit(2)
