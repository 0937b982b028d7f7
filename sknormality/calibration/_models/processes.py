"""Gaussian models of dependent rows, each fitted to one column.

A fit is rounded to a fraction of its standard error. Columns that are alike then
share a simulation, and no p-value hangs on the last digits of the data."""

import hashlib
from typing import Protocol

import numpy as np

from sknormality._support.typing import FloatArray, IntArray

GRID = 0.4  # in standard errors


class RowProcess(Protocol):
    """Normal values of unit variance, which depend on each other."""

    @property
    def key(self) -> str:
        """All that shapes the draws, from `process_name`."""

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        """Draw samples, as an array of shape (n_rows, n)."""


def process_name(kind: str, parameters: FloatArray, layout: IntArray) -> str:
    """Return a name that identifies a fitted process.

    It seeds the process's simulation, so it must be the same on every machine.
    """
    numbers = np.r_[np.rint(parameters * 1e9), layout].astype("<i8")
    return f"{kind}-{hashlib.sha256(numbers.tobytes()).hexdigest()[:32]}"
