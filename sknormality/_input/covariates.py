"""Covariates of any type, as the design matrix of a least-squares fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from sknormality._input.containers.table import Table
from sknormality._input.containers.wrap import as_table, promote_vector
from sknormality._input.labels import encode, refuse_column_names
from sknormality._input.values.problems import (
    COMPLEX_NUMBERS,
    MIXED_OBJECTS,
    is_one_of,
)
from sknormality._numerics.least_squares import Projection
from sknormality._support.cache import cached_property
from sknormality._support.typing import (
    BoolArray,
    FloatArray,
    IntArray,
    TableLike,
    VectorLike,
)

#: With one degree of freedom the residuals can only change in size and sign.
MIN_RESIDUAL_DF = 2
_TIMES = date, timedelta, np.datetime64, np.timedelta64
_MICROSECOND = np.timedelta64(1, "us")


@dataclass(frozen=True, eq=False)
class Covariates:
    """Columns of `numbers`, and the codes of each factor; NaN and -1 are missing.

    The intercept, if there is one, is a factor of one level. Any factor implies it.

    `numbers` has shape (n_samples, n_numeric). Each factor, and `weights`, has shape
    (n_samples,).
    """

    numbers: FloatArray
    factors: list[IntArray]
    weights: FloatArray
    #: Of the columns of `numbers`, and of the factors other than the intercept.
    names: Sequence[str] = ()
    factor_names: Sequence[str] = ()
    #: The codes of any groups that the rows are known to come in, by their name. They
    #: are no part of the fit.
    groupings: Mapping[str, IntArray] = field(default_factory=dict)

    @property
    def has_intercept(self) -> bool:
        return bool(self.factors)

    @cached_property
    def is_usable(self) -> BoolArray:
        """Which rows have no missing covariate, and a positive weight."""
        has_levels = np.all([codes >= 0 for codes in self.factors], axis=0)
        return ~np.isnan(self.numbers).any(axis=1) & has_levels & (self.weights > 0)

    @cached_property
    def is_only_an_intercept(self) -> bool:
        columns = [*self.numbers.T, *self.factors]
        usable = (column[self.is_usable] for column in columns)
        return self.has_intercept and all((x == x[:1]).all() for x in usable)

    def take(self, rows: IntArray) -> Covariates:
        factors = [codes[rows] for codes in self.factors]
        return replace(
            self,
            numbers=self.numbers[rows],
            factors=factors,
            weights=self.weights[rows],
            groupings={name: codes[rows] for name, codes in self.groupings.items()},
        )

    def only(self, is_wanted: BoolArray | bool) -> Covariates:
        """Return the covariates with the other rows unusable."""
        return replace(self, weights=self.weights * is_wanted)

    def is_like(self, other: Covariates) -> bool:
        """Tell whether two design matrices have equal values."""
        names = "numbers", "factors", "weights"
        return all(np.array_equal(vars(self)[k], vars(other)[k]) for k in names)

    def projection(self, rows: IntArray) -> Projection:
        """Return the residual projection on some usable rows.

        The projection on all usable rows is cached, since most columns share it.
        """
        if rows.size == np.count_nonzero(self.is_usable):
            return self._whole_projection
        return self._project(rows)

    def errors(self, y: FloatArray) -> FloatArray:
        """Return the scaled residuals of a column, with NaN where it has none.

        Both y and the result have shape (n_samples,).
        """
        rows, residuals = np.flatnonzero(self.is_usable & np.isfinite(y)), np.nan + y
        if rows.size:
            projection = self.projection(rows)
            rows = rows[projection.kept]
            y = y[rows] - y[rows[:1]] * self.has_intercept
            residuals[rows] = projection.errors(y * np.sqrt(self.weights[rows]))
        return residuals

    def classes(self, rank: int) -> IntArray | None:
        """Return each row's class, if the design matrix of this `rank` is one factor.

        It is, however it is coded, if it has only `rank` distinct rows. The classes are
        numbered in the sorted order of those rows.
        """
        if rank < 2 or not np.isfinite(self.numbers).all():
            return None
        # Most designs show in their first rows that they have more distinct ones.
        for rows in slice(4 * rank), slice(None):
            columns = [self.numbers[rows], *(codes[rows] for codes in self.factors)]
            distinct, codes = _distinct_rows(np.column_stack(columns))
            if len(distinct) > rank:
                return None
        return np.argsort(np.lexsort(distinct.T[::-1]))[codes]

    def check_residual_df(self) -> None:
        """Raise if the covariates leave too few residual degrees of freedom."""
        rows = np.flatnonzero(self.is_usable)
        df = self.projection(rows).residual_df if rows.size else 0
        if df < MIN_RESIDUAL_DF:
            raise ValueError(
                "The covariates leave too few residual degrees of freedom to test: "
                f"{rows.size:,} complete rows minus {rows.size - df:,} fitted "
                f"coefficients leave {df}, and at least {MIN_RESIDUAL_DF} are needed. "
                "Use fewer covariates; each distinct value of a text or categorical "
                "column counts as one."
            )

    @cached_property
    def _whole_projection(self) -> Projection:
        return self._project(np.flatnonzero(self.is_usable))

    def _project(self, rows: IntArray) -> Projection:
        subset = self.take(rows)
        return Projection.off(subset.numbers, subset.factors, np.sqrt(subset.weights))


def _distinct_rows(matrix: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct rows in no order, and which of them each row is."""
    matrix = np.add(matrix, 0.0, order="C")  # -0.0 has other bytes than 0.0
    as_bytes = matrix.view(f"V{matrix.itemsize * matrix.shape[1]}")[:, 0]
    _, first, codes = np.unique(as_bytes, return_index=True, return_inverse=True)
    return matrix[first], codes


