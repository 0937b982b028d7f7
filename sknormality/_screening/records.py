"""The frozen records that go into `screen`, and that each of its stages returns.

Throughout, k is the number of columns, and an array has the shape (k,) unless its
comment says otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from sknormality._input.bad_reads import describe_bad_read
from sknormality._input.containers.table import Table
from sknormality._model_checks.assess import ModelAssessment
from sknormality._support.cache import cached_property
from sknormality._support.messages import Message
from sknormality._support.records import ColumnRecord, repeated
from sknormality._support.storage import stored_as
from sknormality._support.typing import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
    StrArray,
)
from sknormality._support.verdicts import NOT_TESTED
from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._models.independent import IndependentNormals
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Statistic

PURPOSES = ("mean", "variance", "limits")


# What is asked for.


@dataclass(frozen=True)
class TestSpec:
    """A test's checked parameters, which are all that screening needs of it."""

    statistic: Statistic
    settings: Settings
    alpha: float
    ties: str
    #: `choose_design` turns these two into a `SamplingDesign`.
    dependence: str | None
    censoring: str | None
    #: Whether the results need the p-value of each test that the statistic combines.
    reports_components: bool = True

    @property
    def independent_model(self) -> NullModel:
        """The null model of independent normal values."""
        return IndependentNormals(self.statistic.known)

    @property
    def jitter_seed(self) -> int | None:
        """The seed with which to spread tied values, or None to keep them."""
        return self.settings.seed if self.ties == "jitter" else None

    def calibrate(self, n: int) -> Calibration[NullDistribution]:
        """Return the null distribution for `n` independent values."""
        return calibrate(self.statistic, self.independent_model, n, self.settings)

    @property
    def n_reported_components(self) -> int:
        return len(self.statistic.parts) * self.reports_components

    def quiet(self) -> TestSpec:
        """Return the same test without progress bars."""
        return replace(self, settings=replace(self.settings, verbose=False))


@stored_as("selection_rule")
@dataclass(frozen=True)
class SelectionRule:
    """When a selector flags a column; its parameters of the same names."""

    alpha: float
    correction: str | None = None
    min_effect: float = 0.0
    purpose: str | None = None
    diagnose: bool = True


@stored_as("design_traits")
@dataclass(frozen=True)
class DesignTraits:
    """What the later stages and the summaries need to know of a sampling design."""

    #: Why the verdicts do not apply, as a clause after "because"; empty if they do.
    why_no_verdicts: str = ""
    #: Whether the tested values are residuals, and not the columns themselves.
    tests_residuals: bool = False
    #: Whether it matters which row a value is in, so that a column cannot be sorted.
    uses_rows: bool = False
    #: Whether different rows, and so different classes, are independent.
    has_independent_rows: bool = True
    #: The code of what to suggest for columns that follow their row order.
    row_order_remedy: str = "set_dependence"
    #: The method that the verdict for the mean is about: "one_sample", "slopes",
    #: "welch_t" or "welch_anova".
    mean_method: str = "one_sample"
    #: Pairs of a cause and the code of advice that replaces the usual one on it.
    advice_by_cause: tuple[tuple[str, str], ...] = ()
    #: If the columns are called "residuals": the name of the target that each is of.
    targets: tuple[str, ...] = ()

    @property
    def compares_classes(self) -> bool:
        return self.mean_method in ("welch_t", "welch_anova")


# Stage 1: prepare the samples.


class Shapes(Enum):
    """Which columns get their `Findings`.

    But for `NONE`, all get those that the verdicts need. The rest are for:
    """

    NONE = auto()
    #: Those that look non-normal.
    WHERE_NEEDED = auto()
    #: Those that are no small sample.
    IF_LARGE = auto()
    ALL = auto()


class EarlyStopping(NamedTuple):
    """How to stop a simulation once its columns' p-values are settled."""

    #: Whether many columns are likely to share it, and so its sampling error.
    is_widely_shared: bool = False
    #: Whether the null model is exact, and not estimated from the column.
    is_exact: bool = False


@dataclass(frozen=True)
class ColumnNull:
    """A column's null model, where that is not the one of independent values."""

    model: NullModel
    #: None simulates in full. So does any calibration other than the default one.
    stopping: EarlyStopping | None = None


class Description(NamedTuple):
    """What a design says of a fit."""

    #: What was tested, and what the p-values allow for, in words fit for a paper.
    notes: tuple[str, ...] = ()
    #: What only a summary says, since it is about the program.
    hints: tuple[str, ...] = ()


@dataclass(frozen=True)
class Caution:
    """A warning about a column."""

    #: None makes it a note in the summary alone.
    category: type[Warning] | None
    message: Message


