"""Species lists from the North American Breeding Bird Survey (USGS)."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from ..core.captures import Captures, with_origin
from ..core.columns import as_counts, as_marks
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import counted, listing

MOST_UNPACKED_BYTES = 8 * 2**30
_MOST_NESTING = 3
_RUN_AND_TAXON = ["countrynum", "statenum", "route", "rpid", "year", "aou"]
_STOPS = [f"stop{number}" for number in range(1, 51)]
_ARCHIVES = (".zip", ".exe")


def read_bbs(
    path: str | PathLike[str],
    years: Sequence[int] = (2009, 2010, 2011),
    species_list: str | PathLike[str] | None = None,
) -> Captures:
    """Read the Breeding Bird Survey: a unit is a species, and each year is a list.

    All runs are kept. Forms are lumped into their species; hybrids and unidentified birds are
    left out. The covariate `rank` orders species by birds counted in these years, rarest first.

    Parameters
    ----------
    path : path
        A release as a zip or a folder, one of its count files, or a table with a row per
        species, a column per year (`2009` or `y2009`), and `rank` or `total_birds`.
    years : list of int
    species_list : path, optional
        The release's SpeciesList file. By default it is looked for in or beside `path`.

    Returns
    -------
    Captures
        A list per year, and the covariate `rank`.

    Examples
    --------
    >>> import crclib as crc
    >>> from pathlib import Path
    >>> made_up = "y2009,y2010,y2011,total_birds\\n1,1,1,950\\n1,0,1,12\\n0,1,0,1\\n"
    >>> _ = Path("species.csv").write_text(made_up)
    >>> crc.read_bbs("species.csv")
    Captures(3 units on 3 lists: 2009, 2010 and 2011; covariates: rank)
    """
    path = Path(path)
    if not isinstance(years, list | tuple | range) or not all(
        str(year).isdecimal() for year in years
    ):
        refuse("years", "a list of years", years)
    release = _Release([int(year) for year in years])
    try:
        release.scan(path)
        if species_list is not None:
            release.species_lists = {"given": Path(species_list).read_bytes()}
        elif not release.species_lists:
            for beside in path.parent.glob("[Ss]pecies[Ll]ist*"):
                release.scan(beside)
        data = release.captures()
    except OSError as error:
        raise DataError(
            f"{error.filename or path}: {error.strerror or error}. Check the path."
        ) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise DataError(
            f"{path}: an archive cannot be unpacked ({error}). Download it again."
        ) from None
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return with_origin(data, source=path.name)


@dataclass
class _Release:
    years: list[int]
    counts: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    rows_read: dict[str, int] = field(default_factory=dict)
    species_lists: dict[str, bytes] = field(default_factory=dict)
    species_table: pd.DataFrame | None = None
    unpacked: int = 0

    def scan(self, path: Path) -> None:
        for each in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if not each.is_dir():
                with each.open("rb") as file:
                    for name, member in self._members(each.name, file, 0):
                        self._take(name, member)

    def _members(self, name: str, file: IO[bytes], depth: int) -> Iterator[tuple[str, IO[bytes]]]:
        # Migrant files have the same header as the counts, but hold birds that do not breed here.
        if name.lower().startswith(("migrant", ".")):
            return
        if not name.lower().endswith(_ARCHIVES):
            yield name, file
            return
        with zipfile.ZipFile(io.BytesIO(file.read()) if depth else file) as archive:
            self.unpacked += sum(entry.file_size for entry in archive.infolist())
            if self.unpacked > MOST_UNPACKED_BYTES or depth >= _MOST_NESTING:
                raise DataError(
                    "It unpacks to more than 8 GiB, or nests too deeply, to be a release."
                )
            for entry in archive.infolist():
                with archive.open(entry) as member:
                    yield from self._members(PurePosixPath(entry.filename).name, member, depth + 1)

    def _take(self, name: str, file: IO[bytes]) -> None:
        if name.lower().startswith("specieslist"):
            self.species_lists[name] = file.read()
        elif name.lower().endswith(".csv"):
            first = file.readline(10_000).decode("utf-8-sig", "replace")
            header = [cell.strip(' "\r\n').lower() for cell in first.split(",")]
            try:
                if {*_RUN_AND_TAXON, "speciestotal"} <= set(header):
                    self._take_counts(file, header, "10-stop", ["speciestotal"])
                elif {*_RUN_AND_TAXON, *_STOPS} <= set(header):
                    self._take_counts(file, header, "50-stop", _STOPS)
                elif {"rank", "total_birds"} & set(header):
                    table = pd.read_csv(file, names=header, dtype=str, encoding_errors="replace")
                    self.species_table = table.set_axis(table.index + 2)
            except ValueError as error:
                raise DataError(f"{name} is damaged ({error}). Download it again.") from None

    def _take_counts(self, file: IO[bytes], header: list[str], kind: str, birds: list[str]) -> None:
        wanted = [*_RUN_AND_TAXON, *birds]
        for chunk in pd.read_csv(
            file, names=header, usecols=wanted, dtype="int32", chunksize=200_000
        ):
            rows = chunk[chunk.year.isin(self.years)]
            self.counts.setdefault(kind, []).append(
                rows[_RUN_AND_TAXON].assign(birds=rows[birds].sum(axis=1))
            )
            self.rows_read[kind] = self.rows_read.get(kind, 0) + len(chunk)

    def captures(self) -> Captures:
        if self.counts:
            return self._from_counts()
        if self.species_table is None:
            raise DataError("It holds no Breeding Bird Survey counts and no table of species.")
        table = self.species_table.rename(columns=lambda name: re.sub(r"^y(?=\d{4}$)", "", name))
        lists = [str(year) for year in self.years]
        self._require_years({int(name) for name in table if name.isdecimal()})
        seen = pd.DataFrame({name: as_marks(table[name])[0] for name in lists}, table.index)
        rarity = as_counts(table["rank" if "rank" in table else "total_birds"])
        return Captures.from_frame(
            seen.assign(rank=pd.Series(rarity, table.index)[seen.any(axis=1)].rank()), lists
        )

    def _from_counts(self) -> Captures:
        # The 10-stop and 50-stop files describe the same birds, so only one kind is used.
        kind = min(self.counts)
        in_years = pd.concat(self.counts[kind])
        self._require_years(set(in_years.year))
        rows = in_years.drop_duplicates(_RUN_AND_TAXON)
        if not self.species_lists:
            raise DataError(
                "No SpeciesList file is in or beside it. Put it there, or pass species_list."
            )
        lists = [_species_by_code(self.species_lists[name]) for name in sorted(self.species_lists)]
        species_of = max(reversed(lists), key=lambda codes: rows.aou.isin(codes.index).sum())
        if len(strays := sorted(set(rows.aou) - set(species_of.index))):
            raise DataError(
                f"The species list lacks the codes {listing(strays)}. Use this release's own list."
            )
        rows = rows.assign(species=rows.aou.map(species_of))
        named = rows[rows.species != ""]
        birds = named.pivot_table("birds", "species", "year", "sum", fill_value=0).reindex(
            columns=self.years, fill_value=0
        )
        birds = birds[birds.any(axis=1)]
        frame = (birds > 0).assign(rank=birds.sum(axis=1).rank())
        left_out = (
            ("from other years", self.rows_read[kind] - len(in_years)),
            ("the same run twice", len(in_years) - len(rows)),
            ("hybrid or unidentified", len(rows) - len(named)),
        )
        data = Captures.from_frame(frame, [str(year) for year in self.years])
        note = (
            f"The {kind} files gave {counted(len(rows.groupby(_RUN_AND_TAXON[:-1])), 'run')} in "
            "these years."
        )
        return with_origin(data, rows_read=self.rows_read[kind], left_out=left_out, notes=(note,))

    def _require_years(self, present: set[int]) -> None:
        if absent := [year for year in self.years if year not in present]:
            raise DataError(f"There are no runs in {listing(absent, 'or')}. Choose other years.")


def _species_by_code(content: bytes) -> pd.Series:
    """The species that each taxon code counts towards, or '' for none."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    lines = text.splitlines()
    rule = next(
        (at for at, line in enumerate(lines) if re.fullmatch(r"-+( +-+){3,}\s*", line)), None
    )
    try:
        if rule is None:
            taxa = pd.read_csv(io.StringIO(text), dtype=str)
        else:
            # Names can fill their column, so only the line of dashes shows where each one ends.
            spans = [match.span() for match in re.finditer("-+", lines[rule])]
            body = "\n".join([lines[rule - 1], *lines[rule + 1 :]])
            taxa = pd.read_fwf(io.StringIO(body), colspecs=spans, dtype=str)
        taxa = taxa.rename(columns=str.lower).dropna(subset="english_common_name")
        names, latin, codes = (
            taxa.english_common_name.str.strip(),
            taxa.species.fillna(""),
            taxa.aou.astype(int),
        )
    except (ValueError, KeyError, AttributeError):
        raise DataError(
            "The species list is not in the survey's layout. Download it again."
        ) from None
    is_form = names.str.startswith("(")
    species = names.str.replace(r"^\([^)]*\)\s*", "", regex=True)
    doubtful = species.str.contains(r"(?i)^(?:unid\b|hybrid\b)") | (
        latin.str.contains(" x ") & ~is_form
    )
    return species.mask(doubtful, "").groupby(codes).first()
