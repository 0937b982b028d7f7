"""Values, types and labels survive every container, and every way between two."""

import datetime as dt
import pickle
import re
from decimal import Decimal
from pathlib import Path

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow.dataset import dataset
from sklearn import clone, config_context
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    OmnibusTest,
    UntestableColumnWarning,
    get_test,
    make_residual_scorer,
    normality_test,
)
from tests.helpers import normal

N = 60
SKEWED = np.exp(2 * normal(N))
ESTIMATORS = [OmnibusTest(ties="jitter"), NormalitySelector(keep="all"), Gaussianizer()]
KINDS = {
    "large": pa.array(2**60 + np.arange(N) * 3 % 61),
    "unsigned": pa.array(np.uint64(2**63) + np.arange(N, dtype="u8")),
    "small": pa.array(np.arange(N, dtype="i1")),
    "single": pa.array(np.float32(normal(N))),
    "decimal": pa.array([Decimal(i) / 8 for i in range(N)], pa.decimal128(9, 3)),
    "text": pa.array(["Köln", "Lyon"] * (N // 2)),
    "flag": pa.array([True, False] * (N // 2)),
    "time": pa.array([dt.datetime(2020, 1, 1, i % 24) for i in range(N)]),
    "category": pa.array(["u", "v"] * (N // 2)).dictionary_encode(),
}
LIBRARIES = {
    "arrow": lambda table: table,
    "polars": pl.from_arrow,
    "pandas": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "nullable": lambda table: table.to_pandas(types_mapper=NULLABLE.get),
}
NULLABLE = {
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
    pa.int8(): pd.Int8Dtype(),
    pa.float32(): pd.Float32Dtype(),
    pa.float64(): pd.Float64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}
NAMES = ["^b$", "*", "", "b", "a.b", "größe", "column", "x0", " "]
quiet = pytest.mark.filterwarnings("ignore::sknormality.UntestableColumnWarning")
each_estimator = pytest.mark.parametrize(
    "estimator", ESTIMATORS, ids=lambda e: type(e).__name__
)


def with_nulls(array):
    return array.take(pa.array(range(N), mask=np.arange(N) % 7 == 2))


def columns_of(frame):
    return [
        [None if pd.isna(v) else v for v in series.alias("x").to_list()]
        for series in nw.from_native(frame).iter_columns()
    ]


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("library", LIBRARIES)
@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    estimator=st.sampled_from(ESTIMATORS),
    names=st.permutations(NAMES),
    nulls=st.sets(st.sampled_from(sorted(KINDS))),
)
def test_every_pair_of_libraries_keeps_values_and_types(
    library, output, estimator, names, nulls
):
    arrays = [with_nulls(x) if kind in nulls else x for kind, x in KINDS.items()]
    table = pa.table([*arrays, with_nulls(pa.array(SKEWED))], names=list("cdefghijkl"))
    frame = nw.from_native(LIBRARIES[library](table))
    frame = frame.rename(dict(zip("defghijkl", names, strict=True))).to_native()
    estimator = clone(estimator).set_output(transform=output)
    if isinstance(estimator, Gaussianizer):
        estimator.set_params(selector__min_effect=0.4)
    transformed = estimator.fit_transform(frame)

    expected = (
        frame
        if output == "default"
        else {"pandas": pd, "polars": pl}[output].DataFrame()
    )
    assert type(transformed) is type(expected)
    assert nw.from_native(transformed).columns == ["c", *names]
    *rest, last = columns_of(transformed)
    assert rest == [array.to_pylist() for array in arrays]
    assert [v is None for v in last] == table["l"].is_null().to_pylist()
    types = nw.from_native(transformed).schema.dtypes()
    assert types[:4] == [nw.Int64, nw.UInt64, nw.Int8, nw.Float32]
    assert types[5:7] == [nw.String, nw.Boolean]
    np.testing.assert_equal(
        estimator.results_["status"], clone(estimator).fit(table).results_["status"]
    )


@quiet
@each_estimator
@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_masks_and_lists_reach_the_output_whole(estimator, output):
    integers = 2**60 + (100 * normal(N)).astype(int)
    masked = np.ma.array(integers[:, None], mask=np.arange(N) == 3)
    rows = [[int(i), x, "a"] for i, x in zip(integers, normal(N).tolist(), strict=True)]
    with config_context(transform_output=output):
        assert columns_of(clone(estimator).fit_transform(masked)) == masked.T.tolist()
        assert (
            columns_of(clone(estimator).fit_transform(rows))
            == np.array(rows, object).T.tolist()
        )


@quiet
@each_estimator
def test_rare_arrow_types(estimator):
    table = pa.table(
        {
            "view": pa.array(["a", None] * (N // 2), pa.string_view()),
            "nothing": pa.nulls(N),
            "nested": pa.array([[1], None] * (N // 2)),
            "x": pa.chunked_array([SKEWED[:9], SKEWED[9:]]),
        }
    )
    fitted = clone(estimator).fit(table)
    assert fitted.results_["status"].tolist() == [
        "non_numeric",
        "too_few",
        "non_numeric",
        "ok",
    ]
    for empty in (pa.nulls(N), pa.nulls(N, pa.float64()), pa.nulls(N, pa.int32())):
        assert fitted.transform(table.set_column(3, "x", empty))["x"].null_count == N
    by_class = NormalitySelector(by_class=True).fit(table, np.arange(N) % 2)
    assert by_class.non_normal_.tolist() == [False, False, False, True]


@each_estimator
@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(3, name="sensor"),
        pd.Index([0.5, 2.5, -1.0], name="depth"),
        pd.date_range("2020", periods=3, name="day"),
        pd.MultiIndex.from_product([["m"], list("abc")], names=["site", "gauge"]),
        pd.CategoricalIndex(list("abc"), name="kind"),
        pd.Index([np.str_(name) for name in "abc"], dtype=object),
        pd.Index(["a", np.str_("b"), "c"], dtype=object),
    ],
    ids=lambda labels: labels.inferred_type,
)
@pytest.mark.parametrize("dtype", ["float64", "Float64", "float64[pyarrow]"])
def test_every_kind_of_label_is_kept_and_checked(estimator, labels, dtype):
    frame = pd.DataFrame(np.c_[normal(N, 2), SKEWED], columns=labels).astype(dtype)
    frame.index = pd.Index(np.arange(N) // 2, name="repeated")
    fitted = clone(estimator).fit(frame)
    transformed = fitted.transform(frame)
    pd.testing.assert_index_equal(transformed.columns, labels)
    pd.testing.assert_frame_equal(transformed.iloc[:, :2], frame.iloc[:, :2])
    assert transformed.dtypes.iloc[2] == frame.dtypes.iloc[2]
    assert fitted.results_["feature"].tolist() == list(map(str, labels))
    methods = [fitted.transform, pickle.loads(pickle.dumps(fitted)).transform]
    if not isinstance(fitted, NormalitySelector):
        methods.append(fitted.inverse_transform)
    for method in methods:
        with pytest.raises(ValueError, match="order"):
            method(frame.iloc[:, ::-1])


@quiet
@pytest.mark.parametrize(
    "rows",
    [
        [[2**60 + k * k, x] for k, x in enumerate(SKEWED)],
        [(np.int64(2**60 + k * k), float(x)) for k, x in enumerate(SKEWED)],
        [[2**64 - 1 - k * k, -k] for k in range(N)],
        [[x, True if k == 5 else x] for k, x in enumerate(SKEWED)],
        [[x, np.bool_(k % 2)] for k, x in enumerate(SKEWED)],
        [[x, None if k < 3 else k > 30] for k, x in enumerate(SKEWED)],
    ],
)
def test_lists_are_read_as_the_same_data_in_a_frame(rows):
    from_lists, expected = (
        NormalitySelector().fit(X) for X in (rows, pd.DataFrame(rows))
    )
    np.testing.assert_array_equal(from_lists.status_, expected.status_)
    np.testing.assert_allclose(from_lists.pvalues_, expected.pvalues_)


@pytest.mark.parametrize("make", [pa.array, pd.array, pl.Series])
def test_bare_arrays_with_nulls_keep_their_digits(make):
    squares = [k * k for k in range(N)]
    result = normality_test(make([None, *(2**60 + k for k in squares)]))
    assert result == pytest.approx(normality_test(squares))


def test_a_list_of_masked_rows_keeps_its_masks():
    masked = np.ma.masked_greater(normal(N, 2), 1.5)
    assert (
        OmnibusTest().fit(list(masked)).n_samples_.tolist() == masked.count(0).tolist()
    )


@pytest.mark.filterwarnings("ignore::sknormality.EmptySelectionWarning")
def test_the_selectors_inverse_keeps_masks_and_digits_and_takes_no_columns():
    X = np.ma.masked_greater(np.c_[normal(N), SKEWED], 20)
    selector = NormalitySelector().fit(X)
    back = selector.inverse_transform(selector.transform(X))
    assert back.tolist() == np.ma.column_stack([np.zeros(N), X[:, 1]]).tolist()
    frame = pd.DataFrame({"a": 2**60 + np.arange(N), "b": SKEWED})
    selector.set_params(keep="all").fit(frame)
    assert selector.inverse_transform(frame)[:, 0].tolist() == frame["a"].tolist()
    for table in (X, frame, pa.table(frame)):
        selector = NormalitySelector(min_effect=1).fit(table)
        assert (
            selector.inverse_transform(selector.transform(table)).tolist()
            == [[0, 0]] * N
        )


@pytest.mark.parametrize(
    "write",
    [
        lambda x: f"{x:.2f}",
        lambda x: f"{x:,.2f}",
        lambda x: f"{x:.2f}".replace(".", ","),
        lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "."),
        lambda x: f"{x:_.2f} €".replace(".", ",").replace("_", "\u00a0"),
        lambda x: f"{x:_.2f}".replace("_", "'").replace("-", "−"),
        lambda x: f"${x:,.2f}",
        lambda x: f" {x:.2f}%",
        lambda x: f"{x:.2f}".replace(".", ",."[int(x) % 2]),
    ],
)
def test_the_advice_on_numbers_as_text_works(write):
    values = (4000 * normal(N)).round(2)
    column = pd.Series([*map(write, values), "n/a"])
    with pytest.warns(UntestableColumnWarning) as caught:
        NormalitySelector().fit(column.to_frame("price"))
    call = re.search(r"pandas\.to_numeric\(.*'coerce'\)", str(caught[0].message))[0]
    converted = eval(call, {"pandas": pd, "column": column})
    np.testing.assert_allclose(converted, [*values, np.nan])


@pytest.mark.parametrize("marker", ["<1.3", "< 0,5", ">100", "≤2", "ND", "n/a", ""])
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_numbers_among_many_markers_get_a_warning(marker, make):
    texts = [marker] * 600 + [f"{x:.3f}" for x in np.exp(normal(400))]
    with pytest.warns(UntestableColumnWarning, match="'lead' .*numbers as text"):
        NormalitySelector().fit(make({"x": normal(1000), "lead": texts}))


def test_dates_codes_and_words_as_text_get_none():
    frame = pd.DataFrame(
        {"x": normal(N), "day": [f"{1 + i % 28:02}.02.2020" for i in range(N)]}
    )
    frame = frame.assign(
        zip=[f"{7 * i:05}" for i in range(N)], rank=["1", "low", "high"] * 20
    )
    assert (
        NormalitySelector().fit(frame).status_.tolist() == ["ok"] + ["non_numeric"] * 3
    )


@each_estimator
@pytest.mark.parametrize(
    ("X", "call"),
    [
        (pd.Series(SKEWED), r"normality_test.*to_frame"),
        (pl.Series(SKEWED), r"normality_test.*to_frame"),
        (SKEWED, r"normality_test.*reshape"),
        ("table.csv", "read_csv"),
        (Path("table.parquet"), "scan_parquet"),
        ({"a": SKEWED}, "DataFrame"),
        (np.rec.fromarrays([SKEWED]), "DataFrame"),
        (set(SKEWED), "got set"),
        (dataset(pa.table({"a": SKEWED})), "scan_parquet.*got InMemoryDataset"),
        (pd.DataFrame({"a": SKEWED}).groupby(SKEWED > 1), "by_class"),
        (pl.DataFrame({"a": SKEWED}).group_by("a"), "by_class"),
        (make_pipeline(LinearRegression()), "check_residuals"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_table_gets_the_right_call(estimator, X, call):
    with pytest.raises(ValueError, match=call) as caught:
        clone(estimator).fit(X)
    assert len(str(caught.value)) < 250


@pytest.mark.parametrize(
    ("name", "ours"),
    [
        ("ks", "lilliefors"),
        ("KS-test", "lilliefors"),
        ("normaltest", "dagostino"),
        ("mardia", "multivariate"),
    ],
)
def test_other_libraries_names_get_ours(name, ours):
    with pytest.raises(ValueError, match=f"Did you mean[^?]*{ours}"):
        get_test(name)


@pytest.mark.parametrize(
    "x", [[], np.empty((0, 2)), pd.Series([]), pl.Series([], dtype=float)]
)
def test_an_empty_sample_has_too_few_values(x):
    with pytest.warns(UntestableColumnWarning, match="too few"):
        assert np.isnan(normality_test(x)).all()


@each_estimator
def test_nullable_columns_in_a_union_or_by_column_with_the_manuals_remedy(estimator):
    frame = pd.DataFrame({"a": [None, *SKEWED[1:]], "b": normal(N)}).convert_dtypes()
    for joined in (
        make_union(clone(estimator), StandardScaler()),
        make_column_transformer((clone(estimator), ["a", "b"])),
    ):
        model = make_pipeline(joined, SimpleImputer(), LinearRegression())
        model.set_output(transform="pandas")
        assert np.isfinite(model.fit(frame, normal(N)).predict(frame)).all()


def test_a_pipeline_that_ends_in_a_test_scores_with_routing():
    pipeline, X = make_pipeline(StandardScaler(), OmnibusTest()), normal(N, 2)
    expected = pipeline.fit(X).score(X)
    with config_context(enable_metadata_routing=True):
        assert pipeline.score(X) == expected
        search = GridSearchCV(pipeline, {"omnibustest__alpha": [0.1]}, cv=2).fit(X)
    assert np.isfinite(search.best_score_)
    with pytest.raises(ValueError, match="cannot weigh"):
        pipeline.score(X, sample_weight=SKEWED)


def test_a_test_can_watch_a_target():
    X, watched = normal(N, 1), make_pipeline(Gaussianizer(), OmnibusTest())
    predicted, expected = (
        TransformedTargetRegressor(transformer=step).fit(X, SKEWED).predict(X)
        for step in (watched, Gaussianizer())
    )
    np.testing.assert_array_equal(predicted, expected)


def test_the_alpha_of_a_selectors_test_is_not_ignored_silently():
    with pytest.warns(UserWarning, match="Set alpha, not test__alpha"):
        NormalitySelector().set_params(test__alpha=0.01)
    with pytest.warns(UserWarning, match="Set alpha"):
        NormalitySelector(OmnibusTest(alpha=0.01)).fit(normal(N, 1))


def test_the_residual_scorer_refuses_classifiers():
    X, y = normal(N, 1), np.arange(N) % 2
    scorer = pickle.loads(pickle.dumps(make_residual_scorer()))
    with pytest.raises(ValueError, match="classifier"):
        scorer(make_pipeline(LogisticRegression()).fit(X, y), X, y)
