"""Models of time series, by their errors in forecasting one step ahead."""

import numpy as np
from scipy.special import boxcox

from sknormality._support.typing import FloatArray, StatsmodelsResult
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
    start = max(result.loglikelihood_burn, result.nobs_diffuse)
    errors, forecasts = errors[start:], np.transpose(filtered.forecasts)[start:]
    reading = _read_errors(name, errors, errors, _FORECASTS.format("standardised "))
    return reading._replace(fitted=forecasts)


def read_smoothing(result: StatsmodelsResult) -> Reading:
    """Read Holt-Winters forecast errors, on the scale that was smoothed."""
    y, errors = (
        read_numbers(x, "The series") for x in (result.model.endog, result.resid)
    )
    why = _FORECASTS.format("")
    if (power := result.params["lamda"]) is not None:
        y, errors = boxcox(y, power), boxcox(y, power) - boxcox(y - errors, power)
        why += " They were computed on its Box-Cox scale."
    return _read_errors(type(result.model).__name__, y, errors, why)


def read_forecast_errors(result: StatsmodelsResult) -> Reading:
    """Read a model whose `resid` are such errors, from the first row that has one."""
    errors = read_numbers(result.resid, "The residuals")
    y = read_numbers(result.model.endog, "The series")[-len(errors) :]
    return _read_errors(type(result.model).__name__, y, errors, _FORECASTS.format(""))


def _read_errors(name: str, y: FloatArray, errors: FloatArray, why: str) -> Reading:
    """Read forecast errors. Both arrays have shape (n_rows, n_series)."""
    reading = read_as_independent(name, y, errors, why=why)
    return reading._replace(has_additive_errors=False)
