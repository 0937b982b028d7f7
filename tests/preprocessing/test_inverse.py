"""Turning values back: beyond the training range, and for some columns alone."""

import pickle

import numpy as np
import pandas as pd
import pytest

from sknormality import Gaussianizer, NormalitySelector, OutOfRangeWarning
from tests.helpers import DATA, column, normal, normal_quantiles
from tools.stored_objects import TABLE

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.ExtrapolationWarning")
Q = normal_quantiles(100)
FRAME = pd.DataFrame(
    {"a": np.exp(normal(100)), "b": Q, "text": "t", "c": Q**3, "d": np.exp(Q)}
)
STORED = [
    one
    for path in sorted((DATA / "stored").glob("*/estimators.pkl"))
    for one, *_ in pickle.loads(path.read_bytes())
    if isinstance(one, Gaussianizer)
]


@pytest.mark.parametrize(
    ("curve", "new"),
    [
        (lambda z: 1 / (4 - z), [-7, -6, 3]),
        (np.exp, [-9, 9]),
        (lambda z: (3.2 + z) ** 2, [-3.1, 7]),
    ],
)
def test_the_inverse_follows_the_curve(curve, new):
    mapped = (
        Gaussianizer().fit(column(curve(Q))).inverse_transform(column(new) / Q.std())
    )
    np.testing.assert_allclose(mapped, curve(column(new)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "x", [1 / (4 - Q), np.exp(9 * Q), (3.2 + Q) ** 2, 2020 - 10 * np.exp(Q / 2)]
)
def test_box_cox_comes_back_positive(x, dtype):
    fitted = Gaussianizer(method="box-cox").fit(column(x))
    restored = fitted.inverse_transform(column(-np.logspace(38, -1, 999).astype(dtype)))
    assert (restored > 0).all()
    assert (np.diff(restored[:, 0]) >= 0).all()
    small = x.min() * np.logspace(-100, 0, 50)
    with pytest.warns(OutOfRangeWarning):
        images = fitted.transform(column(np.r_[-1e300, -x.max(), 0, small]))
    assert np.isfinite(images).all()
    assert (np.diff(images[:, 0]) > 0).all()
    np.testing.assert_allclose(fitted.inverse_transform(images[3:])[:, 0], small, 1e-6)


@pytest.mark.parametrize("by_class", [False, True])
@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ("d", ["d"]),
        (np.int64(0), ["a"]),
        ([-1, "text", 1, "a"], ["d", "text", "b", "a"]),
    ],
)
def test_a_subset_is_a_fit_to_those_columns(columns, names, by_class):
    selector = NormalitySelector(correction=None, by_class=by_class)
    y = np.arange(100) % 2
    whole = Gaussianizer(selector, scale="all").fit(FRAME, y)
    before, part = pickle.dumps(whole), whole.subset(columns)
    alone = Gaussianizer(selector, scale="all").fit(FRAME[names], y)
    for ours, theirs in [(part, alone), (part.selector_, alone.selector_)]:
        assert ours.summary() == theirs.summary()
        for key in {"results_", "class_results_"} & set(vars(theirs)):
            actual, expected = (pd.DataFrame(vars(x)[key]) for x in (ours, theirs))
            pd.testing.assert_frame_equal(actual, expected)
    assert part.get_feature_names_out().tolist() == names
    assert part.methods_.tolist() == alone.methods_.tolist()
    result = part.transform(FRAME[names])
    pd.testing.assert_frame_equal(result, whole.transform(FRAME)[names])
    pd.testing.assert_frame_equal(part.inverse_transform(result), FRAME[names])
    part.set_params(selector__alpha=0.5).results_["lambda"][:] = 7
    assert pickle.dumps(whole) == before


def test_a_subset_keeps_all_components_of_its_test():
    fitted = Gaussianizer().fit(np.exp(normal(50, 7)))
    whole, part = fitted.selector_.test_, fitted.subset(6).selector_.test_
    np.testing.assert_array_equal(part.component_names_, whole.component_names_)
    np.testing.assert_array_equal(part.component_pvalues_, whole.component_pvalues_[6:])


@pytest.mark.parametrize("stored", STORED)
def test_a_subset_of_a_stored_estimator(stored):
    at = [TABLE.shape[1] - 1, 1]
    part, images = stored.subset(at), stored.transform(TABLE)
    np.testing.assert_array_equal(part.transform(TABLE[:, at]), images[:, at])
    np.testing.assert_array_equal(
        part.inverse_transform(9 * images[:, at]),
        stored.inverse_transform(9 * images)[:, at],
    )
    assert part.results_["feature"].tolist() == ["x0", "x1"]
    assert "x1" in part.summary()
    assert "x1" in part.selector_.summary()


@pytest.mark.parametrize(
    "columns", ["e", 5, -6, [], ["a", 0], [True, False], 1.0, None]
)
def test_bad_columns_are_refused(columns):
    with pytest.raises(ValueError, match=r"columns must|no position"):
        Gaussianizer().fit(FRAME).subset(columns)
