"""The `crclib` command. Each command imports what it needs, so that --help is instant."""

import gc
import io
import os
import signal
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from .analysis.methods import NAMES
from .analysis.options import OPTIONS, Names, Options, Repeated, flag_of
from .support.errors import CrcError, DataError
from .support.options import split_names

_PATH = click.Path(path_type=Path, readable=False)


class _WithOptions(click.Command):
    """Offers every option of an analysis, and lists them by purpose. Values arrive as text."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        for name, option in OPTIONS.items():
            repeated, shape = option.type == Repeated, option.metadata["shape"] or None
            text = option.metadata["help"] + " May be repeated." * repeated
            text += f" The default is {option.default}." * bool(option.default)
            kind: dict[str, Any] = {"is_flag": option.type is bool or None, "multiple": repeated}
            self.params.append(click.Option([flag_of(name)], metavar=shape, help=text, **kind))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        for each in (each for each in self.get_params(ctx) if isinstance(each, click.Option)):
            purpose = OPTIONS[each.name].metadata["purpose"] if each.name in OPTIONS else "Options"
            sections.setdefault(purpose, []).append(each.get_help_record(ctx))
        for purpose, rows in sections.items():
            with formatter.section(purpose):
                formatter.write_dl(rows)
        with formatter.section("Methods"):
            # Click would break a name at its hyphen; it leaves a paragraph marked \b as it is.
            lines = textwrap.wrap(", ".join(NAMES), 76, break_on_hyphens=False)
            formatter.write_text("\n".join(["\b", *lines]))


class _Commands(click.Group):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # Click's status of 1 would look like a failure.
            sys.exit(128 + signal.SIGINT)


@click.group(cls=_Commands)
@click.version_option(package_name="crclib", message="crclib %(version)s")
def commands() -> None:
    """Estimate how many units several incomplete lists all missed."""


@commands.command(cls=_WithOptions)
@click.argument("target", nargs=-1, metavar="[NAME|FILE|NOTEBOOK]...")
@click.option("--all", "every", is_flag=True, help="Build every case study and the tutorial.")
@click.option(
    "-p",
    "--parameter",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter. May be repeated.",
)
@click.option(
    "-f", "--parameters-file", type=_PATH, help="A YAML file of parameters, for one run or several."
)
@click.option(
    "--out", type=_PATH, default="reports", show_default=True, help="The folder to write to."
)
@click.option("--tables", is_flag=True, help="Also write each table as CSV.")
@click.option("--figures", type=click.Choice(["svg", "png"]), help="Also write each figure.")
@click.option(
    "--format", "formats", default="html", metavar="docx,pdf", help="Also write Word, PDF or both."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run bootstraps and simulations on this Dask scheduler."
)
def report(
    target: Sequence[str],
    every: bool,
    parameter: Sequence[str],
    parameters_file: Path | None,
    out: Path,
    tables: bool,
    figures: str | None,
    formats: str,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Build a report, and write NAME.html, NAME.ipynb and NAME.json.

    Give a case study such as wtc, your data (or a file per list), or an .ipynb file.
    """
    # jsonschema would spend over a second building this optional grammar, which no notebook uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from .reporting import build, parameters

    if every == bool(target or options["sizes"]):
        raise DataError("Give a case study, a file or a notebook to report on, or else --all.")
    targets = [[name] for name in build.case_studies()] if every else [target]
    found = [build.find_target(each) for each in targets]
    given = _given(options) | parameters.from_pairs(parameter)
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


@commands.command(cls=_WithOptions)
@click.argument("file", nargs=-1, type=_PATH)
@click.option("--json", is_flag=True, help="Print JSON.")
def estimate(file: Sequence[Path], json: bool, **options: Any) -> None:
    """Print the estimated population, with its interval and a verdict.

    Give your data, a file per list, or a name such as wtc.
    """
    from .analysis.analyse import analyse
    from .analysis.small_cells import require_enough
    from .reporting import records, results

    given = Options(file=list(map(str, file)), **_given(options))
    require_enough(data := given.read(), given.hide_below)
    result = analyse(data, **given.analysis)
    if json:
        start = {"format": "crclib-estimate", "version": results.VERSION, "title": given.title}
        name = file[0].stem if file else "two-lists"
        record = records.analysis_record(result, name, given.hide_below)
        print(results.dumps(start | record, only_ascii=True), end="")
    else:
        print(*filter(None, [given.title, result.text(given.units, given.hide_below)]), sep="\n")


@commands.command()
@click.argument("name")
def new(name: str) -> None:
    """Write a notebook, of this name or path, to start a report from."""
    from .reporting.starter import write_starter

    path = write_starter(name)
    print(f"Wrote {path}. Edit it in JupyterLab, then run: crclib report {path}")


@commands.command()
@click.option("--port", type=click.IntRange(1, 65535), default=8866, help="The first port to try.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def app(port: int, no_browser: bool) -> None:
    """Explore your data in a browser, with no code. Only this computer can reach the page."""
    from .explorer.start import require_extra

    require_extra("voila")
    from .explorer.server import serve

    serve(port, open_browser=not no_browser)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were passed, as text or lists of it."""
    passed = {name: value for name, value in options.items() if value not in (None, (), False)}
    return {
        name: split_names(value)
        if OPTIONS[name].type == Names
        else "true"
        if value is True
        else list(value)
        if isinstance(value, tuple)
        else value
        for name, value in passed.items()
    }


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not crash a plain console.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # Unwind, to tidy up.
    try:
        commands(prog_name="crclib")
    except CrcError as error:
        print(f"crclib: {error}", file=sys.stderr)
        sys.exit(2)


def run() -> None:
    """`main`, as a whole process. Searching the libraries for garbage would take a fifth of it."""
    gc.set_threshold(500_000)
    try:
        main()
    finally:
        gc.freeze()
