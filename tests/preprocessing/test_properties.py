"""Properties of every map, on columns that Hypothesis makes up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sknormality import Gaussianizer, NormalitySelector
from tests.helpers import column

pytestmark = [
    pytest.mark.filterwarnings(
        "ignore::sknormality.UntestableColumnWarning",
        "ignore::sknormality.ExtrapolationWarning",
        "ignore::sknormality.OutOfRangeWarning",
        "ignore::sknormality.SuspectDataWarning",
    ),
    pytest.mark.parametrize(
        "method", ["auto", "power", "yeo-johnson", "box-cox", "log", "quantile"]
    ),
]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

SHAPES = [
    np.exp,
    lambda z: np.exp(4 * z),
    lambda z: -np.exp(z),
    lambda z: z**3,
    lambda z: z + 3 * np.sign(z),
    lambda z: np.maximum(z, 0),
    lambda z: np.exp(z).round(),
    lambda z: np.r_[z[1:], 1e6],
    lambda z: 1.0 * (z > 0),
]
FINITE = st.floats(allow_nan=False, allow_infinity=False)
OPTIONS = st.fixed_dictionaries(
    {
        "scale": st.sampled_from(["transformed", "all", "original"]),
        "clip": st.booleans(),
    }
)


@st.composite
def columns(draw):
    z = np.random.default_rng(draw(st.integers(0, 999))).normal(
        size=draw(st.integers(3, 150))
    )
    x = draw(st.sampled_from(SHAPES))(z) + draw(st.sampled_from([0, 0, -3, 50, 1e5]))
    return x * draw(st.sampled_from([1, 1, 1e-3, 1e4, 1e-100, 1e100]))


def fit(method, x, options):
    if method in ("box-cox", "log") and x.min() <= 0:
        x = np.abs(x) + (np.abs(x).max() or 1) / 50
    selector = NormalitySelector(alpha=0.9)
    return Gaussianizer(selector, method=method, **options).fit(column(x)), x


@seeded
@given(
    x=columns() | st.lists(FINITE, min_size=3).map(np.array),
    options=OPTIONS,
    new=st.lists(FINITE | st.floats(-9, 9), min_size=2),
    dtype=st.sampled_from([np.float64, np.float32]),
)
def test_both_directions_are_finite_and_monotone(method, x, options, new, dtype):
    gaussianizer, x = fit(method, x.clip(-1e307, 1e307), options)
    largest = np.finfo(dtype).max
    new = np.sort(np.r_[new, x].clip(-largest, largest).astype(dtype))
    for direction in (gaussianizer.transform, gaussianizer.inverse_transform):
        mapped = direction(column(new))[:, 0]
        assert np.isfinite(mapped).all()
        assert (mapped[1:] >= mapped[:-1]).all()


@seeded
@given(x=columns(), options=OPTIONS)
def test_the_round_trip_and_the_formula_hold_on_the_training_range(method, x, options):
    gaussianizer, x = fit(method, x, options)
    x = np.r_[x, np.linspace(x.min(), x.max(), 9)]
    result = gaussianizer.transform(column(x))
    restored = gaussianizer.inverse_transform(result)[:, 0]
    np.testing.assert_allclose(restored, x, rtol=1e-9, atol=1e-7 * np.ptp(x))
    evaluated = eval(gaussianizer.results_["formula"][0], vars(np) | {"x": x})
    np.testing.assert_allclose(evaluated, result[:, 0], 1e-7, 1e-7 * np.ptp(result))
