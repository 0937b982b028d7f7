"""Classes and columns that are worked on together get what each would get alone."""

import numpy as np
import pytest

from sknormality import Gaussianizer, NormalitySelector, normality_test

pytestmark = pytest.mark.filterwarnings(
    "ignore::sknormality.exceptions.UntestableColumnWarning"
)


def table_in_classes(n_classes, k):
    """The classes have 3 to 25 rows, and every third column has gaps."""
    rng = np.random.default_rng(0)
    y = rng.permutation(np.repeat(np.arange(n_classes), rng.integers(3, 26, n_classes)))
    X = np.exp(rng.normal(size=(y.size, k)) + rng.normal(size=(n_classes, k))[y] / 2)
    X[:, ::3][rng.random(X[:, ::3].shape) < 0.1] = np.nan
    return X, y


@pytest.mark.parametrize("test", ["omnibus", "shapiro_wilk"])
def test_each_class_has_the_pvalue_that_it_has_alone(test):
    X, y = table_in_classes(40, 4)
    selector = NormalitySelector(test, by_class=True).fit(X, y)
    results = selector.class_results_
    tested = np.flatnonzero(results["status"] == "ok")
    assert tested.size > 120
    for i in tested:
        x = X[y == results["class"][i], int(results["feature"][i][1:])]
        assert results["pvalue"][i] == normality_test(x[~np.isnan(x)], test).pvalue


@pytest.mark.parametrize("censoring", [None, "left"])
def test_each_column_has_the_transform_that_it_has_alone(censoring):
    X, y = table_in_classes(8, 6)
    X[:, 1], X[:, 2] = np.sinh(np.log(X[:, 1]) * 2), np.round(X[:, 2], 1)
    selector = NormalitySelector(by_class=True, correction=None, censoring=censoring)
    together = Gaussianizer(selector).fit_transform(X, y)
    assert not np.allclose(together[:, 4], X[:, 4])
    for j in range(6):
        alone = Gaussianizer(selector).fit_transform(X[:, [j]], y)
        np.testing.assert_allclose(together[:, [j]], alone, atol=1e-9)
