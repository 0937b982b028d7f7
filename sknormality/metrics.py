"""Scorers for scikit-learn's model selection."""

from dataclasses import dataclass
from typing import Any

from sknormality._base.lookup import resolve_test
from sknormality._base.test import BaseNormalityTest, spec_of
from sknormality._screening.designs.choose import needs_groups
from sknormality._support.caller import own_errstate
from sknormality.feature_selection._selector import check_selector
from sknormality.residuals._check import ResidualCheck, check_reading
from sknormality.residuals._readers.choose import read_model

__all__ = ["make_residual_scorer"]


def make_residual_scorer(test: str | BaseNormalityTest | None = None) -> Any:
    """Make a scorer of how normal a regressor's held-out residuals are.

    The score is the log p-value of `check_residuals`, averaged over outputs. It is
    about -1 where the errors are what the model assumes, and falls without bound. It
    says nothing of their size, so use it beside an error metric.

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
    spec_of(resolved)  # fail now, not as a NaN score in every fold
    if needs_groups(resolved.dependence):
        raise ValueError(
            f"dependence={resolved.dependence!r} needs groups, which this scorer is "
            "not given. Pass the residuals and their groups to normality_test."
        )
    return _ResidualScorer(resolved)


@dataclass(frozen=True, eq=False, repr=False)
class _ResidualScorer:
    test: BaseNormalityTest

    @own_errstate
    def __call__(
        self, estimator: Any, X: Any, y_true: Any, sample_weight: Any = None
    ) -> float:
        check = ResidualCheck(self.test, alpha=self.test.alpha)
        spec, rule = check_selector(check)
        reading = read_model(estimator, X, y_true, sample_weight, spec.settings.seed)
        fitted = check_reading(check, spec, rule, reading)
        return float(fitted.results_["log_pvalue"].mean())

    def __repr__(self) -> str:
        return f"make_residual_scorer({self.test!r})"
