"""Every option of an analysis, declared once. The commands and the notebook follow from this.

Nothing heavy is imported until it is needed, so that --help is instant.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any

import crclib as crc

from ..support.bundled import bundled_folder
from ..support.options import from_text, refuse, split_names

if TYPE_CHECKING:
    from ..core.captures import Captures

# Commas part the one; the other is repeated, since its values may hold commas.
Names = Sequence[str]
Repeated = Annotated[Sequence[str], "repeated"]
Text = str | None


def _purpose(purpose: str) -> Callable[[Any, str, str], Any]:
    return lambda default, shape, text: field(
        default=default, metadata={"purpose": purpose, "shape": shape, "help": text}
    )


_data, _groups, _method, _shown, _file = map(
    _purpose, ["The data", "Groups", "The method", "What is shown", "Reading the file"]
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of the commands, which are also the parameters of the general notebook.

    Each may be given as text, as on the command line.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> import crclib as crc
    >>> options = crc.Options(file="scotland", strata="gender", level="0.9")
    >>> result = crc.analyse(options.read(), **options.analysis)
    >>> result.estimate.observed, result.level
    (5670, 0.9)
    """

    file: Repeated = _data((), "", "A table, a file of identifiers per list, or a shipped name.")
    lists: Names = _data((), "A,B,C", "The columns that are lists; * and ? match any letters.")
    where: Repeated = _data((), "age>=15", "Use only the records that meet this condition.")
    sizes: Names = _data((), "N,M", "In place of a file, the sizes of two lists.")
    overlap: int | None = _data(None, "N", "With sizes, the number on both lists.")
    simulated: bool = _data(False, "", "Label the data as simulated.")

    covariates: Names = _groups((), "A,B", "Let capture vary smoothly with these columns.")
    strata: Names = _groups((), "A,B", "Let capture differ between these columns' values.")
    bands: Repeated = _groups((), "age=15,30", "Cut a number or date into groups at these limits.")
    cross: Names = _groups((), "year,sex", "Also give the table of these columns crossed.")
    reference: Repeated = _groups((), "sex=f", "The group that a column's ratios are to.")
    denominators: Text = _groups(None, "FILE", "For rates: group columns, and population.")

    method: str = _method("recommended", "NAME", "A method's name, or a formula.")
    design: Text = _method(
        None, "NAME", "How the lists were made: registers (the default), repeated or random."
    )
    at_least: float | None = _method(None, "N", "The least that the population can be.")
    at_most: float | None = _method(None, "N", "The most that it can be.")
    factor: float | None = _method(None, "X", "Multiply the number missed by this.")
    doubt: float | None = _method(None, "X", "Doubt about the assumption; 0 for chance alone.")
    in_time_order: bool = _method(False, "", "The lists are successive occasions.")
    level: float = _method(0.95, "0.9", "The level of every interval.")
    replicates: int = _method(1000, "N", "Bootstrap replicates.")
    seed: int = _method(0, "N", "The seed of the bootstrap.")

    title: str = _shown("", "TEXT", "The title.")
    units: str = _shown("units", "patients", "What is being counted, in the plural.")
    hide_below: int = _shown(0, "N", "Hide counts under this.")

    count: Text = _file(None, "COLUMN", 'The column of counts; "" for none.')
    id: Text = _file(None, "A,B", 'The column or columns of identifiers; "" for none.')
    source: Text = _file(
        None, "COLUMN", "In a log, the column of lists or dates; or session,night."
    )
    times: Text = _file(None, "COLUMN", "The column that says how often each was seen.")
    transpose: bool = _file(False, "", "The rows are the lists, such as sites.")
    period: Text = _file(None, "week|month|year", "Group dates into occasions.")
    history: Text = _file(None, "COLUMN", "A column of histories such as 0110.")
    sheet: Text = _file(None, "A,B", "A workbook's sheet or an R file's table; or one per list.")
    blank: Text = _file(None, "N/A", "Values that mean 'no' in a list, and unknown elsewhere.")
    marks: Text = _file(None, "YES,NO", "The lists' own words for yes and for no.")
    keep: Text = _file(None, "WORD", "A word such as NA that is a value, and not unknown.")
    encoding: Text = _file(None, "NAME", "The text encoding, such as cp1252.")
    separator: Text = _file(None, "CHAR", "What separates the cells.")
    decimal: Text = _file(None, ".|,", "The decimal mark.")
    dates: Text = _file(None, "dmy|mdy", "The order of day and month.")
    groups: int | None = _file(None, "N", "In a MARK file, the number of groups.")

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if option.type in (Names, Repeated):
                if isinstance(value, str) and option.type == Names:
                    value = split_names(value)
                value = list(value) if isinstance(value, list | tuple) else [value] * bool(value)
            elif isinstance(value, str):
                kind = getattr(option.type, "__args__", [option.type])[0]
                value = from_text(option.name, value, kind)
            object.__setattr__(self, option.name, value)

    @classmethod
    def among(cls, variables: Mapping[str, Any]) -> "Options":
        """Those among a notebook's variables. With no data, they are an example's."""
        given = {each.name: variables.get(each.name, each.default) for each in fields(cls)}
        if not any(given[name] for name in ("file", "sizes", "covariates", "strata")):
            given["strata"] = ["gender", "age"]
        given["file"], given["title"] = or_example(given["file"], given["sizes"], given["title"])
        return cls(**given)

    @property
    def analysis(self) -> dict[str, Any]:
        """The arguments of `analyse`."""
        return self._taken_by(crc.analyse) | {
            "bands": _parse_bands(self.bands),
            "reference": self._references,
        }

    @property
    def columns(self) -> list[str]:
        """The columns that the analysis needs."""
        return list(
            dict.fromkeys(
                [
                    *self.covariates,
                    *self.strata,
                    *_parse_bands(self.bands),
                    *self.cross,
                    *self._references,
                ]
            )
        )

    def read(self) -> "Captures":
        """The data. Only the columns that are named are kept, so no identifier gets further."""
        from .inputs import gather

        reading = self._taken_by(crc.read) | {"bands": _parse_bands(self.bands)}
        del reading["covariates"], reading["where"]
        return gather(self.file, self.columns, self.where, self.sizes, self.overlap, **reading)

    @property
    def _references(self) -> dict[str, str]:
        pairs = [pair for text in self.reference for pair in re.split(r",(?=[^,]*=)", text)]
        for pair in (pair for pair in pairs if "=" not in pair):
            refuse("reference", "a column and one of its values, such as sex=f", pair)
        return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}

    def _taken_by(self, function: Callable[..., Any]) -> dict[str, Any]:
        wanted = inspect.signature(function).parameters
        return {name: value for name, value in vars(self).items() if name in wanted}


Options.__doc__ = inspect.cleandoc(Options.__doc__ or "").replace(
    "{parameters}",
    "\n".join(f"{each.name}\n    {each.metadata['help']}" for each in fields(Options)),
)

# Those that have a flag. The file is the commands' argument.
OPTIONS = {option.name: option for option in fields(Options) if option.name != "file"}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def or_example(file: list[str], sizes: list[str], title: str) -> tuple[list[str], str]:
    """The file and title, or those of an example if no data are given."""
    if file or sizes:
        return file, title
    example = "An example: how many people inject drugs in Scotland, and how many were missed?"
    return [str(bundled_folder("data") / "scotland.csv")], title or example


def _parse_bands(texts: Sequence[str]) -> dict[str, list[str]]:
    """From text such as "age=15,30,45", which may already have been split at its commas."""
    bands: dict[str, list[str]] = {}
    for piece in ",".join(map(str, texts)).split(",") if texts else ():
        name, starts, limit = piece.rpartition("=")
        if starts:
            bands[name.strip()] = []
        elif not bands:
            refuse("bands", "a column and its limits, such as age=15,30,45", texts[0])
        bands[next(reversed(bands))].append(limit.strip())
    return bands
