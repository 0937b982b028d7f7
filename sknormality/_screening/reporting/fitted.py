"""What the summaries, the write-up and the report read of a fitted estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.column_keys import ColumnFinder
from sknormality._input.labels import class_name
from sknormality._screening.reporting.details import FitDetails
from sknormality._screening.reporting.phrases import MEAN_METHODS
from sknormality._screening.reporting.results import Results
from sknormality._screening.reporting.text import percent, with_bounds
from sknormality._support.typing import BoolArray, IntArray

_CORRECTIONS = {
    "fdr_bh": "{} false discovery rate",
    "fdr_by": "{} false discovery rate by Benjamini-Yekutieli",
    "holm": "{} level with Holm's correction",
    "bonferroni": "{} level with Bonferroni's correction",
    None: "{} level for each column",
}


@dataclass(frozen=True, eq=False)
class Fitted:
    """A test's or a selector's results, under the names that are to be shown."""

    names: list[str]
    results: Results
    details: FitDetails
    #: The test's usual name, such as "Shapiro-Wilk test", and its statistic's symbol.
    test_name: str
    symbol: str
    #: Whether it is the library's own combination of tests, which has to be explained.
    is_omnibus: bool
    class_results: Results | None = None
    #: The number of columns that were tested, if only some of them are here.
    n_tested_in_all: int | None = None

    @property
    def is_selector(self) -> bool:
        return "non_normal" in self.results

    @property
    def is_tested(self) -> BoolArray:
        return self.results["status"] == "ok"

    @property
    def is_significant(self) -> BoolArray:
        if not self.is_selector:
            return self.results["reject"]
        return self.results["adjusted_pvalue"] <= self.details.rule.alpha

    @property
    def is_flagged(self) -> BoolArray:
        return self.results["non_normal" if self.is_selector else "reject"]

    @property
    def is_corrected(self) -> bool:
        """Whether the adjusted p-values differ from the p-values."""
        return bool(self.details.rule.correction and self.n_tested > 1)

    @property
    def n_tested(self) -> int:
        return self.n_tested_in_all or int(self.is_tested.sum())

    @property
    def has_verdicts(self) -> bool:
        """False also for a pickle from before there were verdicts."""
        if not self.is_selector or self.details.traits.why_no_verdicts:
            return False
        return bool((self.results["verdict_mean"] != "").any())

    @property
    def n_classes(self) -> int:
        if self.class_results is None:
            return 0
        return len(self.class_results["class"]) // len(self.names)

    @property
    def compares_classes(self) -> bool:
        """Whether the verdict for the mean is about Welch's test."""
        return self.details.traits.compares_classes

    @property
    def mean_method(self) -> str:
        """The name of the method that the verdict for the mean is about."""
        return MEAN_METHODS[self.details.traits.mean_method]

    @property
    def is_about_one_mean(self) -> bool:
        return self.details.traits.mean_method == "one_sample"

    @property
    def are_residuals(self) -> bool:
        return self.details.traits.tests_residuals

    def values_of(self, names: str) -> str:
        """Return words for what was tested of the columns that have these `names`."""
        return f"the residuals of {names}" if self.are_residuals else names

    @property
    def criterion(self) -> str:
        """Words for what is significant, such as "5% false discovery rate"."""
        rule = self.details.rule
        text = _CORRECTIONS[rule.correction] if self.is_tested.sum() > 1 else "{} level"
        return text.format(percent(rule.alpha))

    def pvalues(self, adjusted: bool = True) -> list[float]:
        """Return the p-values, with a `Bound` for each that is extrapolated."""
        if adjusted and self.is_selector:
            bounds = self.details.adjusted_bounds
            return with_bounds(self.results["adjusted_pvalue"], bounds)
        return with_bounds(self.results["pvalue"], self.details.bounds)

    def named(self, columns: IntArray | BoolArray) -> list[str]:
        return np.array(self.names, dtype=object)[columns].tolist()

    def of_classes(self, j: int) -> Fitted:
        """Return column j's results as if its classes were the columns."""
        assert self.class_results is not None
        rows = slice(j * self.n_classes, (j + 1) * self.n_classes)
        results = {key: values[rows] for key, values in self.class_results.items()}
        names = [class_name(label) for label in results["class"].tolist()]
        details = self.details.of_classes(j, self.n_classes)
        return replace(
            self, names=names, results=results, details=details, class_results=None
        )

    def position(self, feature: object) -> int:
        """Return the position of a column that is given by name or by position."""
        return ColumnIndex(self.results).position(feature)


class ColumnIndex:
    """Finds a fit's columns, in a time that does not grow with their number."""

    def __init__(self, results: Results) -> None:
        self._names = results["feature"].tolist()
        self._finder = ColumnFinder(self._names)
        self.tested = np.flatnonzero(results["status"] == "ok")

    def position(self, feature: object) -> int:
        k = len(self._names)
        if feature is None and 1 in (k, self.tested.size):
            return self.tested.item() if k > 1 else 0
        if (j := self._finder.find(feature)) is not None:
            return j
        raise ValueError(
            f"feature must be the name of a column, such as {self._names[0]!r}, or a "
            f"position from 0 to {k - 1}; got {feature!r}."
        )
