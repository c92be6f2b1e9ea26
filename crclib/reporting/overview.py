"""The last step of `make reports`: the index page and a README of the headline results."""

import sys
from pathlib import Path

from .files import write_together
from .index import reports_in, write_index

_PREAMBLE = """\
# Headline results

`make reports` writes this file. Run it, then open `reports/index.html` for the reports,
which say what each number rests on.

| Report | Question | Answer |
|---|---|---|
"""


def write_overview(folder: Path, names: list[str]) -> None:
    """List only the named reports: the README is committed, and others may be private."""
    rows = [
        f"| {' | '.join(_plain(report[part]) for part in ('name', 'title', 'headline'))} |\n"
        for report in reports_in(folder)
        if report["name"] in names and report["headline"]
    ]
    write_index(folder)
    write_together(folder, {"README.md": _PREAMBLE + "".join(rows)})


def _plain(text: str) -> str:
    return "".join(
        f"\\{char}" if char in "\\`*<>[]|&$" else char for char in " ".join(text.split())
    )


if __name__ == "__main__":
    write_overview(Path(sys.argv[1]), sys.argv[2:])
