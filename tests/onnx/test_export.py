"""What onnxruntime computes from an exported pipeline."""

import pickle

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skl2onnx import to_onnx
from skl2onnx.common.data_types import DoubleTensorType, Int64TensorType
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    ShapiroWilkTest,
    ZeroBiasTest,
    make_normality_selector,
)
from sknormality.multivariate import MardiaSkewnessTest
from sknormality.onnx import register_converters
from tests.helpers import DATA, normal
from tools.real_tables import load
from tools.stored_objects import TABLE as STORED_TABLE

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.OutOfRangeWarning")
register_converters()
WINE, KINDS = load_wine(return_X_y=True)
# Beside positive columns, these have zeros, negative values, ties and gaps.
MIXED = np.c_[
    load("datasets", "airquality").to_numpy(float)[:, :4],
    load("MASS", "Boston")[["zn", "crim", "chas"]].to_numpy(float)[::3][:153],
    load("carData", "Freedman").reindex(range(153))["density"] - 300,
]


def run(model, X, **options):
    """Export a model with X as its example, and return its outputs for X."""
    exported = to_onnx(model, X[:1], **options)
    onnx.checker.check_model(exported)
    session = onnxruntime.InferenceSession(exported.SerializeToString())
    if isinstance(X, pd.DataFrame):
        inputs = {name: X[name].to_numpy()[:, None] for name in X}
    else:
        inputs = {"X": X}
    return session.run(None, inputs)


def with_awkward_rows(X, dtype):
    largest = np.finfo(dtype).max
    values = [0, -1, np.nan, np.inf, -np.inf, 1e-30, largest, -largest]
    constant = np.outer(values, np.ones(X.shape[1]))
    return np.vstack([X, -X, 30 * X, X / 1000, 1e20 * X, constant]).astype(dtype)


