"""The values that were tested, which are what a picture has to show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sknormality._base.reports import details_of
from sknormality._base.test import BaseNormalityTest, spec_of
from sknormality._input.containers.table import Table
from sknormality._input.estimator import validate_table
from sknormality._input.values.numbers import Column
from sknormality._screening.designs.base import SamplingDesign
from sknormality._screening.designs.choose import choose_design, needs_groups
from sknormality._screening.findings.transforms import apply_transform
from sknormality._screening.records import Screening
from sknormality._support.typing import BoolArray
from sknormality.feature_selection._selector import FitPlan, NormalitySelector
from sknormality.residuals._check import ResidualCheck, residuals_of


class Tested(NamedTuple):
    """`column` takes a position and a transform or "", and gives None if unknown."""

    column: Callable[[int, str], Column | None]
    n_rows: int

    @classmethod
    def of_fit(cls, plan: FitPlan, screening: Screening) -> Tested:
        """By class, a column is shown by its least normal class."""

        def column(j: int, transform: str) -> Column:
            is_shown: BoolArray | bool = True
            if plan.classes and screening.classes:
                is_shown = plan.classes.codes == screening.classes.least_normal[j]
            return read_tested(plan.table, plan.design, j, transform, is_shown)

        return cls(column, plan.table.shape[0])

    @classmethod
    def of_estimator(
        cls,
        estimator: Any,
        screener: NormalitySelector | BaseNormalityTest,
        X: Any,
        covariates: Any,
    ) -> Tested:
        """Read other rows as a fitted estimator did, by its selector or test."""
        if has_residuals(estimator):
            return cls.of_residuals(estimator)
        table = validate_table(estimator, X, reset=False)
        if details_of(screener).traits.tests_residuals != (covariates is not None):
            raise ValueError(
                "The estimator tested residuals: pass its covariates= too."
                if covariates is None
                else "The estimator was fitted without covariates, so pass none."
            )
        if covariates is not None and hasattr(screener, "class_results_"):
            raise ValueError(
                "Each class has its own fit, and this display has no classes. Use "
                "report(X, y, covariates=covariates, by_class=True)."
            )
        test = screener.test_ if isinstance(screener, NormalitySelector) else screener
        spec = spec_of(test)
        if needs_groups(spec.dependence):  # which a display is not given
            spec = replace(spec, dependence=None)
        design = choose_design(spec, table, None, covariates)
        return cls(partial(read_tested, table, design), table.shape[0])

    @classmethod
    def of_residuals(cls, check: ResidualCheck) -> Tested:
        def column(j: int, transform: str) -> Column | None:
            return residuals_of(check, j, transformed=bool(transform))

        return cls(column, len(check.residuals_))


def has_residuals(estimator: object) -> bool:
    """Tell the result of `check_residuals`, unless it was fitted again to a table."""
    return isinstance(estimator, ResidualCheck) and hasattr(estimator, "residuals_")


def read_tested(
    table: Table,
    design: SamplingDesign,
    j: int,
    transform: str = "",
    is_shown: BoolArray | bool = True,
) -> Column:
    """Ask the design what it tests of some rows of column j, after any transform."""
    column = table.column(j)
    values = np.where(np.isfinite(column.values) & is_shown, column.values, np.nan)
    if transform:
        column = Column(apply_transform(transform, values + column.offset))
    else:
        column = column._replace(values=values)
    return design.tested_values(column)
