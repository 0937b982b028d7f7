"""Choose the reader of a fitted model, by the library that it comes from."""

from typing import Any

import numpy as np

from sknormality.residuals._readers.scikit_learn import read_scikit_learn
from sknormality.residuals._readers.statsmodels import read_statsmodels
from sknormality.residuals._reading import Reading, refuse_random_effects


def read_model(
    model: Any, X: Any, y: Any, sample_weight: Any, seed: int, effects: str = "fixed"
) -> Reading:
    """Read any model. The arguments are those of `check_residuals`, and its seed."""
    libraries = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    with np.errstate(all="ignore"):
        if "statsmodels" not in libraries:
            refuse_random_effects(type(model).__name__, effects)
            return read_scikit_learn(model, X, y, sample_weight, seed)
        if not (X is y is sample_weight is None):
            raise ValueError(
                "A statsmodels result holds its own rows and weights, so X, y and "
                "sample_weight must be None."
            )
        return read_statsmodels(model, seed, effects)
