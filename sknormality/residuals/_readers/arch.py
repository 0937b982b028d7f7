"""The volatility models of arch, which is not imported."""

from typing import Any

import numpy as np

from sknormality.residuals._readers.quantile import Masses, quantile_residuals
from sknormality.residuals._reading import (
    NO_READER,
    NOT_FITTED,
    Reading,
    labels_of,
    read_as_independent,
)
from sknormality.residuals._rounding import target_resolutions


def read_arch(result: Any, seed: int) -> Reading:
    """Read standardised residuals, under the model's own error distribution."""
    if not hasattr(result, "std_resid"):
        message = NOT_FITTED if hasattr(result, "volatility") else NO_READER
        raise ValueError(message.format(type(result).__name__))
    model, distribution = result.model, result.model.distribution
    name, errors = model.volatility.name, np.asarray(result.std_resid, dtype=float)
    volatility = np.asarray(result.conditional_volatility)
    # The residuals are those of the series after it was rescaled for the optimiser.
    y = np.asarray(model.y, dtype=float).reshape(-1, 1) * model.scale
    means = y[:, 0] - np.asarray(result.resid)
    if type(distribution).__name__ == "Normal":
        why = "They were divided by the model's conditional volatility."
        reading = read_as_independent(name, errors[:, None], errors[:, None], why=why)
        slopes = 1 / volatility
    else:
        params, is_known = np.asarray(result.params), ~np.isnan(errors)
        shape, known = params[params.size - distribution.num_params :], errors[is_known]
        below, log_density = np.full((2, errors.size), np.nan)
        below[is_known] = distribution.cdf(known, shape)
        log_density[is_known] = distribution.loglikelihood(
            shape, known, np.ones(known.size), individual=True
        )
        masses = Masses(below, 0.0, 1 - below, log_density - np.log(volatility))
        reading = quantile_residuals(name, distribution.name, masses, means, seed)
        slopes = masses.slopes(reading.values[:, 0])
    return reading._replace(
        fitted=means[:, None],
        has_additive_errors=False,
        has_robust_errors=getattr(result, "cov_type", "") == "robust",
        row_labels=labels_of(result.resid),
        cell_widths=target_resolutions(y) * slopes[:, None],
    )