def read_covariates(
    source: TableLike | VectorLike,
    n_rows: int,
    weights: FloatArray | None = None,
    intercept: bool = True,
    names: Sequence[object] | None = None,
) -> Covariates:
    """Read a vector or table. Times become numbers, and other labels factors.

    `names` take the place of the table's own.
    """
    if isinstance(source, Covariates):
        return source
    refuse_column_names(source, n_rows, "covariates")
    try:
        dense = source.toarray() if sparse.issparse(source) else source
        table = as_table(promote_vector(dense)[0])
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"covariates must be a vector or a table, with a row for each of X. {error}"
        ) from error
    if table.shape[0] != n_rows:
        raise ValueError(
            f"X has {n_rows} rows, but covariates has {table.shape[0]}. Pass one row "
            "of covariates for each row of X."
        )
    columns = [read_covariate(table, j, intercept) for j in range(table.shape[1])]
    is_number = [column.dtype.kind == "f" for column in columns]
    is_factor = [not one for one in is_number]
    numbers, factors = (
        list(compress(columns, is_number)),
        list(compress(columns, is_factor)),
    )
    texts = list(map(str, table.names if names is None else names))
    return Covariates(
        np.reshape(numbers, (len(numbers), n_rows)).T,
        factors + [np.zeros(n_rows, dtype=int)] * intercept,
        np.ones(n_rows) if weights is None else weights,
        list(compress(texts, is_number)),
        list(compress(texts, is_factor)),
    )


def read_covariate(table: Table, j: int, has_intercept: bool) -> np.ndarray:
    """Return floats for a number, and integer codes for a factor."""
    column, name = table.column(j), table.names[j]
    if is_one_of(column.problem, COMPLEX_NUMBERS, MIXED_OBJECTS):
        raise ValueError(
            f"Column {name!r} of covariates cannot be used, since it is "
            f"{column.problem}."
        )
    if not column.problem:
        if np.isinf(column.values).any():
            raise ValueError(
                f"Column {name!r} of covariates has infinite values. Replace them with "
                "NaN to leave their rows out."
            )
        return column.values + (0 if has_intercept else column.offset)
    try:
        labels, codes = encode(table.entries(j))
    except TypeError as error:
        raise ValueError(
            f"Column {name!r} of covariates holds neither numbers nor labels "
            f"({error}). Convert it to numbers or text, or drop it."
        ) from error
    if table.is_categorical(j):
        return codes
    # A period counts as its number, which is all that Arrow keeps of it.
    labels = [getattr(label, "ordinal", label) for label in labels]
    if not all(isinstance(label, _TIMES) or type(label) is int for label in labels):
        return codes
    return np.array([*(_length(label - labels[0]) for label in labels), np.nan])[codes]


def _length(span: Any) -> float:
    """Return microseconds, or the count of units that have no fixed length."""
    if isinstance(span, int):
        return float(span)
    span = np.timedelta64(getattr(span, "asm8", span))  # pandas' has nanoseconds
    if np.datetime_data(span.dtype)[0] in ("Y", "M"):
        return float(span.astype(int))
    whole, rest = divmod(span, _MICROSECOND)
    return float(whole + rest / _MICROSECOND)
