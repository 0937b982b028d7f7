"""Scorers for scikit-learn's model selection."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import make_scorer

from sknormality._base.lookup import resolve_test
from sknormality._base.test import BaseNormalityTest, procedure_of
from sknormality._support.caller import own_errstate
from sknormality.residuals._check import EXACT_FIT
from sknormality.residuals._models import refuse_classifier

__all__ = ["make_residual_scorer"]


def make_residual_scorer(test: str | BaseNormalityTest | None = None) -> Any:
    """Make a scorer of how normal a regressor's held-out residuals are.

    The score is the log p-value of y - predict(X), averaged over outputs. It is
    about -1 for normal residuals and falls without bound. It says nothing of their
    size, so use it beside an error metric.

    Parameters
    ----------
    test : str or BaseNormalityTest, optional
        A name from `available_tests`, or a test. None is
        ``OmnibusTest(ties="jitter")``.

    Returns
    -------
    callable
        A scorer for `cross_validate` and `GridSearchCV`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn.model_selection import cross_val_score
    >>> from sknormality import make_residual_scorer
    >>> X, y = load_diabetes(return_X_y=True)
    >>> scorer = make_residual_scorer()
    >>> scores = cross_val_score(LinearRegression(), X, y, scoring=scorer)
    >>> print(scores.mean() > -3)
    True
    """
    resolved = resolve_test(test)
    procedure_of(resolved)  # fail now, not as a NaN score in every fold
    if resolved.dependence == "groups":
        raise ValueError(
            "dependence='groups' needs groups, which this scorer is not given. Pass "
            "the residuals and their groups to normality_test."
        )
    return _ForRegressors(make_scorer(_residual_log_pvalue, test=resolved))


class _ForRegressors:
    """A scorer that refuses classifiers, whose labels would subtract like numbers."""

    def __init__(self, scorer: Any) -> None:
        self.scorer = scorer

    def __call__(self, estimator: Any, X: Any, y_true: Any, **metadata: Any) -> float:
        refuse_classifier(estimator)
        return self.scorer(estimator, X, y_true, **metadata)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "scorer":  # as while it is unpickled
            raise AttributeError(name)
        return getattr(self.scorer, name)

    def __repr__(self) -> str:
        return repr(self.scorer)


@own_errstate
def _residual_log_pvalue(y_true: Any, y_pred: Any, *, test: BaseNormalityTest) -> float:
    observed, predicted = (
        np.asarray(y, dtype=float).reshape(len(y), -1) for y in (y_true, y_pred)
    )
    if observed.shape != predicted.shape:
        raise ValueError(
            f"y has {observed.shape[1]} outputs, but the model predicts "
            f"{predicted.shape[1]}."
        )
    residuals = observed - predicted
    is_exact = np.abs(residuals).max(axis=0) <= EXACT_FIT * np.ptp(observed, axis=0)
    residuals[:, is_exact] = 0
    return float(clone(test).fit(residuals).log_pvalues_.mean())