@pytest.mark.parametrize("clip", [False, True])
@pytest.mark.parametrize("scale", ["transformed", "all", "original"])
@pytest.mark.parametrize(
    ("method", "X"),
    [
        *((one, WINE) for one in ("auto", "box-cox", "log")),
        *((one, MIXED) for one in ("auto", "power", "yeo-johnson", "quantile")),
        ({0: "log", 1: "quantile", 2: "none", 3: "yeo-johnson"}, MIXED),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else str(value)[:12],
)
def test_the_graph_matches_transform(method, X, scale, clip):
    fitted = Gaussianizer(method=method, scale=scale, clip=clip).fit(X[::2])
    assert (fitted.methods_ != "none").any()
    for dtype, tolerance in [(np.float64, 1e-9), (np.float32, 2.0**-23)]:
        new = with_awkward_rows(X, dtype)
        (result,) = run(fitted, new)
        assert result.dtype == dtype
        assert_allclose(result, fitted.transform(new), tolerance, tolerance)


@pytest.mark.parametrize("n", [3, 4, 5, 6, 2000])
def test_quantile_tables_of_any_size(n):
    X = np.c_[np.exp(normal(n)), np.arange(n) % 2, np.arange(n) % 3]
    fitted = Gaussianizer("all", method="quantile").fit(X)
    new = np.vstack([X, (X[1:] + X[:-1]) / 2])
    assert_allclose(run(fitted, new)[0], fitted.transform(new), atol=1e-12)


def test_a_table_that_is_left_alone_passes_through():
    X = normal(50, 2)
    assert_array_equal(run(Gaussianizer(method={0: "none", 1: "none"}).fit(X), X)[0], X)


@pytest.mark.parametrize("opset", [None, 11])
def test_a_pipeline_predicts_the_same(opset):
    X, y = load_breast_cancer(return_X_y=True)
    steps = NormalitySelector(), Gaussianizer(scale="all"), ShapiroWilkTest()
    model = make_pipeline(*steps, Ridge()).fit(X[::2], y[::2])
    assert_allclose(
        run(model, X, target_opset=opset)[0][:, 0], model.predict(X), 0, 1e-9
    )

    single = X.astype(np.float32)
    model = make_pipeline(Gaussianizer(), LogisticRegression(max_iter=999)).fit(
        single, y
    )
    labels, shares = run(model, single, options={"zipmap": False})
    assert_array_equal(labels, model.predict(single))
    assert_allclose(shares, model.predict_proba(single), atol=1e-4)


def test_a_frame_with_text_integers_and_picked_columns():
    frame = load("carData", "Prestige").dropna()
    X = frame[["income", "women", "education", "type"]]
    X = X.astype({"women": "f4", "education": "f4", "type": object})
    columns = make_column_transformer(
        (Gaussianizer(method="power"), make_normality_selector()),
        (OneHotEncoder(sparse_output=False), ["type"]),
    ).fit(X)
    assert_allclose(run(columns, X)[0], columns.transform(X), atol=1e-6)

    numbers = frame[["income", "women"]]
    fitted = Gaussianizer().fit(numbers)
    assert_allclose(run(fitted, numbers)[0], fitted.transform(numbers), atol=1e-12)


def test_a_selector_may_drop_the_text_of_a_frame():
    X = load("carData", "Prestige").dropna().astype({"type": object})
    model = make_pipeline(NormalitySelector(), Gaussianizer()).fit(X)
    assert_allclose(run(model, X)[0], model.transform(X), atol=1e-12)


@pytest.mark.parametrize(
    "estimator",
    [
        NormalitySelector(keep="normal"),
        NormalitySelector(by_class=True),
        ZeroBiasTest(),
        MardiaSkewnessTest(n_resamples=19),
    ],
    ids=lambda one: type(one).__name__,
)
def test_selectors_and_tests_pass_their_columns_on(estimator):
    expected = estimator.fit(WINE, KINDS).transform(WINE)
    assert_array_equal(run(estimator, WINE)[0], expected)


@pytest.mark.parametrize(
    "release", sorted((DATA / "stored").iterdir()), ids=lambda x: x.name
)
def test_stored_estimators_are_exported_or_refused(release):
    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    fitted = [one for one, *_ in stored if isinstance(one, Gaussianizer)]
    assert fitted
    for one in fitted:
        if release.name == "0.1.0":
            with pytest.raises(ValueError, match=r"0\.1\.0.*ONNX.*Fit again"):
                run(one, STORED_TABLE)
        else:
            expected = one.transform(STORED_TABLE)
            assert_allclose(run(one, STORED_TABLE)[0], expected, atol=1e-9)


def test_what_cannot_be_exported_is_refused_with_the_reason():
    X = np.exp(normal(100, 2))
    frame = pd.DataFrame({"a": X[:, 0], "town": pd.Series(["u"] * 100, dtype=object)})
    numbers = pd.DataFrame(X, columns=["a", "b"])
    huge = 2**62 + (1000 * X).astype(np.int64)
    nothing = NormalitySelector(keep="normal")
    with pytest.warns(UserWarning, match="No features"):
        nothing.fit_transform(X)
    for model, arguments, error, reason in [
        (
            Gaussianizer().fit(frame),
            {"X": frame[:1]},
            ValueError,
            "'town'.*not numeric",
        ),
        (
            Gaussianizer().fit(numbers),
            {"X": numbers[["b", "a"]]},
            ValueError,
            "another order",
        ),
        (Gaussianizer(), {"X": X[:1]}, NotFittedError, "not fitted"),
        (nothing, {"X": X[:1]}, ValueError, "keeps no column"),
        (Gaussianizer().fit(X), {"X": X[:1], "target_opset": 8}, ValueError, "opset"),
        (
            Gaussianizer().fit(X),
            {"initial_types": [("X", DoubleTensorType([None, 3]))]},
            ValueError,
            "fitted to 2 columns, but its inputs have 3",
        ),
        (
            Gaussianizer().fit(huge),
            {"initial_types": [("X", Int64TensorType([None, 2]))]},
            ValueError,
            "'x0'.*more digits than a double",
        ),
    ]:
        with pytest.raises(error, match=reason):
            to_onnx(model, **arguments)
