"""Data frames for the tests of all estimators."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import polars.testing

from tests.helpers import normal


def mixed_frame(make_frame):
    frame = make_frame(
        {
            "zip": [f"{2139 + 7 * i:05}" for i in range(40)],
            "skewed": np.float32(np.exp(2 * normal(40))),
            "flag": normal(40) > 0,
            "größe 身長": normal(40),
            "day": [dt.datetime(2020, 1, 1 + i % 28) for i in range(40)],
            "wait": [dt.timedelta(i) for i in range(40)],
            "town": ["Köln", None] * 20,
            "grade": np.arange(40) % 7,
        }
    )
    if isinstance(frame, pl.DataFrame):
        return frame.with_columns(pl.col("grade").cast(str).cast(pl.Categorical))
    return frame.astype({"grade": "category"}).set_axis(range(100, 20, -2))


def assert_same_frame(actual, expected):
    module = pd.testing if isinstance(expected, pd.DataFrame) else polars.testing
    module.assert_frame_equal(actual, expected)
