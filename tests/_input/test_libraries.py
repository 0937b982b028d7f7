"""One table, with awkward names and types, means the same in every library."""

import dask.dataframe as dd
import duckdb
import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sknormality import Gaussianizer, NormalitySelector, multivariate, normality_test
from sknormality._input.containers.arrow import unbatched
from tests.helpers import normal

NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.float64(): pd.Float64Dtype()}
EAGER = {
    "pandas": lambda table: table.to_pandas(),
    "nullable": lambda table: table.to_pandas(types_mapper=NULLABLE.get),
    "arrow-backed": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
}
ORDERED = EAGER | {
    "polars lazy": lambda table: pl.from_arrow(table).lazy(),
    "dask": lambda table: dd.from_pandas(table.to_pandas(), npartitions=2),
}
NAMES = ["x", "X", "a.b", 'q"r', "*", "^x.*$", "x0", "select", " é", "column", "#1"]
N = 200
Z = normal(N)
TRENDING = Z + np.arange(N) / 5
BERLIN = pd.date_range("2024-10-26 12:00", periods=N, freq="10min", tz="Europe/Berlin")
NANOSECONDS = pd.date_range("2024", periods=N, freq="20ns")
MONTHS = pd.period_range("2000", periods=N, freq="M")


def as_relation(table):
    """DuckDB renames Arrow's columns if only their case differs; a query does not."""
    renamed = table.rename_columns([f"c{j}" for j in range(table.num_columns)])
    names = (name.replace('"', '""') for name in table.column_names)
    return duckdb.from_arrow(renamed).project(
        ", ".join(f'c{j} AS "{name}"' for j, name in enumerate(names))
    )


LIBRARIES = ORDERED | {"duckdb": as_relation}


def awkward_table(seed):
    rng = np.random.default_rng(seed)
    z, gaps = rng.normal(size=(8, N)), rng.random(N) < 0.1
    columns = [
        z[0],
        pa.array(np.exp(z[1]), mask=gaps),
        np.float32(np.exp(z[2])),
        pa.array((90 * np.exp(z[3])).astype(int), mask=gaps),
        2**60 + (900 * np.exp(z[4])).astype(int),
        (128 + 20 * z[5]).astype("u1"),
        np.sinh(2 * z[6]),
        z[7] > 0,
        rng.choice(["a", "b"], N),
        pa.array(BERLIN),
        pa.array(rng.choice(["1", "2"], N)).dictionary_encode(),
    ]
    return pa.table(columns, names=rng.permutation(NAMES).tolist())


def columns_of(result):
    if isinstance(result, duckdb.DuckDBPyRelation):
        return result.columns, nw.from_native(result).collect().iter_columns()
    frame = nw.from_native(unbatched(result))
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    return frame.columns, frame.iter_columns()


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(i, marks=pytest.mark.slow) for i in range(1, 12))]
)
def test_every_library_gives_the_same_results(library, seed):
    table = awkward_table(seed)
    X = LIBRARIES[library](table)
    expected, fitted = (Gaussianizer(method="yeo-johnson").fit(x) for x in (table, X))
    for key in ("feature", "status", "pvalue_before", "formula"):
        np.testing.assert_array_equal(fitted.results_[key], expected.results_[key])
    for ours, theirs in ((fitted, expected), (fitted.selector_, expected.selector_)):
        result = ours.transform(X)
        assert type(result) is type(X)
        names, columns = columns_of(result)
        assert names == ours.get_feature_names_out().tolist()
        wanted = columns_of(theirs.transform(table))[1]
        for one, other in zip(columns, wanted, strict=True):
            if other.dtype.is_numeric():
                a, b = (pd.Series(s.to_list(), dtype="Float64") for s in (one, other))
                pd.testing.assert_series_equal(a, b)


def test_duckdb_refuses_a_name_that_is_there_twice():
    with pytest.raises(ValueError, match=r"duplicate.*'x', 'x'"):
        NormalitySelector().fit(duckdb.sql("select 1 as x, 2 as x"))


