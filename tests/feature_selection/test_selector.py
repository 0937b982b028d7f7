import numpy as np
import pandas as pd
import pytest

from sknormality import EmptySelectionWarning, NormalitySelector, ZeroBiasTest
from sknormality._screening.screen import correct
from tests.helpers import normal_quantiles

Q = normal_quantiles(200)
TABLE = pd.DataFrame(
    {"normal": Q, "skewed": np.exp(Q), "text": "a", "mild": np.exp(Q / 4)}
)


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        (None, [0.04, 0.01, 0.03, 0.5]),
        ("bonferroni", [0.16, 0.04, 0.12, 1]),
        ("holm", [0.09, 0.04, 0.09, 0.5]),
        ("fdr_bh", [0.16 / 3, 0.04, 0.16 / 3, 0.5]),
        ("fdr_by", [1 / 9, 1 / 12, 1 / 9, 1]),
    ],
)
def test_corrections_count_only_tested_columns(correction, expected):
    adjusted = correct(np.array([0.04, 0.01, 0.03, 0.5, np.nan]), correction)
    np.testing.assert_allclose(adjusted, [*expected, np.nan])
    selector = NormalitySelector(correction=correction).fit(TABLE)
    np.testing.assert_equal(
        selector.adjusted_pvalues_, correct(selector.pvalues_, correction)
    )


@pytest.mark.parametrize(
    ("params", "kept"),
    [
        ({}, ["skewed", "mild"]),
        ({"min_effect": 0.3}, ["skewed"]),
        ({"keep": "normal"}, ["normal"]),
        ({"keep": "normal", "min_effect": 0.3}, ["normal", "mild"]),
        ({"keep": "normal", "untestable": "keep"}, ["normal", "text"]),
        ({"untestable": "keep"}, ["skewed", "text", "mild"]),
        ({"keep": "all"}, list(TABLE)),
    ],
)
def test_kept_columns(params, kept):
    selector = NormalitySelector(**params).fit(TABLE)
    assert selector.get_feature_names_out().tolist() == kept
    pd.testing.assert_frame_equal(selector.transform(TABLE), TABLE[kept])
    assert not selector.non_normal_[2]


def test_inverse_transform_allows_missing_values():
    X = np.c_[Q, np.r_[np.nan, np.exp(Q[1:])]]
    selector = NormalitySelector().fit(X)
    np.testing.assert_array_equal(
        selector.inverse_transform(selector.transform(X)), X * [0, 1]
    )


def test_the_given_test_is_copied_not_fitted():
    test = ZeroBiasTest(a=2)
    selector = NormalitySelector(test, alpha=0.2).fit(TABLE)
    assert not hasattr(test, "pvalues_")
    assert (test.alpha, selector.test_.alpha, selector.test_.a) == (0.05, 0.2, 2)
    np.testing.assert_array_equal(selector.test_.pvalues_, selector.pvalues_)
    assert selector.test_.feature_names_in_.tolist() == list(TABLE)


def test_empty_selection_gives_the_cause_and_the_remedy():
    with pytest.warns(EmptySelectionWarning, match="0 of 1 tested.*Change keep"):
        assert NormalitySelector().fit_transform(TABLE[["normal"]]).shape == (200, 0)


def test_summary_says_how_columns_depart():
    columns = {
        "right-skewed": np.exp(Q / 2),
        "left-skewed": -np.exp(Q / 2),
        "heavy tails": Q**3,
        "light tails": np.tanh(Q),
        "discrete (2 values)": 1.0 * (Q > 0),
        "": Q,
    }
    selector = NormalitySelector("shapiro_wilk").fit(
        np.column_stack(list(columns.values()))
    )
    assert selector.results_["departure"].tolist() == list(columns)
    assert selector.summary().startswith("5 of 6 columns are not normal")
    assert all(words in selector.summary() for words in columns)


@pytest.mark.parametrize(
    "params",
    [
        {"test": ZeroBiasTest},
        {"alpha": 5},
        {"correction": "bh"},
        {"min_effect": -1},
        {"keep": "some"},
        {"untestable": "raise"},
        {"by_class": "yes"},
        {"n_jobs": 1.5},
    ],
)
def test_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))} must be"):
        NormalitySelector(**params).fit(TABLE)
