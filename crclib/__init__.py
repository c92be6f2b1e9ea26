"""Capture-recapture: estimate how many units several incomplete lists all missed.

>>> import crclib as crc
>>> round(crc.LogLinear().fit(crc.load("wtc")).population)
12124
"""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported on first use, so that
# `import crclib` and `crclib --help` do not wait for SciPy or Jupyter.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
