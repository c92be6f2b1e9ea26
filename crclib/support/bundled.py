"""Where the notebooks and data that ship with crclib are, and a notebook's own files."""

import os
from pathlib import Path

# Set while a notebook is built. In JupyterLab its folder is the current one.
NOTEBOOK_FOLDER = "CRCLIB_NOTEBOOK_FOLDER"


def bundled_folder(name: str) -> Path:
    """`data` or `notebooks`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def located(file: str | Path) -> Path:
    """A file in the current folder, or else in the notebook's, or else beside `notebooks/`."""
    own = Path(os.environ.get(NOTEBOOK_FOLDER, "")).resolve()
    folders = [Path(), own, *[own.parent] * (own.name == "notebooks")]
    return next((each / file for each in folders if os.path.exists(each / file)), Path(file))
