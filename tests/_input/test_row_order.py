"""A lazy frame's rows line up with a second input, or the frame is refused."""

import itertools

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    ShapiroWilkTest,
    multivariate,
    normality_test,
)
from sknormality._input.containers import table
from tests.helpers import normal

N, COLUMNS = 120, ["a", "b"]
CLASSES = np.arange(N) % 3
LEFT = pd.DataFrame(normal(N, 2) + 9 * CLASSES[:, None], columns=COLUMNS).assign(
    key=np.arange(N)
)
RIGHT = pd.DataFrame({"key": np.arange(N), "y": CLASSES.astype(str), "c": CLASSES})
UNSTABLE = "row order is not stable"


def shuffled(engine):
    if engine == "polars":
        return pl.from_pandas(LEFT.merge(RIGHT)).lazy().unique("key")
    left, right = (dd.from_pandas(one, npartitions=3) for one in (LEFT, RIGHT))
    return left.merge(right, on="key")


def pick(frame, columns):
    return frame.select(columns) if isinstance(frame, pl.LazyFrame) else frame[columns]


def by_class(X, y, **given):
    selector = NormalitySelector("shapiro_wilk", by_class=True)
    return selector.set_params(test__n_resamples=199).fit(X, y, **given).effect_sizes_


@pytest.mark.parametrize("engine", ["polars", "dask"])
def test_an_unstable_order_is_refused(engine):
    X, y = pick(shuffled(engine), COLUMNS), RIGHT[["y"]]
    other = (
        dd.from_pandas(y, npartitions=3) if engine == "dask" else pl.LazyFrame(dict(y))
    )
    for call in (
        lambda: by_class(X, CLASSES),
        lambda: by_class(X, other),
        lambda: Gaussianizer(NormalitySelector(by_class=True)).fit(X, CLASSES),
        lambda: ShapiroWilkTest(dependence="groups").fit(X, groups=CLASSES),
        lambda: normality_test(X, covariates=CLASSES),
        lambda: normality_test(X, dependence="serial"),
        lambda: multivariate.HenzeZirklerTest(by_class=True).fit(
            LEFT[COLUMNS], pick(shuffled(engine), "y")
        ),
    ):
        with pytest.raises(ValueError, match=UNSTABLE):
            call()


@pytest.mark.parametrize("engine", ["polars", "dask"])
def test_lazy_inputs_of_the_same_frame_line_up(engine, monkeypatch):
    if engine == "polars" and pl.__version__.startswith("1.20"):
        pytest.skip("it shares no work between queries, so they are refused")
    monkeypatch.setattr(table, "_LOADED_VALUES", N)  # a query for each column
    frame = shuffled(engine)
    others = ["key", "y", "c"]
    X = frame.drop(others) if engine == "polars" else frame.drop(columns=others)
    from_lazy = by_class(X, pick(frame, "y"), covariates=pick(frame, ["key"]))
    expected = by_class(LEFT[COLUMNS], CLASSES, covariates=LEFT["key"])
    np.testing.assert_allclose(from_lazy, expected)


@pytest.mark.parametrize(
    "engine", ["polars", pytest.param("dask", marks=pytest.mark.slow)]
)
def test_a_sort_fixes_the_order(engine):
    frame = shuffled(engine)
    frame = frame.sort("key") if engine == "polars" else frame.set_index("key")
    np.testing.assert_array_equal(
        by_class(pick(frame, COLUMNS), CLASSES), by_class(LEFT[COLUMNS], CLASSES)
    )


def test_an_order_that_changes_between_pieces_is_refused():
    readings = itertools.count()
    lazy = pl.LazyFrame(dict(LEFT[COLUMNS])).map_batches(
        lambda rows: rows.reverse() if next(readings) > 2 else rows
    )
    with pytest.raises(ValueError, match=UNSTABLE):
        by_class(lazy, CLASSES)


def test_a_lazy_y_of_another_length_is_refused():
    with pytest.raises(ValueError, match="120 rows, but y has 2"):
        by_class(pl.LazyFrame(dict(LEFT)), pl.LazyFrame({"y": [0, 1]}))
