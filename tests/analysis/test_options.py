import inspect
import re

import nbformat
import pytest

import crclib as crc
from tests.options_cell import TEMPLATE, options_cell, parameters_cell


def test_the_notebook_has_every_option_and_uses_public_names_only():
    notebook = nbformat.read(TEMPLATE, 4)
    assert parameters_cell(notebook).source == options_cell(), "Run python -m tests.options_cell"
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert re.findall(r"^(?:from|import) .*", code, re.M) == ["import crclib as crc"]
    assert set(re.findall(r"crc\.(\w+)", code)) <= set(crc.__all__)


@pytest.mark.parametrize("function", [crc.analyse, crc.read])
def test_every_argument_is_an_option_with_the_same_default(function):
    defaults = vars(crc.Options())
    for name, argument in list(inspect.signature(function).parameters.items())[1:]:
        assert (defaults[name] or None) == (argument.default or None), name


def test_an_option_may_be_text():
    typed = crc.Options(file=["a,b.csv"], strata=["a", "b"], where=["x=1,2"], level=0.9, seed=7)
    assert crc.Options(file="a,b.csv", strata="a, b", where="x=1,2", level="0.9", seed="7") == typed
    with pytest.raises(crc.DataError, match="seed must be a whole number"):
        crc.Options(seed="1.5")
