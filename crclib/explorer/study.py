"""What has been chosen on the page, held as the text of a command. It knows nothing of widgets."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..analysis.analyse import analyse
from ..analysis.options import OPTIONS, Options, flag_of
from ..analysis.result import Analysis
from ..analysis.small_cells import require_enough
from ..core.captures import Captures
from ..reading.reader import read
from ..reading.shipped import SHIPPED, load
from ..reporting.build import bundled_notebooks
from ..support.errors import CrcError, DataError, NotEstimable

READING = [name for name, each in OPTIONS.items() if each.metadata["purpose"] == "Reading the file"]
FORMATS = ("html", "docx")


@dataclass
class Study:
    """`choices` holds text, lists of text, or True for a flag. `uploads` holds files by name."""

    files: list[str] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)
    uploads: dict[str, bytes] = field(default_factory=dict)

    def receive(self, sent: Sequence[tuple[str, bytes]], beside: Sequence[str] = ()) -> list[str]:
        """Hold these files in memory, and return the names that a command would call them by."""
        names = [_plain_name(name) for name, _ in sent]
        # Some file systems take no notice of case.
        if len({name.casefold() for name in [*names, *beside]}) < len(names) + len(beside):
            raise DataError("Two of the files have the same name. Rename one.")
        self.uploads |= {name: content for name, (_, content) in zip(names, sent, strict=True)}
        return names

    def forget_unused(self) -> None:
        used = [*self.files, self.choices.get("denominators")]
        self.uploads = {name: each for name, each in self.uploads.items() if name in used}

    def read(self) -> tuple[Options, Captures]:
        with self._on_disk() as (_, given):
            options = Options(**given)
            require_enough(data := options.read(), options.hide_below)
        return options, data

    def analyse(self, data: Captures) -> Analysis | NotEstimable:
        with self._on_disk() as (_, given):
            try:
                return analyse(data, **Options(**given).analysis)
            except NotEstimable as reason:
                reason.data = data
                return reason

    def everything(self) -> Captures:
        """The data with all their columns, so that the page can offer them."""
        if len(self.files) == 1 and self.files[0] in SHIPPED:
            return load(self.files[0])
        with self._on_disk() as (_, given):
            options = Options(**given)
            reading = {name: getattr(options, name) for name in READING}
            return read(options.file, options.lists or None, **reading)

    def command(self, verb: str) -> str:
        """The command that gives the same result, when it is run in the files' folder."""
        words = ["crclib", verb, *self.files]
        if verb == "report" and len(self.files) == 1 and self.files[0] in bundled_notebooks():
            # The bare name would build the case study of that name.
            words[2:] = ["template", "-p", f"file={self.files[0]}"]
        for name in filter(self.choices.__contains__, OPTIONS):
            value = self.choices[name]
            for each in value if isinstance(value, list) else [value]:
                words += [flag_of(name)] if each is True else [flag_of(name), each]
        return " ".join(map(_quoted, words + ["--format", "docx"] * (verb == "report")))

    def report(self) -> dict[str, bytes]:
        """The report in each format, built by the command itself."""
        with self._on_disk() as (folder, given):
            # In a file, since other users of the computer can read a command's arguments.
            options = vars(Options(**given))
            values = {name: options[name] for name in given}
            (folder / "options.yaml").write_text(yaml.safe_dump(values), "utf-8")
            command = [sys.executable, "-P", "-m", "crclib", "report", "template", "--format=docx"]
            command += ["-f", str(folder / "options.yaml"), "--out", str(folder / "out")]
            done = subprocess.run(
                command,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                check=False,
            )
            if done.returncode:
                raise DataError(re.sub(r"(?s)^.*?^crclib: ", "", done.stderr, count=1, flags=re.M))
            return {kind: (folder / "out" / f"template.{kind}").read_bytes() for kind in FORMATS}

    @contextmanager
    def _on_disk(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """A private folder that holds the uploads for this block only, and the options for it."""
        with tempfile.TemporaryDirectory(prefix="crclib-") as scratch:
            (folder := Path(scratch, "files")).mkdir()
            paths = {name: str(folder / name) for name in self.uploads}
            for name, path in paths.items():
                try:
                    Path(path).write_bytes(self.uploads[name])
                except OSError as error:
                    raise DataError(f"{name}: {error.strerror}. Rename the file.") from None
            given = self.choices | {"file": [paths.get(name, name) for name in self.files]}
            if "denominators" in given:
                given["denominators"] = paths[self.choices["denominators"]]
            try:
                yield Path(scratch), given
            except CrcError as error:
                raise DataError(str(error).replace(f"{folder}{os.sep}", "")) from None


def _plain_name(sent: str) -> str:
    """A name with no folder, which a command cannot take for an option or a shipped name."""
    name = re.split(r"[/\\]" if os.name == "posix" else r"[/\\:]", sent)[-1]
    if not name.strip(".") or not name.isprintable():
        raise DataError(f"The file's name, {sent!r}, cannot be used. Rename the file.")
    if name.endswith(".ipynb"):
        raise DataError(f"{name} is a notebook. Upload a table of data.")
    return f"./{name}" if name[0] in "-~" or not Path(name).suffix else name


def _quoted(word: str) -> str:
    if os.name == "posix":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w./=-]+", word) else '"{}"'.format(word.replace('"', '""'))
