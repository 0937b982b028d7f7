"""Settings for the tests and for the doctests in the package."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")
