"""Every estimator behaves as scikit-learn expects."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler
from sklearn.utils import estimator_checks

from sknormality import Gaussianizer, NormalitySelector, ZeroBiasTest
from tests.helpers import NAMES, normal, quick

# scikit-learn's checks feed in tiny, constant and rounded tables.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sknormality.UntestableColumnWarning",
    "ignore::sknormality.TiesWarning",
    "ignore::sknormality.EmptySelectionWarning",
)

ESTIMATORS = [
    *(quick(name) for name in NAMES),
    NormalitySelector(),
    NormalitySelector(quick("stein"), keep="normal", by_class=True),
    Gaussianizer(),
    Gaussianizer(NormalitySelector(alpha=0.9), method="quantile"),
    Gaussianizer(NormalitySelector(alpha=0.9), method="yeo-johnson"),
    Gaussianizer("all", method="power"),
    Gaussianizer(method={0: "yeo-johnson"}),
]
META_ESTIMATORS = ESTIMATORS[len(NAMES) :]


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", [ZeroBiasTest(), *META_ESTIMATORS], ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_global_set_output_transform_polars,
    ],
)
def test_feature_name_and_output_checks(estimator, check):
    check(type(estimator).__name__, clone(estimator))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_pickles_and_clones_give_the_same_results(estimator):
    X, y = np.exp(normal(400, 3)), np.arange(400) % 2
    fitted = clone(estimator).fit(X, y)
    stored = pickle.dumps(fitted)
    assert isinstance(fitted, Gaussianizer) or X[0, 0].tobytes() not in stored
    for other in (pickle.loads(stored), clone(fitted).fit(X, y)):
        np.testing.assert_equal(other.results_, fitted.results_)


def test_watching_a_pipeline_does_not_change_its_scores():
    X, y = load_wine(return_X_y=True)
    steps = StandardScaler(), LogisticRegression()
    np.testing.assert_array_equal(
        cross_val_score(make_pipeline(ZeroBiasTest(), *steps), X, y),
        cross_val_score(make_pipeline(*steps), X, y),
    )


def test_grid_search_ranks_transforms_by_score():
    options = [
        FunctionTransformer(),
        FunctionTransformer(np.sqrt),
        FunctionTransformer(np.log),
    ]
    pipeline = make_pipeline(PowerTransformer(), ZeroBiasTest())
    search = GridSearchCV(pipeline, {"powertransformer": options}, cv=3)
    search.fit(np.exp(normal(900, 2)))
    assert search.cv_results_["rank_test_score"].tolist() == [3, 2, 1]


@pytest.mark.parametrize(
    "test", ["zero_bias", ZeroBiasTest()], ids=["name", "instance"]
)
def test_grid_search_reaches_the_parameters_of_the_selectors_test(test):
    pipeline = make_pipeline(
        NormalitySelector(test), StandardScaler(), LogisticRegression()
    )
    search = GridSearchCV(pipeline, {"normalityselector__test__a": [0.25, 3.0]}, cv=2)
    search.fit(*load_wine(return_X_y=True))
    assert search.best_estimator_[0].test_.a in (0.25, 3.0)
    assert pipeline[0].test is test


def test_equal_folds_and_clones_share_one_calibration(counting):
    X = normal(100, 2)
    GridSearchCV(counting(), {"alpha": [0.01, 0.1]}, cv=KFold(5), refit=False).fit(X)
    # One null for the training size, one for the test size, and the columns.
    assert counting.rows_seen() == 2 * 9999 + 2 * 5 * 2 * 2
