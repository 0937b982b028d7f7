"""Test what a model's reader gives, against the null that it names."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from sknormality._base.test import BaseNormalityTest, as_fitted_to
from sknormality._input.containers.array import ArrayTable
from sknormality._screening.diagnosis.transforms import apply_transform
from sknormality._screening.judging.decision import Rule
from sknormality._screening.screen import Request, screen
from sknormality._support.caller import own_errstate
from sknormality._support.validation import check_option
from sknormality.feature_selection._selector import NormalitySelector, rule_of
from sknormality.residuals._readers.scikit_learn import read_scikit_learn
from sknormality.residuals._readers.statsmodels import read_statsmodels
from sknormality.residuals._reading import Reading, refuse_random_effects

_INHERITED = (
    "\nnote: the errors are flagged too, and predicted effects inherit their shape; "
    "mend the errors first"
)


@own_errstate
def check_residuals(
    model: Any,
    X: Any = None,
    y: Any = None,
    *,
    test: str | BaseNormalityTest | None = None,
    sample_weight: Any = None,
    effects: Literal["fixed", "random"] = "fixed",
    verbose: int = 0,
) -> NormalitySelector:
    """Test whether a fitted model's errors are what it assumes.

    Each kind of model has its own values, which are normal when it is right, and its
    own null: the exact one for least squares, forecast errors for a series, quantile
    residuals for counts and amounts, and the fitted covariance for a mixed model. The
    summary says which were tested.

    Parameters
    ----------
    model : regressor, pipeline, search or statsmodels result
        A fitted model. A `TransformedTargetRegressor` is judged on its transformed
        scale, where it assumes normal errors.
    X : array-like or data frame of shape (n_samples, n_features), optional
        Rows for a scikit-learn model. A statsmodels result holds its own.
    y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
        Their targets. Missing ones are left out.
    test : str or BaseNormalityTest, optional
        A name from `available_tests`, or a test. None is
        ``OmnibusTest(ties="jitter")``. Its `random_state` also seeds the quantile
        residuals.
    sample_weight : array-like of shape (n_samples,), optional
        The weights that the model was fitted with, as inverse variances. Rows of zero
        weight are left out.
    effects : {"fixed", "random"}, default="fixed"
        For a `MixedLM`: test its errors, or each of its random effects.
    verbose : int, default=0
        If positive, show progress.

    Returns
    -------
    NormalitySelector
        Fitted to a column "residuals", or one for each output or random effect. Its
        `residuals_` are the values tested, with NaN for rows that were left out: times
        the root of their weights and, for least squares, over √(1 - leverage).

    Warns
    -----
    ErrorLawWarning
        If the model assumes no law of its errors, as a quantile regression does not.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sknormality import check_residuals
    >>> X, y = load_diabetes(return_X_y=True)
    >>> check_residuals(LinearRegression().fit(X, y), X, y).non_normal_
    array([False])
    """
    check_option("effects", effects, ("fixed", "random"))
    selector = NormalitySelector(test, verbose=verbose)
    rule = rule_of(selector)
    seed = rule.procedure.settings.seed
    if not any(
        cls.__module__.startswith("statsmodels.") for cls in type(model).__mro__
    ):
        refuse_random_effects(type(model).__name__, effects)
        with np.errstate(all="ignore"):
            reading = read_scikit_learn(model, X, y, sample_weight, seed)
        return check_reading(selector, rule, reading)
    if not (X is y is sample_weight is None):
        raise ValueError(
            "A statsmodels result holds its own rows and weights, so X, y and "
            "sample_weight must be None."
        )
    with np.errstate(all="ignore"):
        reading = read_statsmodels(model, seed, effects)
    found = check_reading(selector, rule, reading)
    if effects == "random" and found.non_normal_.any():
        errors = check_reading(selector, rule, read_statsmodels(model, seed, "fixed"))
        if errors.non_normal_.any():  # its null is still in the cache
            reading = reading._replace(note=reading.note + _INHERITED)
            return check_reading(selector, rule, reading)
    return found


def check_reading(
    selector: NormalitySelector, rule: Rule, reading: Reading
) -> NormalitySelector:
    """Return a copy of the selector, fitted to what a reader gave."""
    values, design, procedure = reading.values, reading.design, rule.procedure
    k = values.shape[1]
    names = ["residuals"] if k == 1 else [f"residuals {j}" for j in range(k)]
    table = ArrayTable(
        reading.target if design else values, list(map(str, reading.names or names))
    )
    if reading.models and (
        procedure.dependence or procedure.settings.method in ("limit", "deep")
    ):
        raise ValueError(
            "A mixed model's null is simulated from its own covariance, so its test "
            "must have dependence=None, and calibration='auto' or 'simulate'."
        )
    procedure = replace(
        procedure.given(table, None, design),
        are_residuals=not (design and reading.is_as_measured),
        no_verdicts=reading.no_verdicts,
        advice=reading.advice,
        models=[make(procedure.statistic.known) for make in reading.models],
    )
    screened = screen(
        Request(table, replace(rule, procedure=procedure), note=reading.note)
    )
    found = as_fitted_to(selector, screened)
    if design and any(transforms := found.results_["transform"]):
        after = [
            design.errors(apply_transform(one, y) if one else y)
            for one, y in zip(transforms, reading.target.T, strict=True)
        ]
        details = replace(screened.details, residuals_after=np.transpose(after))
        found = as_fitted_to(selector, screened._replace(details=details))
    found.residuals_ = values[:, 0] if k == 1 else values
    return found
