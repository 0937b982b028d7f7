"""The sparse fits to factors, against a dense one."""

import numpy as np
import pytest
from scipy.linalg import orth

from sknormality import NormalitySelector, ShapiroWilkTest
from sknormality._numerics import least_squares
from sknormality._numerics.least_squares import Projection
from tests.helpers import ALLOWS_FOR_FIT, normal, unwrapped

ROWS = np.arange(600)
A, B, C = np.random.default_rng(0).integers([200, 120, 4], size=(600, 3)).T
FACTORS = {
    "crossed": [A, B],
    "three, and an intercept": [C, B, A, 0 * A],
    "a few rows with a level of their own": [ROWS // 4, (ROWS % 60 == 0) * ROWS // 60],
    "nested": [ROWS // 2, ROWS // 4],
    "repeated": [A, B, B],
    "islands": [A, B // 4 * 20 + A % 20],
    "a chain of pairs and bridges": [ROWS // 3, (ROWS + 1) // 3],
}


@pytest.mark.parametrize("name", FACTORS)
def test_crossed_factors_are_fitted_as_their_dummies(name):
    factors, roots, x = FACTORS[name], np.exp(normal(600) / 2), normal(3, 600, seed=1)
    numbers = np.c_[normal(600, 2, seed=2), factors[0] % 7 + factors[1]]
    design = np.hstack([numbers, *(f[:, None] == np.unique(f) for f in factors)])
    Q = orth(design * roots[:, None], 1e-11)
    room = 1 - (Q**2).sum(axis=1)
    projection = Projection.off(numbers, factors, roots)
    assert projection.is_crossed == ("few" not in name)
    assert projection.residual_df == 600 - Q.shape[1]
    np.testing.assert_array_equal(projection.kept, kept := room > 1e-9)
    expected = (x - x @ Q @ Q.T)[:, kept] / np.sqrt(room[kept])
    np.testing.assert_allclose(projection.errors(x[:, kept]), expected, atol=1e-7)


@pytest.mark.parametrize("dependence", [None, "panel"])
def test_they_keep_the_pvalues_of_the_dense_fit(dependence, monkeypatch):
    given = {"covariates": np.c_[A, B].astype(str), "groups": dependence and C}
    test = ShapiroWilkTest(n_resamples=99, dependence=dependence)
    pvalues = test.fit(X := normal(600, 2), **given).pvalues_
    monkeypatch.setattr(least_squares, "_FEW_CROSSED", 600)
    np.testing.assert_allclose(pvalues, test.fit(X, **given).pvalues_)


def test_a_large_crossed_design_stops_early_and_shows_progress(capsys):
    design = (
        np.random.default_rng(0).integers([1200, 200], size=(12_000, 2)).astype(str)
    )
    selector = NormalitySelector(verbose=1).fit(normal(12_000, 1), covariates=design)
    assert "Calibrating" in capsys.readouterr().err
    assert ALLOWS_FOR_FIT in unwrapped(selector.summary())
    assert selector.pvalues_ > 0.001
