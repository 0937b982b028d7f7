"""Which columns can be tested, and why the others cannot."""

import numpy as np
from numpy.typing import NDArray

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._support.typing import IntArray

# Values that differ by no more than a few roundings are one value.
_CONSTANT_ROUNDINGS = 4


def explain_status(status: str, problem: str, min_samples: int) -> str:
    """Word why a column is untestable, with the remedy where there is one."""
    return {
        "too_few": f"too few values: this test needs {min_samples}",
        "constant": "constant: drop the column",
        "infinite": "infinite values: replace them with NaN to test the rest",
        "non_numeric": problem,
    }[status]


def classify(block: Block, min_samples: int) -> tuple[IntArray, NDArray[np.str_]]:
    """Return the number of values and the status of each sorted row."""
    values = block.values
    n_samples = np.full(len(values), values.shape[1])
    if np.isnan(values[:, -1]).any():
        n_samples -= count_in_rows(np.isnan(values))
    low, high = values[:, 0], values[np.arange(len(values)), n_samples - 1]
    noise = _CONSTANT_ROUNDINGS * block.epsilons * np.maximum(-low, high)
    with np.errstate(invalid="ignore", over="ignore"):
        causes = {
            "non_numeric": np.array(block.problems) != "",
            "infinite": np.isinf(low) | np.isinf(high),
            "too_few": n_samples < max(min_samples, 3),
            "constant": high - low <= noise,
        }
    return n_samples, np.select(list(causes.values()), list(causes), default="ok")
