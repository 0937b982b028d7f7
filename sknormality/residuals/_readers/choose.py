"""Choose the reader of a fitted model, by the library that it comes from."""

from typing import Any

import numpy as np

from sknormality._model_checks.fit import ModelFit
from sknormality.residuals._readers.arch import read_arch
from sknormality.residuals._readers.common import (
    libraries_of,
    refuse_random_effects,
)
from sknormality.residuals._readers.folds import Folds, read_folds
from sknormality.residuals._readers.linearmodels import read_linearmodels
from sknormality.residuals._readers.scikit_learn import read_scikit_learn
from sknormality.residuals._readers.statsmodels import read_statsmodels

_HOLD_THEIR_ROWS = {"statsmodels", "linearmodels", "pmdarima", "arch"}


def read_model(
    model: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    seed: int,
    effects: str = "fixed",
    folds: Folds | None = None,
) -> ModelFit:
    """Read any model. The arguments are those of `check_residuals`, and its seed."""
    libraries, name = libraries_of(model), type(model).__name__
    has_rows = not (X is y is sample_weight is None)
    if folds and (own := libraries & _HOLD_THEIR_ROWS):
        raise ValueError(
            f"cv is for scikit-learn regressors. A {min(own)} result holds its own "
            "rows, and cannot be fitted again on folds. Leave cv out, or compute "
            "out-of-fold predictions and pass them to check_predictions."
        )
    with np.errstate(all="ignore"):
        if "statsmodels" in libraries:
            if has_rows:
                raise ValueError(
                    "A statsmodels result holds its own rows and weights, so X, y and "
                    "sample_weight must be None."
                )
            return read_statsmodels(model, seed, effects)
        refuse_random_effects(name, effects)
        if "linearmodels" in libraries:
            fit = read_linearmodels(model)
        elif "pmdarima" in libraries:
            fit = read_statsmodels(_result_in_pmdarima(model), seed, effects)
        elif "arch" in libraries:
            fit = read_arch(model, seed)
        elif folds:
            return read_folds(model, X, y, sample_weight, seed, folds)
        else:
            return read_scikit_learn(model, X, y, sample_weight, seed)
    if not has_rows:
        return fit
    return fit.with_hints(
        f"X, y and sample_weight were not used, because {name} holds the rows that it "
        "was fitted to."
    )


def _result_in_pmdarima(model: Any) -> Any:
    """Return the statsmodels result in pmdarima's ARIMA, AutoARIMA or Pipeline."""
    name = type(model).__name__
    if hasattr(model, "steps_"):
        model = model.steps_[-1][1]
    model = getattr(model, "model_", model)
    if not hasattr(model, "arima_res_"):
        raise ValueError(
            f"{name} holds no fitted ARIMA model, so it has no residuals. Pass a "
            "pmdarima model after calling its fit method."
        )
    return model.arima_res_