@stored_as("data_error")
@dataclass(frozen=True)
class DataError:
    """Values of a column that are likely not what they seem, and what to do."""

    advice: Message
    #: With a cause, these replace the column's own. It then has no transform and no
    #: verdict of "safe", as both would be about the wrong values.
    cause: str = ""
    departure: Message | None = None


@stored_as("departure")
@dataclass(frozen=True, eq=False)
class Departure:
    """How a column differs from a normal one."""

    #: What was found, with the main cause first.
    parts: tuple[Message, ...]
    #: By class: the name of the least normal class, or "" if it takes all of them to
    #: show the departure.
    in_class: str | None = None
    #: For the part "outliers": their number, and the farthest three or fewer. These
    #: differ by column, while thousands of columns can share the `parts`.
    n_outliers: int = 0
    farthest: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Findings(ColumnRecord):
    """What the sorted values show of each column's shape. Values are in its units."""

    minimum: FloatArray
    #: (k, 2): the distance from the mean to each end, in standard deviations.
    extreme_z: FloatArray
    n_beyond_3_sd: IntArray
    #: Whether the column is a counter, a year or an identifier.
    is_index: BoolArray

    #: Whether the fields below were computed. They are skipped for a column that
    #: looks normal, which then has no outliers or spikes.
    is_described: BoolArray
    n_outliers: IntArray
    #: (k, 3): the farthest distinct outliers, and then NaN.
    outliers: FloatArray
    #: (k, 2): the smallest and the largest value that is no outlier; NaN without any.
    fences: FloatArray
    #: (k, 2) each, for up to two spikes. An end is -1 at the minimum, 1 at the
    #: maximum and 0 elsewhere.
    spike_values: FloatArray
    spike_shares: FloatArray
    spike_ends: IntArray
    #: Whether the spikes are the main departure. The shape is then that of the rest.
    spike_leads: BoolArray
    #: Whether the column looks like a normal one that is censored at its spikes.
    is_censored_normal: BoolArray
    #: The number of distinct values of a discrete column, and 0 for the others.
    n_discrete_values: IntArray
    #: Whether its values are evenly spaced on the log scale, as titres are.
    is_geometric: BoolArray
    n_modes: IntArray
    #: (k, 2): the main and the lesser departure, as from `describe_shape`.
    shape: IntArray
    effect_size: FloatArray
    effect_size_without_outliers: FloatArray
    effect_size_without_spikes: FloatArray
    #: (k, transforms): after each of `TRANSFORMS`, or NaN where it was not tried.
    effect_sizes_after: FloatArray
    #: The same for the values that are no outliers, in the columns that have any.
    effect_sizes_after_without_outliers: FloatArray
    #: A transform that was chosen for all the classes, which may be "", and the effect
    #: size after it. None and NaN where it is still to be named.
    transform: ObjectArray
    effect_size_after: FloatArray
    #: (k, bounds) each: those of `find_bounds`, and the effect size after the transform
    #: that each stands for.
    bounds: FloatArray | None = None
    effect_sizes_after_bounds: FloatArray | None = None

    @property
    def outliers_lead(self) -> BoolArray:
        """Whether outliers make up over half of the squared effect size."""
        return self.effect_size_without_outliers**2 < self.effect_size**2 / 2


@dataclass(frozen=True, eq=False)
class Assessment(ColumnRecord):
    """Conclusions about the columns that take the place of those for one sample."""

    #: (k, purposes): codes, with `NOT_TESTED` where the one-sample rule applies.
    verdicts: IntArray
    #: A tuple of `Message`. They replace the advice on an unsafe mean.
    advice: ObjectArray

    @classmethod
    def blank(cls, k: int) -> Assessment:
        return cls(np.full((k, len(PURPOSES)), NOT_TESTED), repeated((), k))


@dataclass(frozen=True, eq=False)
class PreparedSamples(ColumnRecord):
    """Each column, reduced to what the later stages need, so that it is read once."""

    status: StrArray
    #: A `Problem`, where the status does not say all of why a column is untested.
    problem: ObjectArray
    n_samples: IntArray
    n_missing: IntArray
    n_distinct: IntArray
    #: (k, components): the statistic, or the statistics that it combines.
    components: FloatArray
    effect_size: FloatArray
    #: The standard deviation with the divisor n.
    std: FloatArray
    skewness: FloatArray
    kurtosis: FloatArray
    #: The factor by which the values beyond 3 standard deviations widen those limits.
    widening: FloatArray
    #: The resolution of a rounded column in standard deviations, and else 0.
    resolution: FloatArray
    serial_correlation: FloatArray
    #: Whether the values follow their row order by more than the design allows for.
    follows_order: BoolArray
    #: The number of coefficients that were fitted to get residuals.
    n_coefficients: IntArray
    #: A `ColumnNull`, or None for the null distribution of independent values.
    null: ObjectArray
    #: A `Caution` or None.
    caution: ObjectArray
    #: A `DataError` or None.
    data_error: ObjectArray
    #: None unless the columns are to be diagnosed.
    findings: Findings | None
    assessment: Assessment | None = None
    #: For the residuals of a model that is to be diagnosed: what its checks say.
    model: ModelAssessment | None = None
    #: Figures that only this design has, by their keys in `results_`.
    design_results: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def is_tested(self) -> BoolArray:
        return self.status == "ok"

    @property
    def sizes(self) -> IntArray:
        """The number of values in each tested column, and 0 for the others."""
        return self.n_samples * self.is_tested

    def with_findings(self, **fields: Any) -> PreparedSamples:
        """Return a copy with some of the findings replaced, if there are findings."""
        if self.findings is None:
            return self
        return replace(self, findings=replace(self.findings, **fields))


