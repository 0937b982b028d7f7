"""Models of time series, by their errors in forecasting one step ahead."""

import numpy as np
from scipy.special import boxcox

from sknormality._support.typing import StatsmodelsResult
from sknormality.residuals._reading import Reading, read_as_independent, read_numbers

# A forecast this much vaguer than the usual one still rests on a diffuse start.
_DIFFUSE = 1e4
_FORECASTS = "They are the model's {}errors in forecasting one step ahead."


def read_state_space(result: StatsmodelsResult) -> Reading:
    """Read standardised forecast errors, without missing rows or a diffuse start."""
    filtered, name = result.filter_results, type(result.model).__name__
    if (
        filtered is None
        or filtered.standardized_forecasts_error is None
        or filtered.forecasts_error_cov is None
    ):
        raise ValueError(
            f"{name} has not kept its forecast errors, so they cannot be tested. Fit "
            "it again without low_memory."
        )
    errors = np.array(filtered.standardized_forecasts_error).T
    variances = np.diagonal(filtered.forecasts_error_cov)
    is_missing = np.transpose(filtered.missing) > 0  # whose errors are stored as 0
    errors[is_missing | (variances > _DIFFUSE * np.median(variances, axis=0))] = np.nan
    errors = errors[max(result.loglikelihood_burn, result.nobs_diffuse) :]
    return read_as_independent(
        name, errors, errors, why=_FORECASTS.format("standardised ")
    )


def read_smoothing(result: StatsmodelsResult) -> Reading:
    """Read Holt-Winters forecast errors, on the scale that was smoothed."""
    y, errors = (
        read_numbers(x, "The series") for x in (result.model.endog, result.resid)
    )
    why = _FORECASTS.format("")
    if (power := result.params["lamda"]) is not None:
        y, errors = boxcox(y, power), boxcox(y, power) - boxcox(y - errors, power)
        why += " They were computed on its Box-Cox scale."
    return read_as_independent(type(result.model).__name__, y, errors, why=why)


def read_forecast_errors(result: StatsmodelsResult) -> Reading:
    """Read a model whose `resid` are such errors, from the first row that has one."""
    errors = read_numbers(result.resid, "The residuals")
    y = read_numbers(result.model.endog, "The series")[-len(errors) :]
    return read_as_independent(
        type(result.model).__name__, y, errors, why=_FORECASTS.format("")
    )
