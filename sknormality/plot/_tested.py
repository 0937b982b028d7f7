"""The values that were tested, which are what a picture has to show."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sknormality._base.test import details_of
from sknormality._input.containers.table import Table
from sknormality._input.covariates import Covariates
from sknormality._input.estimator import validate_table
from sknormality._input.values.numbers import Column
from sknormality._screening.diagnosis.transforms import apply_transform
from sknormality._screening.samples.rows import read_rows
from sknormality._screening.screen import Screened


class Tested(NamedTuple):
    """`column` takes a place and a transform or "". It gives None if it cannot tell."""

    column: Callable[[int, str], Column | None]
    n_rows: int

    @classmethod
    def of(cls, screened: Screened) -> Tested:
        """By class, a column is shown by its least normal class."""
        request, decision, _ = screened
        rows = request.rule.procedure.rows

        def column(j: int, transform: str) -> Column:
            is_shown = rows.is_usable if rows else True
            if request.classes and decision.worst is not None:
                is_shown = is_shown & (request.classes.codes == decision.worst[j])
            design = rows.covariates if rows else None
            return read_tested(request.table, design, j, transform, is_shown)

        return cls(column, request.table.shape[0])

    @classmethod
    def of_estimator(
        cls, estimator: Any, screened: Any, X: Any, covariates: Any
    ) -> Tested:
        """Read other rows as a fitted estimator did, whose results `screened` has."""
        if hasattr(estimator, "residuals_"):
            return cls.of_residuals(estimator)
        table = validate_table(estimator, X, reset=False)
        if details_of(screened).notes.are_errors != (covariates is not None):
            raise ValueError(
                "The estimator tested residuals: pass its covariates= too."
                if covariates is None
                else "The estimator was fitted without covariates, so pass none."
            )
        if covariates is not None and hasattr(screened, "class_results_"):
            raise ValueError(
                "Each class has its own fit, and this display has no classes. Use "
                "report(X, y, covariates=covariates, by_class=True)."
            )
        rows = read_rows(None, table, None, covariates)
        return cls(
            partial(read_tested, table, rows.covariates if rows else None),
            table.shape[0],
        )

    @classmethod
    def of_residuals(cls, check: Any) -> Tested:
        return cls(partial(_residuals, check), len(check.residuals_))


def read_tested(
    table: Table,
    design: Covariates | None,
    j: int,
    transform: str = "",
    is_shown: Any = True,
) -> Column:
    column = table.column(j)
    values = np.where(np.isfinite(column.values) & is_shown, column.values, np.nan)
    if transform:
        column = Column(values := apply_transform(transform, values + column.offset))
    return Column(design.errors(values)) if design else column._replace(values=values)


def _residuals(check: Any, j: int, transform: str) -> Column | None:
    values = details_of(check).residuals_after if transform else check.residuals_
    return None if values is None else Column(values.reshape(len(values), -1)[:, j])
