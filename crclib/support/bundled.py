"""Where the notebooks and data that ship with crclib are."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """`data` or `notebooks`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