def columns_by_size(sizes: IntArray) -> list[tuple[int, IntArray]]:
    """Return each sample size above 0, ascending, with the columns that have it."""
    columns = sizes.nonzero()[0]
    sizes = sizes[columns]
    if sizes.size and (sizes == sizes[0]).all():
        return [(sizes.item(0), columns)]
    distinct = sorted(set(sizes.tolist()))
    order = np.argsort(sizes, kind="stable")
    starts = np.searchsorted(sizes[order], distinct)
    return list(zip(distinct, np.split(columns[order], starts)[1:], strict=True))


# Stage 2: test them.


@dataclass(frozen=True, eq=False)
class TestResults(ColumnRecord):
    """Each column's statistic and p-value, which are NaN if it was not tested."""

    statistic: FloatArray
    pvalue: FloatArray
    log_pvalue: FloatArray
    #: Whether the p-value lies beyond what was simulated or tabulated.
    extrapolated: BoolArray
    #: The log p-value; where it is extrapolated, the bound that it is known to obey.
    log_bound: FloatArray
    #: (k, parts): the p-value of each test that the statistic combines.
    component_pvalues: FloatArray
    #: The `NullDistribution` of a column that has a `ColumnNull`, and else None.
    null_distribution: ObjectArray


# Stage 3: adjust the p-values.


@dataclass(frozen=True, eq=False)
class AdjustedPValues(ColumnRecord):
    """The p-values after the correction for testing many columns."""

    pvalue: FloatArray
    #: What an extrapolated one is known to be under, and NaN for the others.
    bound: FloatArray
    is_significant: BoolArray


# Stage 4: diagnose.


@dataclass(frozen=True, eq=False)
class Diagnosis(ColumnRecord):
    """Which columns are flagged, whether that matters, why, and what to do."""

    is_flagged: BoolArray
    #: (k, purposes): codes, as in `VERDICTS`.
    verdicts: IntArray
    #: These are empty, None or NaN for a column that is not flagged.
    cause: StrArray
    #: A `Departure`.
    departure: ObjectArray
    transform: StrArray
    effect_size_after: FloatArray
    #: A tuple of `Message` for each column, flagged or not, as from `advise`.
    advice: ObjectArray


# All four together.


@dataclass(frozen=True, eq=False)
class ClassScreenings:
    """The screening of each class of rows."""

    labels: Sequence[Any]
    #: With an entry for each column and class: all the classes of the first column,
    #: then those of the second, and so on. `split_by_class` takes its arrays apart.
    each: Screening
    #: For each column, the position of the class with the smallest p-value.
    least_normal: IntArray
    #: For each column, the class that its departure is of, or -1 if it is of several.
    in_class: IntArray
    #: The number of outliers in all its classes.
    n_outliers: IntArray
    #: Whether its transform evens the spread of the classes, and makes them more
    #: normal.
    evens_spread: BoolArray
    makes_normal: BoolArray

    def split(self, entries: np.ndarray) -> np.ndarray:
        return split_by_class(entries, len(self.labels))


def split_by_class(entries: np.ndarray, n_classes: int) -> np.ndarray:
    """Reshape an array with an entry for each column and class to (classes, k, ...)."""
    by_column = entries.reshape(
        len(entries) // n_classes, n_classes, *entries.shape[1:]
    )
    return np.ascontiguousarray(by_column.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Screening:
    """What `screen` returns. Without a rule, it stops after the second stage."""

    table: Table
    test: TestSpec
    rule: SelectionRule | None
    traits: DesignTraits
    description: Description
    samples: PreparedSamples
    results: TestResults
    adjusted: AdjustedPValues | None = None
    diagnosis: Diagnosis | None = None
    classes: ClassScreenings | None = None

    @cached_property
    def bad_read(self) -> str:
        """What to do if the table looks like a file that was read badly, or ""."""
        return describe_bad_read(self.table, self.samples.problem)
