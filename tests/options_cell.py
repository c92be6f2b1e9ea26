"""The general notebook's parameters cell, from the options' declarations.

After changing an option, run: python -m tests.options_cell
"""

import json
from dataclasses import fields

import nbformat

import crclib as crc
from crclib.reporting.build import bundled_notebooks

TEMPLATE = bundled_notebooks()["template"]


def options_cell():
    lines, defaults = {}, vars(crc.Options())
    for option in fields(crc.Options):
        value, about = defaults[option.name], option.metadata
        literal = json.dumps(value) if isinstance(value, str) else repr(value)
        lines.setdefault(about["purpose"], []).append(
            f"{option.name} = {literal}  # {about['help']}"
        )
    return "\n\n".join("\n".join([f"# {purpose}", *own]) for purpose, own in lines.items())


def parameters_cell(notebook):
    return next(cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))


if __name__ == "__main__":
    notebook = nbformat.read(TEMPLATE, 4)
    parameters_cell(notebook).source = options_cell()
    nbformat.write(notebook, TEMPLATE)
