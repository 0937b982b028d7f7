import pandas as pd
import polars as pl
import pytest

from sknormality import clear_cache
from tests.helpers import CountingTest

FRAME_MAKERS = {
    "pandas": pd.DataFrame,
    "nullable": lambda data: pd.DataFrame(data).convert_dtypes(),
    "arrow": lambda data: pd.DataFrame(data).convert_dtypes(dtype_backend="pyarrow"),
    "polars": lambda data: pl.DataFrame(data, nan_to_null=True),
}


@pytest.fixture(params=FRAME_MAKERS)
def make_frame(request):
    """Build a frame from a dict of columns, once for each kind of frame."""
    return FRAME_MAKERS[request.param]


@pytest.fixture
def counting():
    """The class `CountingTest`, with an empty record and empty caches."""
    clear_cache()
    CountingTest.batches.clear()
    return CountingTest
