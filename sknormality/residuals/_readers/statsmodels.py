"""Which reader each model of statsmodels has, or why it has none.

Models are known by the names of their classes, so statsmodels is never imported.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sknormality._model_checks.fit import ModelFit, RowNames
from sknormality._support.typing import StatsmodelsModel, StatsmodelsResult
from sknormality.residuals._readers import generalised_linear as glm
from sknormality.residuals._readers import least_squares, likelihood, series
from sknormality.residuals._readers.common import (
    CLASSIFIER,
    NO_READER,
    NOT_FITTED,
    effective_df,
    read_as_independent,
    read_distribution_free,
    read_numbers,
    refuse_random_effects,
    with_predictors,
    with_target_name,
    without_smallest,
)
from sknormality.residuals._readers.mixed import read_mixed


def _read_residuals(result: StatsmodelsResult, kind: str = "") -> ModelFit:
    """Read a model that has no more to offer than its residuals."""
    name, y = type(result.model).__name__, read_numbers(result.model.endog, "y")
    residuals = read_numbers(result.resid, "The residuals")
    return (
        read_distribution_free(name, kind, y, residuals)
        if kind
        else read_as_independent(name, y, residuals)
    )


def _read_quantile_regression(result: StatsmodelsResult) -> ModelFit:
    y, residuals = (read_numbers(x, "y") for x in (result.model.endog, result.resid))
    residuals = without_smallest(residuals, np.linalg.matrix_rank(result.model.exog))
    return read_distribution_free("QuantReg", "a quantile regression", y, residuals)


_READERS: dict[str, Callable[[StatsmodelsResult], ModelFit]] = {
    "WLS": least_squares.read_regression,
    "GLS": least_squares.read_generalised,
    "MultivariateLS": least_squares.read_multivariate,
    "MLEModel": series.read_state_space,
    "ExponentialSmoothing": series.read_smoothing,
    **dict.fromkeys(
        ["ETSModel", "AutoReg", "VAR", "SVAR", "VECM"], series.read_forecast_errors
    ),
    **dict.fromkeys(["GEE", "QIF"], glm.read_estimating_equations),
    **dict.fromkeys(["RLM", "RLMDetS"], _read_residuals),
    # The fitted values of endogenous regressors are correlated with the errors.
    "IV2SLS": lambda result: _read_residuals(result).with_traits(
        has_additive_errors=False
    ),
    "IVGMM": lambda result: _read_residuals(result, "fitted by the method of moments"),
    "QuantReg": _read_quantile_regression,
}
_SEEDED_READERS: dict[str, Callable[[StatsmodelsResult, int], ModelFit]] = {
    "GLM": glm.read_glm,
    "Poisson": likelihood.read_poisson,
    **dict.fromkeys(
        ["NegativeBinomial", "NegativeBinomialP"], likelihood.read_negative_binomial
    ),
    "CountModel": likelihood.read_counts,
    "BetaModel": likelihood.read_beta,
    "TLinearModel": likelihood.read_t,
    "MarkovSwitching": likelihood.read_regimes,
}
_REFUSALS = {
    CLASSIFIER: "BinaryModel OrderedModel OrdinalGEE NominalGEE BinomialBayesMixedGLM",
    (
        "{} fits a new model in each window, so it has no single set of residuals. "
        "Fit OLS or WLS to one window, and check that."
    ): "RollingWLS",
    (
        "{} assumes no distribution of the survival times, so it has no errors to "
        "test for normality. Check its proportional hazards assumption instead."
    ): "PHReg",
    (
        "{} conditions on group totals, so it has no prediction or residual for a "
        "row. Check a model with a term for each group instead."
    ): "_ConditionalModel",
    (
        "{} predicts no target, so it has no residuals. To test its input, use "
        "sknormality.multivariate."
    ): "Factor CanCorr _DimReductionRegression",
    (
        "{} pools several fits, so it has no single set of residuals. Check one of "
        "those fits."
    ): "MI MICE DistributedModel",
}
#: By how the value of `cov_type` starts, in lower case.
_COVARIANCES = {
    **dict.fromkeys(["hc", "robust", "bias_reduced"], "robust"),
    **dict.fromkeys(["hac", "nw-"], "hac"),
    "cluster": "clustered",
    "fixed": "fixed_scale",
}
_PENALISED = (
    "The fit is penalised, so it is not least squares, and its residuals were tested "
    "as if they were independent. The p-value is approximate."
)


def read_statsmodels(result: StatsmodelsResult, seed: int, effects: str) -> ModelFit:
    """Choose the reader by the class of the result's model, or say why none fits."""
    name = type(result).__name__
    if name == "STLForecastResults":
        return read_statsmodels(result.model_result, seed, effects)
    if (model := getattr(result, "model", None)) is None or hasattr(
        type(result), "fit"
    ):
        message = NOT_FITTED if hasattr(result, "fit") else NO_READER
        raise ValueError(message.format(name))
    names = [cls.__name__ for cls in type(model).__mro__]
    for reason, classes in _REFUSALS.items():
        if set(classes.split()) & set(names):
            raise ValueError(reason.format(names[0]))
    # Two classes are called ExponentialSmoothing, and one is a state space model.
    known = [*_READERS, *_SEEDED_READERS, "MixedLM"]
    kind = (
        "MLEModel"
        if "MLEModel" in names
        else next((k for k in names if k in known), "")
    )
    if not kind:
        raise ValueError(NO_READER.format(names[0]))
    if model.endog is None:
        raise ValueError(
            f"{names[0]} no longer holds its data, as happens after remove_data(). "
            "Fit it again, and check it before removing the data."
        )
    if kind == "MixedLM" and effects == "random":
        return read_mixed(result, effects)
    refuse_random_effects(names[0], effects)
    if kind == "MixedLM":
        fit = read_mixed(result, effects)
    elif kind in _READERS:
        fit = _READERS[kind](result)
    else:
        fit = _SEEDED_READERS[kind](result, seed)
    # Only a result of fit_regularized has no standard errors.
    if (
        kind in ("WLS", "GLS", "GLM")
        and not hasattr(result, "cov_params")
        and fit.traits.has_additive_errors
        and not fit.is_least_squares
    ):
        fit = replace(fit, notes=(_PENALISED,), hints=())
    if getattr(model, "exog", None) is not None and np.ndim(model.exog) == 2:
        fit = with_predictors(
            fit, model.exog, (model.exog_names or [])[: model.exog.shape[1]] or None
        )
    if fit.residuals.shape[1] > 1:
        fit = replace(fit, names=model.endog_names)
    elif isinstance(target := getattr(model, "endog_names", None), str):
        fit = with_target_name(fit, target, bool(getattr(model, "formula", None)))
    return _with_covariance(fit, result).with_traits(row_names=_row_names(model, fit))


