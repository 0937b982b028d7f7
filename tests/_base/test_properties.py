"""Properties of every registered test, on tables that Hypothesis makes up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.helpers import NAMES, quick

pytestmark = [
    pytest.mark.filterwarnings(
        "ignore::sknormality.UntestableColumnWarning", "ignore::sknormality.TiesWarning"
    ),
    pytest.mark.parametrize("name", NAMES),
]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)

SHAPES = st.tuples(st.integers(1, 24), st.integers(1, 3))
TIES = st.sampled_from(["keep", "jitter"])
ANY_TABLE = arrays(float, SHAPES, elements=st.floats(), fill=st.nothing())
# Multiples of 1/8, so that a shift loses no digit and makes no new ties.
GRID_TABLE = arrays(
    float,
    SHAPES,
    elements=st.integers(-40, 40).map(lambda k: k / 8)
    | st.sampled_from([np.nan, 999.0]),
    fill=st.nothing(),
)


@seeded
@given(X=ANY_TABLE, ties=TIES)
def test_any_floats_give_a_probability_or_a_status_and_stay_untouched(name, X, ties):
    before = X.tobytes()
    test = quick(name, ties=ties).fit(X)
    assert X.tobytes() == before
    tested = test.status_ == "ok"
    assert ((test.pvalues_ >= 0) & (test.pvalues_ <= 1)).tolist() == tested.tolist()
    assert np.isfinite(test.log_pvalues_).tolist() == tested.tolist()


@seeded
@given(X=ANY_TABLE | GRID_TABLE, ties=TIES, seed=st.integers(0, 99))
def test_row_order_and_other_columns_do_not_matter(name, X, ties, seed):
    test = quick(name, ties=ties)
    together = test.fit(X).log_pvalues_
    shuffled = np.random.default_rng(seed).permutation(X)
    np.testing.assert_array_equal(test.fit(shuffled).log_pvalues_, together)
    alone = [test.fit(x[:, None]).log_pvalues_[0] for x in X.T]
    np.testing.assert_allclose(alone, together, rtol=1e-9)


@seeded
@given(
    X=GRID_TABLE,
    ties=TIES,
    shift=st.integers(-1000, 1000),
    scale=st.floats(1e-100, 1e100),
)
def test_shift_and_scale_do_not_matter(name, X, ties, shift, scale):
    test = quick(name, ties=ties)
    expected = test.fit(X).results_
    results = test.fit((X + shift) * scale).results_
    assert results["status"].tolist() == expected["status"].tolist()
    for key in ("statistic", "effect_size"):
        np.testing.assert_allclose(results[key], expected[key], rtol=1e-6, atol=1e-6)