@pytest.mark.parametrize(
    ("library", "name"),
    [("arrow", "id"), ("batch", "id")]
    + [(one, None) for one in ("arrow", "polars", "polars lazy", "duckdb")],
)
def test_a_stored_index_is_passed_through(library, name):
    index = pd.Index(np.arange(N) ** 2, name=name)
    table = pa.Table.from_pandas(pd.DataFrame({"x": np.exp(Z)}, index=index))
    fitted = Gaussianizer(scale="all").fit(X := LIBRARIES[library](table))
    assert fitted.results_["status"].tolist() == ["ok", "non_numeric"]
    assert list(columns_of(fitted.transform(X))[1])[1].to_list() == index.tolist()
    if library != "duckdb":
        result = normality_test(TRENDING, covariates=X)
        assert result == normality_test(TRENDING, covariates=np.exp(Z))


def test_arrow_results_go_back_to_pandas():
    counts = pd.array((90 * np.exp(Z)).astype(int), "Int64")
    frame = pd.DataFrame(
        {"n": counts, "z": np.sin(np.arange(N))}, index=np.arange(N) ** 2
    )
    table = pa.Table.from_pandas(frame)
    kept = NormalitySelector(untestable="keep").fit_transform(table)
    transformed = Gaussianizer().fit_transform(kept).to_pandas()
    expected = Gaussianizer().fit_transform(frame).astype(float)
    pd.testing.assert_frame_equal(transformed, expected)
    joint = (multivariate.normality_test(x).pvalue for x in (table, frame))
    assert len(set(joint)) == 1
    batch = table.to_batches()[0]
    transformed = Gaussianizer().set_output(transform="pandas").fit_transform(batch)
    assert transformed.columns.tolist() == table.column_names


@pytest.mark.parametrize("library", ["arrow", "arrow-backed", "polars", "unregistered"])
def test_periods_are_not_tested_but_make_a_trend(library):
    table = pa.Table.from_pandas(pd.DataFrame({"month": MONTHS, "z": Z}))
    if library == "unregistered":
        field = pa.field("month", pa.int64(), metadata={"ARROW:extension:name": "a.b"})
        schema = pa.schema([field, table.field("z")])
        table, library = pa.table([MONTHS.asi8, Z], schema=schema), "arrow"
    if library == "polars" and not hasattr(pl, "Extension"):
        pytest.skip("this polars drops extension types")
    X = EAGER[library](table.replace_schema_metadata())
    assert NormalitySelector().fit(X).status_.tolist() == ["non_numeric", "ok"]
    assert_as_covariate(nw.from_native(X)["month"].to_native(), np.arange(N))


def assert_as_covariate(given, expected):
    result, wanted = (normality_test(TRENDING, covariates=c) for c in (given, expected))
    np.testing.assert_allclose(result, wanted, 1e-8)


@pytest.mark.parametrize("library", ORDERED)
@pytest.mark.parametrize("times", [BERLIN, NANOSECONDS], ids=["zone", "nanoseconds"])
def test_times_are_instants(library, times):
    def column(values):
        return ORDERED[library](pa.table({"t": pa.array(values)}))

    assert_as_covariate(column(times), np.arange(N))
    pairs = np.arange(N) // 2
    result, expected = (
        normality_test(TRENDING, "shapiro_wilk", dependence="groups", groups=groups)
        for groups in (column(times[pairs]), pairs)
    )
    assert result == expected


@pytest.mark.parametrize("library", ["pandas", "arrow", "arrow-backed", "dask"])
def test_categories_of_dates_are_dummies(library):
    dates = pd.Categorical(pd.date_range("2024", periods=4)[np.arange(N) % 4])
    table = pa.table({"day": pa.array(dates)})
    assert_as_covariate(ORDERED[library](table), (np.arange(N) % 4).astype(str))


def test_months_periods_and_levels_as_covariates():
    steps, sites = np.arange(N), np.array(["a", "b"] * (N // 2))
    for months in (steps.astype("M8[M]"), steps.astype("m8[Y]"), MONTHS):
        assert_as_covariate(months, steps)
    assert_as_covariate(BERLIN.to_pydatetime().tolist(), steps)
    levels = pd.MultiIndex.from_arrays([sites, MONTHS], names=["same", "same"])
    assert_as_covariate(levels, pd.DataFrame({"site": sites, "step": steps}))
