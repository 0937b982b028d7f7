"""A whole test as a value, which is all that screening needs of an estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from sknormality._input.containers.table import Table
from sknormality._screening.samples.piles import SIDES
from sknormality._screening.samples.rows import DEPENDENCES, Rows, read_rows
from sknormality._support.validation import check_option
from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Statistic

_NOT_FOR_DEPENDENT_ROWS = {
    "limit": "the limit laws are those of independent rows",
    "deep": "each column's null is estimated, too roughly to give its far tail",
}


@dataclass(frozen=True)
class Procedure:
    """What to compute, what to compare it with, and how. Workers get a copy."""

    statistic: Statistic
    model: NullModel
    settings: Settings
    ties: str = "keep"
    diagnoses: bool = False
    #: If not, the shapes of columns that look normal are left until one is flagged.
    diagnoses_all: bool = False
    dependence: str | None = None
    censoring: str | None = None
    #: Those of one table, unless they are independent and have no covariates. Each
    #: column's null then comes from them, and not from `model`.
    rows: Rows | None = None
    #: Each column's own null model, in place of `model`, if the caller knows them.
    models: Sequence[NullModel] = ()
    #: Whether the columns are a model's residuals, to which no transform applies.
    are_residuals: bool = False
    #: Advice that stands in for each cause's own, if the caller knows better.
    advice: str = ""
    #: Why the values say nothing of the three purposes, if the caller knows a reason.
    no_verdicts: str = ""

    def __post_init__(self) -> None:
        check_option("dependence", self.dependence, DEPENDENCES)
        if (
            self.dependence
            and (method := self.settings.method) in _NOT_FOR_DEPENDENT_ROWS
        ):
            raise ValueError(
                f"calibration={method!r} cannot be used with dependence="
                f"{self.dependence!r}: {_NOT_FOR_DEPENDENT_ROWS[method]}. Use 'auto' "
                "or 'simulate'."
            )
        if self.censoring is not None:
            self._check_censoring()

    def given(self, table: Table, groups: Any, covariates: Any) -> Procedure:
        """Return the procedure for the rows of one table."""
        if covariates is not None:
            self._check_fit_for_residuals()
        rows = read_rows(self.dependence, table, groups, covariates)
        return self if rows is None else replace(self, rows=rows, diagnoses_all=True)

    @property
    def are_errors(self) -> bool:
        return self.are_residuals or bool(self.rows and self.rows.covariates)

    @property
    def why_no_verdicts(self) -> str:
        if self.censoring:
            return "they are for values that are not censored"
        return "they are for independent rows" if self.dependence else self.no_verdicts

    def quiet(self) -> Procedure:
        return replace(self, settings=replace(self.settings, verbose=False))

    def calibrate(self, n: int) -> Calibration[NullDistribution]:
        return calibrate(self.statistic, self.model, n, self.settings)

    def _check_censoring(self) -> None:
        check_option("censoring", self.censoring, SIDES)
        dependence, is_limit = self.dependence, self.settings.method == "limit"
        clashes = {
            f"{dependence=}: its null is for independent rows": dependence,
            "covariates: least squares would take the limit for a value": self.rows,
            "a model's residuals, which have no common limit": self.are_residuals,
            "calibration='limit': those laws are for whole samples": is_limit,
            "a known loc or scale: it fits both": self.statistic.known != (None, None),
        }
        for reason in compress(clashes, clashes.values()):
            raise ValueError(
                f"censoring={self.censoring!r} cannot be used with {reason}."
            )

    def _check_fit_for_residuals(self) -> None:
        if self.settings.method == "limit":
            raise ValueError(
                "calibration='limit' cannot be used with covariates: the limit laws "
                "are for independent values, which residuals are not. Use 'auto'."
            )
        if self.statistic.known[0]:
            raise ValueError(
                f"loc={self.statistic.known[0]!r} cannot be used with covariates: "
                "least-squares errors have mean 0. Use loc=None."
            )
