"""Type aliases shared by the package."""

from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.floating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]
StrArray = NDArray[np.str_]
ObjectArray = NDArray[np.object_]
Tail = Literal["upper", "lower", "both"]
RandomState = int | np.random.RandomState | np.random.Generator | None

# pandas, polars, PyArrow, Dask and DuckDB are optional, so their classes cannot be
# named here. These aliases tell the reader what is meant, and mypy does not check them.
#: A user's 2-D input: an array, nested lists, or an eager or lazy data frame.
TableLike: TypeAlias = Any
#: A user's 1-D input: an array, a list, a series, or a table of one column.
VectorLike: TypeAlias = Any
#: A table in its library's own class, and not wrapped by narwhals or as a `Table`.
NativeTable: TypeAlias = Any
#: The same for one column.
NativeSeries: TypeAlias = Any
#: A float for a scalar argument, and otherwise an array of the argument's shape.
FloatOrArray: TypeAlias = Any
#: A scikit-learn estimator, a pipeline or a search, or any object with `predict`.
SklearnModel: TypeAlias = Any
#: What `fit()` of a statsmodels model returns. statsmodels is never imported.
StatsmodelsResult: TypeAlias = Any
#: The `model` attribute of such a result, which holds the data.
StatsmodelsModel: TypeAlias = Any


class Distribution(Protocol):
    """The methods of a frozen SciPy distribution that p-values need."""

    def logsf(self, x: ArrayLike, /) -> FloatArray: ...

    def logcdf(self, x: ArrayLike, /) -> FloatArray: ...

    def isf(self, p: ArrayLike, /) -> FloatArray: ...

    def ppf(self, p: ArrayLike, /) -> FloatArray: ...


class FrozenDistribution(Distribution, Protocol):
    """A SciPy distribution with its parameters set, such as ``stats.gamma(4)``."""

    def cdf(self, x: ArrayLike, /) -> FloatArray: ...

    def rvs(
        self, size: int | tuple[int, ...] = ..., random_state: RandomState = ...
    ) -> FloatArray: ...

    def __getattr__(self, name: str) -> Any:
        """SciPy's other methods, such as `mean`."""
