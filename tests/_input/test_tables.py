"""Every container gives the same results, and comes out as it went in."""

import copy
from decimal import Decimal

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sknormality import NormalitySelector, OmnibusTest, UntestableColumnWarning
from tests.frames import assert_same_frame, mixed_frame
from tests.helpers import normal

X = np.c_[normal(40), np.exp(normal(40, seed=1)), np.round(500 * normal(40, seed=2))]
X[[3, 7], [0, 2]] = np.nan
COLUMNS = dict(zip("abc", X.T, strict=True))


@pytest.fixture(params=[OmnibusTest, NormalitySelector])
def estimator(request):
    return request.param()


def assert_results_of_x(estimator, data):
    results, expected = (
        dict(copy.copy(estimator).fit(x).results_, feature=0) for x in (data, X)
    )
    np.testing.assert_equal(results, expected)


def test_frames(estimator, make_frame):
    assert_results_of_x(estimator, make_frame(COLUMNS))
    floats = estimator.fit(make_frame({"a": X[:, 0], "b": X[:, 1]}))
    assert floats.results_["n_samples"].tolist() == [39, 40]


def test_other_containers(estimator, tmp_path):
    read_only = X.copy()
    read_only.flags.writeable = False
    np.save(tmp_path / "x.npy", X)
    containers = [
        X.tolist(),
        np.where(np.isnan(X), None, X).tolist(),
        np.where(np.isnan(X), pd.NA, X),
        np.ma.masked_equal(np.nan_to_num(X, nan=-999), -999),
        np.ma.masked_array(np.nan_to_num(X).astype(object), np.isnan(X)),
        np.asfortranarray(X),
        X.astype(">f8"),
        read_only,
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        pa.table(COLUMNS),
        pl.DataFrame(COLUMNS),
        pd.DataFrame(X).astype(object),
        pd.DataFrame(X).astype(pd.SparseDtype(float)),
    ]
    for data in containers:
        assert_results_of_x(estimator, data)


def test_masked_arrays_stay_masked(estimator):
    masked = np.ma.masked_invalid(np.exp(X[:, :2] * 2))
    np.testing.assert_array_equal(estimator.fit_transform(masked).mask, masked.mask)


def test_decimals_are_tested(estimator):
    decimals = [None, *(Decimal(f"{value:.9f}") for value in X[:, 1])]
    expected = estimator.fit(X[:, [1]]).statistics_
    arrow = pd.array(decimals, pd.ArrowDtype(pa.decimal128(20, 9)))
    for frame in (
        pd.DataFrame({"d": decimals}),
        pl.DataFrame({"d": decimals}),
        pd.DataFrame({"d": arrow}),
    ):
        assert estimator.fit(frame).statistics_ == pytest.approx(expected)


def test_large_integers_with_gaps_keep_their_digits(estimator):
    integers = [None if np.isnan(value) else 2**62 + int(value) for value in X[:, 2]]
    expected = estimator.fit(X[:, [2]]).statistics_
    arrays = [
        pd.array(integers, dtype) for dtype in ("Int64", "int64[pyarrow]", object)
    ]
    for frame in (
        pl.DataFrame({"i": integers}),
        *(pd.DataFrame({"i": a}) for a in arrays),
    ):
        assert estimator.fit(frame).statistics_ == pytest.approx(expected)


@pytest.mark.parametrize("set_output", [False, True])
def test_mixed_frames_pass_through_with_their_types(make_frame, set_output):
    frame = mixed_frame(make_frame)
    output = type(frame).__module__.split(".")[0] if set_output else "default"
    test = OmnibusTest().set_output(transform=output)
    assert_same_frame(test.fit_transform(frame), mixed_frame(make_frame))
    assert test.results_["feature"][test.status_ == "ok"].tolist() == [
        "skewed",
        "größe 身長",
    ]
    assert set(test.status_) == {"ok", "non_numeric"}

    selector = NormalitySelector(untestable="keep").set_output(transform=output)
    expected = nw.from_native(frame).drop("größe 身長").to_native()
    assert_same_frame(selector.fit_transform(frame), expected)
    assert_same_frame(frame, mixed_frame(make_frame))


@pytest.mark.parametrize(
    "values",
    [
        ["1,5", " 2.5", "n/a", *X[3:, 1]],
        ["1,5", " 2.5", "n/a", *map(str, X[3:, 1])],
        [str(7 * i) for i in range(40)],
        [*X[1:, 1], True],
        X[:, 1] + 1j,
    ],
    ids=["among numbers", "all text", "integers as text", "with a boolean", "complex"],
)
def test_numbers_in_disguise_are_not_guessed_at(estimator, values):
    with pytest.warns(UntestableColumnWarning, match="'price' .*(convert|imaginary)"):
        estimator.fit(pd.DataFrame({"ok": X[:, 1], "price": values}))
    assert estimator.status_.tolist() == ["ok", "non_numeric"]


def test_lists_keep_the_types_of_their_columns(estimator):
    for other in ("text", True):
        with pytest.warns(
            UntestableColumnWarning, match="'x1' was not tested .not numeric"
        ):
            estimator.fit([[value, other] for value in X[:, 1]])
        assert estimator.status_.tolist() == ["ok", "non_numeric"]


def test_an_integer_beyond_the_floats_is_infinite(estimator):
    with pytest.warns(UntestableColumnWarning, match="infinite"):
        assert estimator.fit([[10**400], [1.5], [2], [3]]).status_ == ["infinite"]


def test_a_frame_with_no_numbers_at_all_warns(estimator):
    with pytest.warns(
        UntestableColumnWarning, match="'name' was not tested .not numeric"
    ):
        estimator.fit(pd.DataFrame({"name": list("abcde")}))


@pytest.mark.parametrize(
    "labels",
    [[2, 0, 1], [0.5, 1.5, 2.5], pd.MultiIndex.from_product([["m"], list("abc")])],
    ids=str,
)
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_names_that_are_not_strings(estimator, labels, output):
    frame = pd.DataFrame(X, columns=labels)
    assert_results_of_x(estimator, frame)
    result = estimator.set_output(transform=output).fit_transform(frame)
    assert estimator.results_["feature"].tolist() == [str(label) for label in labels]
    assert (result.to_numpy()[:, 0 if result.shape[1] == 1 else 1] == X[:, 1]).all()
    assert frame.columns.tolist() == list(labels)


@pytest.mark.parametrize(
    ("labels", "error", "message"),
    [
        (["a", "b", "a"], ValueError, "duplicate"),
        (["a", 1, 2], TypeError, "string names"),
    ],
)
def test_unusable_names_are_explained(estimator, labels, error, message):
    with pytest.raises(error, match=message):
        estimator.fit(pd.DataFrame(X, columns=labels))


def test_columns_must_match_those_of_fit(estimator, make_frame):
    estimator.fit(make_frame(COLUMNS))
    assert estimator.feature_names_in_.tolist() == ["a", "b", "c"]
    for names, message in [("bac", "order"), ("ab", "missing")]:
        with pytest.raises(ValueError, match=message):
            estimator.transform(make_frame({name: COLUMNS[name] for name in names}))


def test_a_warning_about_many_columns_stays_short(estimator):
    with pytest.warns(UntestableColumnWarning, match="'x9' and 4,990 more") as caught:
        estimator.fit(np.ones((9, 5000)))
    assert caught[0].filename == __file__
