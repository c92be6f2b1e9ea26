"""Gather the site's sources in one folder: the manual, the built notebooks, and the docstrings.

python website/pages.py FOLDER
"""

import doctest
import inspect
import re
import shutil
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import nbformat

import crclib as crc
from crclib.support.markup import RESULT_TYPE

ROOT = Path(__file__).parents[1]
CASE_STUDIES = {
    "wtc": "World Trade Center survivors",
    "multiple_sclerosis": "Multiple sclerosis",
    "ipd": "Pneumococcal disease",
    "census": "A census",
    "birds": "Bird species",
    "prinia": "Birds that come and go",
    "linkage": "Matching errors",
}
CONTENTS = {
    "Start": ["self", "notebooks/tutorial", "explorer", "data", "answers"],
    "Questions": ["groups", "counts", "open-populations", "linkage", "reports", "gallery"],
    "Case studies": [f"{title} <notebooks/{name}>" for name, title in CASE_STUDIES.items()],
    "Methods": ["choosing", "reliability", "methods", "covariates", "simulation", "papers"],
    "Reference": ["api", "glossary", "shipped-data", "performance", "upgrading", "architecture"],
}


def toctree(entries, caption=""):
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def manual():
    """The Markdown is written for the repository, so links that leave docs/ are changed."""
    pages = {path.name: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
    pages["shipped-data.md"] = (ROOT / "data/README.md").read_text("utf-8")
    for name, text in pages.items():
        text = text.replace("](../data/README.md", "](shipped-data.md").replace("](../docs/", "](")
        text = re.sub(r"\]\(\.\./notebooks/", "](notebooks/", text)
        text = re.sub(r"\]\(\.\./reports/pictures/", "](pictures/", text)
        pages[name] = text.replace("[licences/](licences)", "`data/licences/`")
    pages["index.md"] += "".join(toctree(each, caption) for caption, each in CONTENTS.items())
    names = "|".join(crc.__all__)
    pages["api.md"] = re.sub(
        rf"(?m)^\| (`(?:{names})`(?:, )?)+",
        lambda cell: re.sub(r"`(\w+)`", r"[`\1`](api/\1.rst)", cell[0]),
        pages["api.md"],
    ) + toctree(f"api/{name}" for name in sorted(crc.__all__, key=str.lower))
    return pages


def for_site(cell, name):
    """A heading that the code wrote becomes Markdown, since Sphinx needs it for the contents."""
    if cell.cell_type == "code":
        cell.metadata.tags = cell.metadata.get("tags", []) + ["hide-input"] * (name != "tutorial")
        shown = [output.get("data", {}) for output in cell.outputs]
        for data in shown:
            data.pop(RESULT_TYPE, None)
        if shown and (heading := re.search(r"<h(\d)>", shown[0].get("text/html", ""))):
            del cell.outputs[0]
            yield nbformat.v4.new_markdown_cell(f"{'#' * int(heading[1])} {shown[0]['text/plain']}")
    yield cell


def notebooks():
    pages = {}
    for name in ["tutorial", *CASE_STUDIES]:
        notebook = nbformat.read(ROOT / "reports" / f"{name}.ipynb", as_version=4)
        notebook.cells = [each for cell in notebook.cells for each in for_site(cell, name)]
        pages[f"notebooks/{name}.ipynb"] = nbformat.writes(notebook)
    return pages


def reference():
    pages = {}
    for name in crc.__all__:
        thing = getattr(crc, name)
        if inspect.ismodule(thing):
            directive = f"automodule:: crclib.{name}\n   :members:\n   :imported-members:"
        elif inspect.isclass(thing):
            inherited = "\n   :inherited-members:" * (not issubclass(thing, Exception))
            directive = f"autoclass:: crclib.{name}\n   :members:{inherited}"
        else:
            directive = f"autofunction:: crclib.{name}"
        pages[f"api/{name}.rst"] = f"{name}\n{'=' * len(name)}\n\n.. {directive}\n"
    return pages


def gallery(pictures):
    """Each figure is drawn by the example in its docstring."""
    parts = ["# Gallery\n\nEach figure of `crc.plots`, with the code that draws it."]
    for name in crc.plots.__all__:
        text = inspect.getdoc(getattr(crc.plots, name))
        shows, guide = text.split("\n\n")[:2]
        sources = [each.source for each in doctest.DocTestParser().get_examples(text)]
        last = max(n for n, source in enumerate(sources) if source.startswith("figure = "))
        code, variables = "".join(sources[: last + 1]), {}
        with redirect_stdout(StringIO()):
            exec(code, variables)
        variables["figure"].savefig(pictures / f"plot-{name}.svg")
        alt = re.sub(r"([\[\]*_`$<])", r"\\\1", variables["figure"].alt)
        parts += [f"## {name}", shows, f"![{alt}](pictures/plot-{name}.svg)"]
        parts += [guide.replace("How to read it:", "**How to read it:**"), f"```python\n{code}```"]
        parts += [f"Its arguments: {{py:func}}`crclib.plots.{name}`."]
    return {"gallery.md": "\n\n".join(parts) + "\n"}


def main(folder):
    shutil.copytree(ROOT / "reports/pictures", folder / "pictures")
    pages = manual() | notebooks() | reference() | gallery(folder / "pictures")
    for name, text in pages.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