def _with_covariance(fit: ModelFit, result: StatsmodelsResult) -> ModelFit:
    """Say which standard errors the result reports, and keep any that matter."""
    name = str(getattr(result, "cov_type", "")).lower()
    kinds = (kind for start, kind in _COVARIANCES.items() if name.startswith(start))
    fit = fit.with_traits(covariance=next(kinds, fit.traits.covariance))
    if not fit.is_least_squares or fit.traits.covariance in ("usual", "robust"):
        return fit
    settings = getattr(result, "cov_kwds", {})
    clusters = settings.get("groups") if fit.traits.covariance == "clustered" else None
    df = effective_df(len(result.model.endog), clusters, settings.get("maxlags"))
    return fit.with_traits(
        standard_errors=np.asarray(result.bse), standard_errors_df=df
    )


def _row_names(model: StatsmodelsModel, fit: ModelFit) -> RowNames:
    """Return each row's label, or else its position in the data that the model got."""
    data, n_read = getattr(model, "data", None), len(fit.residuals)
    labels = getattr(data, "row_labels", None)
    if labels is None:
        labels = getattr(model, "dates", None)
    n_rows = len(getattr(data, "orig_endog", model.endog) if labels is None else labels)
    # The reader gives the positions if it has repeated or dropped rows. A model of a
    # series has no residuals for its first rows.
    given = fit.traits.row_names.names
    positions = (
        np.arange(n_rows - n_read, n_rows) if given is None else np.asarray(given)
    )
    if positions.min(initial=0) < 0:
        return RowNames()
    if labels is not None:
        return RowNames(labels[positions], are_labels=True)
    dropped = getattr(data, "missing_row_idx", [])
    return RowNames(np.delete(np.arange(n_rows + len(dropped)), dropped)[positions])
