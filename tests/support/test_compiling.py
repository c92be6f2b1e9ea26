import os
import subprocess
import sys
from pathlib import Path

import pytest

MODULE = """
from crclib.support.compiling import compiled

@compiled()
def double(value):
    return 2 * value

print(double(21))
"""


@pytest.mark.slow
def test_compiled_code_runs_where_no_cache_can_be_written():
    # A file in the place of each folder stops root too, which permissions would not.
    Path("module.py").write_text(MODULE)
    Path("__pycache__").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(Path("__pycache__").resolve()))
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    printed = subprocess.check_output([sys.executable, "module.py"], env=environment | blocked)
    assert printed.strip() == b"42"


@pytest.mark.slow
def test_only_the_first_use_says_that_it_is_compiling():
    Path("module.py").write_text(MODULE)
    first, second = (
        subprocess.run([sys.executable, "module.py"], capture_output=True).stderr for _ in range(2)
    )
    assert (first.count(b"Compiling"), second) == (1, b"")
