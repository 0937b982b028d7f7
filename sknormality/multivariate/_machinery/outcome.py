"""Test a table, as a whole or by class, and record the results."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sknormality._input.labels import Classes
from sknormality._input.values.problems import Problem
from sknormality._screening.classes.combination import fisher_combination
from sknormality._support.parallel import single_blas_thread
from sknormality._support.storage import stored_as
from sknormality._support.typing import BoolArray
from sknormality.calibration._distribution import Significance
from sknormality.multivariate._machinery.rounding import Coarseness, inspect_rounding
from sknormality.multivariate._machinery.sample import (
    Columns,
    Untestable,
    WhitenedSample,
    whiten_rows,
)
from sknormality.multivariate._machinery.stand_out import StandOut


@stored_as("tested_statistic")
class TestedStatistic(NamedTuple):
    """A statistic and its p-value. One that is extrapolated is under exp(log_bound)."""

    statistic: float = math.nan
    pvalue: float = math.nan
    log_pvalue: float = math.nan
    log_bound: float = math.nan

    @classmethod
    def of(cls, statistic: float, significance: Significance) -> TestedStatistic:
        log_pvalue = significance.log_pvalue.item()
        bound = (
            max(log_pvalue, significance.log_floor)
            if significance.extrapolated
            else log_pvalue
        )
        return cls(float(statistic), significance.pvalue.item(), log_pvalue, bound)

    @property
    def is_extrapolated(self) -> bool:
        return self.log_bound > self.log_pvalue


#: Gives a sample's statistic and p-value, and those of each named component.
SampleTest = Callable[
    [WhitenedSample], tuple[TestedStatistic, dict[str, TestedStatistic]]
]


@stored_as("joint_outcome")
@dataclass(frozen=True)
class Outcome:
    """The result on one set of rows; `reason` explains a status other than "ok"."""

    status: str
    n_samples: int
    reason: str = ""
    tested: TestedStatistic = field(default_factory=TestedStatistic)
    components: dict[str, TestedStatistic] = field(default_factory=dict)
    stand_out: StandOut | None = None
    coarseness: Coarseness | None = None


@stored_as("joint_results")
@dataclass(frozen=True)
class JointResults:
    """The result on a table, those on its classes, and what was left out."""

    whole: Outcome
    classes: list[tuple[Any, Outcome]]
    names: list[str]
    left_out: dict[str, Problem]
    n_incomplete: int

    @property
    def parts(self) -> list[tuple[str, Outcome]]:
        """The outcomes, with words that say which rows each is of."""
        by_class = [
            (f" in class {label!r}", outcome) for label, outcome in self.classes
        ]
        return by_class or [("", self.whole)]


@dataclass(frozen=True)
class JointProcedure:
    """A multivariate test's settings, and its function that tests one sample."""

    test_sample: SampleTest
    min_samples: int
    ties: str
    seed: int
    alpha: float

    def run(
        self, columns: Columns, names: list[str], classes: Classes | None
    ) -> JointResults:
        """Test the columns jointly, or within each class and combine the p-values.

        `names` are those of all the table's columns, numeric or not.
        """
        parts = []
        with single_blas_thread():
            if classes is None:
                overall = self._test(columns, True)
            else:
                for code, label in enumerate(classes.labels):
                    parts.append((label, self._test(columns, classes.codes == code)))
                overall = _combine([outcome for _, outcome in parts])
        n_incomplete = int(np.isnan(columns.block.values).any(axis=0).sum())
        return JointResults(overall, parts, names, columns.left_out, n_incomplete)

    def _test(self, columns: Columns, is_wanted: BoolArray | bool) -> Outcome:
        """Test the wanted rows that are complete, or say why they cannot be tested.

        `is_wanted` has shape (n_samples,), or is True for all rows.
        """
        sample, coarseness = prepare(
            columns, is_wanted, self.min_samples, self.ties, self.seed
        )
        if isinstance(sample, Untestable):
            return Outcome(sample.status, sample.n, sample.reason)
        # First, since a user's statistic may work in place.
        stand_out = StandOut.of(columns, sample, self.alpha)
        tested, components = self.test_sample(sample)
        return Outcome(
            "ok", sample.rows.size, "", tested, components, stand_out, coarseness
        )


def prepare(
    columns: Columns,
    is_wanted: BoolArray | bool,
    min_samples: int,
    ties: str,
    seed: int,
) -> tuple[WhitenedSample | Untestable, Coarseness | None]:
    """Whiten the wanted rows, after jittering them if that is asked for."""
    sample = whiten_rows(columns, is_wanted, min_samples)
    if isinstance(sample, Untestable):
        return sample, None
    coarseness, jittered = inspect_rounding(columns, sample, ties, seed)
    if jittered is not None:
        sample = whiten_rows(jittered, is_wanted, min_samples)
    return sample, coarseness


def _combine(outcomes: list[Outcome]) -> Outcome:
    """Combine the testable classes by Fisher's method."""
    statuses = {outcome.status for outcome in outcomes}
    # As for columns: an infinite value spoils the whole, and a small class does not.
    status = next(s for s in ("infinite", "ok", "singular", "too_few") if s in statuses)
    if status != "ok":
        reason = next(
            outcome.reason for outcome in outcomes if outcome.status == status
        )
        return Outcome(status, sum(outcome.n_samples for outcome in outcomes), reason)
    usable = [outcome for outcome in outcomes if outcome.status == "ok"]
    logs = np.array([(one.tested.log_pvalue, one.tested.log_bound) for one in usable])
    log_pvalue, log_bound = fisher_combination(
        logs, np.ones(logs.shape, dtype=bool)
    ).tolist()
    chi_square = -2 * float(logs[:, 0].sum())
    tested = TestedStatistic(chi_square, math.exp(log_pvalue), log_pvalue, log_bound)
    return Outcome("ok", sum(outcome.n_samples for outcome in usable), tested=tested)
