"""`check_residuals`, and the `ResidualCheck` that it returns."""

from typing import Any, Literal

import numpy as np

from sknormality._base.test import BaseNormalityTest, as_fitted_to
from sknormality._input.containers.array import ArrayTable
from sknormality._input.values.numbers import Column
from sknormality._screening.findings.transforms import apply_transform
from sknormality._screening.records import Screening, SelectionRule, TestSpec
from sknormality._support.caller import own_errstate
from sknormality._support.typing import FloatArray
from sknormality._support.validation import check_option
from sknormality.feature_selection._selector import (
    FitPlan,
    NormalitySelector,
    check_selector,
)
from sknormality.residuals._design import model_design
from sknormality.residuals._readers.choose import read_model
from sknormality.residuals._reading import Reading

_INHERITED = (
    "\nThe errors are not normal either, and predicted effects inherit their shape, so "
    "fix the errors first."
)


class ResidualCheck(NormalitySelector):
    """What `check_residuals` returns: a selector that is fitted to a model's residuals.

    It has one column, "residuals", or one for each output or random effect.

    Attributes
    ----------
    residuals_ : ndarray of shape (n_samples,) or (n_samples, n_outputs)
        The values that were tested, with NaN for the rows that were left out. They are
        multiplied by the root of their weights and, for least squares, divided by
        √(1 - leverage).

    See Also
    --------
    NormalitySelector : The parameters, the other attributes and the methods.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sknormality import check_residuals
    >>> X, y = load_diabetes(return_X_y=True)
    >>> check_residuals(LinearRegression().fit(X, y), X, y).residuals_.shape
    (442,)
    """

    def _keep(self, screening: Screening) -> None:
        super()._keep(screening)
        # Fitted again to a table, it knows no model.
        for name in ("residuals_", "_residuals_after"):
            self.__dict__.pop(name, None)

    def _keep_model(self, reading: Reading) -> None:
        values, design = reading.values, reading.design
        self.residuals_ = values[:, 0] if values.shape[1] == 1 else values
        self._residuals_after: FloatArray | None = None
        transforms = self.results_["transform"]
        if design and any(transforms):
            after = [
                design.errors(apply_transform(transform, y) if transform else y)
                for transform, y in zip(transforms, reading.target.T, strict=True)
            ]
            self._residuals_after = np.transpose(after)


def residuals_of(check: ResidualCheck, j: int, transformed: bool) -> Column | None:
    """Return output j's residuals, or those after its transform if they are known."""
    after = check._residuals_after  # noqa: SLF001 (read only)
    values = after if transformed else check.residuals_
    return None if values is None else Column(values.reshape(len(values), -1)[:, j])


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
) -> ResidualCheck:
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
    ResidualCheck
        A `NormalitySelector` that is fitted to the residuals.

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
    check = ResidualCheck(test, verbose=verbose)
    spec, rule = check_selector(check)
    seed = spec.settings.seed

    def fit(reading: Reading) -> ResidualCheck:
        return check_reading(check, spec, rule, reading)

    reading = read_model(model, X, y, sample_weight, seed, effects)
    result = fit(reading)
    if effects == "random" and result.non_normal_.any():
        errors = fit(read_model(model, X, y, sample_weight, seed, "fixed"))
        if errors.non_normal_.any():  # the effects' null is still in the cache
            return fit(reading._replace(note=reading.note + _INHERITED))
    return result


def check_reading(
    check: ResidualCheck, test: TestSpec, rule: SelectionRule, reading: Reading
) -> ResidualCheck:
    """Return a copy of `check`, fitted to what a model's reader gave."""
    k = reading.values.shape[1]
    names = ["residuals"] if k == 1 else [f"residuals {j}" for j in range(k)]
    # Least squares is done again from its target, in which rounding can be seen.
    values = reading.target if reading.design else reading.values
    table = ArrayTable(values, [str(name) for name in reading.names or names])
    plan = FitPlan(table, test, model_design(reading, test, table), rule)
    fitted = as_fitted_to(check, plan.run())
    fitted._keep_model(reading)  # noqa: SLF001 (its own class)
    return fitted
