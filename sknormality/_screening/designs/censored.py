"""Independent rows, of which some are only known to lie beyond a detection limit.

A censored column is completed with quantiles of the normal distribution that is fitted
to it, and compared with normal samples that were censored and completed alike.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sknormality._input.containers.table import Block
from sknormality._input.values.problems import (
    Problem,
)
from sknormality._numerics.censoring import CensoredCounts, complete, fit_censored
from sknormality._numerics.effect_size import effect_against
from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import skewness_and_kurtosis, standardize
from sknormality._screening.designs.base import BlockContext, IndependentDesign
from sknormality._screening.findings.data_errors import with_codes
from sknormality._screening.findings.repeats import is_discrete
from sknormality._screening.findings.transforms import uncensored_effects_after
from sknormality._screening.records import (
    Caution,
    ColumnNull,
    DataError,
    Description,
    DesignTraits,
    EarlyStopping,
    PreparedSamples,
    TestResults,
    TestSpec,
)
from sknormality._screening.values.rounding import find_rounding, is_rounded
from sknormality._screening.values.sorted_columns import (
    DistinctValues,
    column_status,
    has_repeats,
    tied_ends,
)
from sknormality._support.messages import message
from sknormality._support.random import derive_seed
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._models.censored import CensoredNormals

#: For each value of `censoring`, whether the lower and the upper end are censored.
SIDES = {"left": (True, False), "right": (False, True), "both": (True, True)}
TOO_FEW_UNCENSORED = Problem("too_few_uncensored", "too few values inside the limits")

_CHEAP_SIMULATION = 200  # in values of a typical statistic; it is then run in full
# Of normal samples, 1 in 3,000 lack values next to a limit where this many are due.
_MAX_MISSING_IN_GAP = 8
# Beyond a second limit lie at most this share of the values that lie as near inside it.
_MAX_THINNING = 0.7
# It is this many times as frequent as any other value, of which there are this many.
_MIN_SPIKE_RATIO, _MIN_OTHER_VALUES = 4, 15
_LARGEST = np.finfo(float).max


@dataclass(frozen=True)
class CensoredDesign(IndependentDesign):
    """Values that are tied at a column's end lie at or beyond that end."""

    #: One of `SIDES`.
    side: str

    @property
    def traits(self) -> DesignTraits:
        on_spike = "uncensored_spike" if self.side == "both" else "spike_or_other_limit"
        return DesignTraits(
            why_no_verdicts="those methods assume that no value is censored",
            advice_by_cause=(("spike", on_spike),),
            row_order_remedy="none_with_censoring",
        )

    @property
    def tests_recorded_values(self) -> bool:
        return False

    def detection_limits(self, ends: FloatArray) -> FloatArray:
        """Return the two limits given a column's `tied_ends`, with NaN for none."""
        return np.where(SIDES[self.side], ends, np.nan)

    def is_uncensored(self, x: FloatArray) -> BoolArray:
        limits = (self.detection_limits(tied_ends(row)) for row in x)
        return np.array([~np.isin(*pair) for pair in zip(x, limits, strict=True)])

    def describe(self, samples: PreparedSamples, results: TestResults) -> Description:
        end, beyond = {
            "left": ("minimum", "below"),
            "right": ("maximum", "above"),
            "both": ("minimum or maximum", "beyond"),
        }[self.side]
        hint = f"No value was censored, as no column is tied at its {end}."
        if samples.design_results["n_censored"].any():
            hint = (
                f"Values that are tied at a column's {end} were taken to lie at or "
                f"{beyond} it, and the distribution behind them was tested."
            )
        return Description(hints=(hint,))  # a write-up gives its column's own limits

    def prepare_sorted(
        self, block: Block, test: TestSpec, context: BlockContext, ascends: BoolArray
    ) -> PreparedSamples:
        """Prepare sorted rows, taking ties at a censored end to be censored values.

        All columns are first prepared as if they were uncensored, with their Q-Q plots
        extended beyond the detection limits. The censored ones then get the statistics
        and null models of their completed samples. A column with too few uncensored
        values is not tested.
        """
        k = len(block.values)
        sizes, status = column_status(block, test.statistic.min_samples)
        problem = np.array(block.problems, dtype=object)
        n_censored, mean = np.zeros(k, dtype=int), np.full(k, np.nan)

        # The shape is described as if each Q-Q plot went on beyond its limits.
        extended, censored = block.values.copy(), dict[int, CensoredColumn]()
        codes = context.find_codes(block, sizes * (status == "ok"))
        for j in np.flatnonzero(status == "ok").tolist():
            x, offset = block.values[j, : sizes[j]], block.offsets[j]
            ends = context.whole.tied_ends[j] if context.whole else tied_ends(x)
            if j in codes:  # a missing value is not a censored one
                ends = np.where(
                    np.isin((ends + offset).round(2), codes[j].values), np.nan, ends
                )
            counts = count_censored(x, self.detection_limits(ends))
            n_censored[j] = sum(counts)
            with np.errstate(all="ignore"):
                if not any(counts):
                    mean[j] = offset + (x / x.size).sum()
                elif has_enough_uncensored(x, counts):
                    censored[j] = CensoredColumn.of(x, offset, counts, test.jitter_seed)
                    extended[j, : x.size] = _extend_qq_plot(x, counts)
                else:
                    extended[j], problem[j] = np.nan, TOO_FEW_UNCENSORED
        samples = self.prepare_values(
            block._replace(values=extended), test, context, ascends
        )

        std, limits = samples.std.copy(), np.full((k, 2), np.nan)
        for j, column in censored.items():
            limits[j] = np.where(column.counts, column.limits + column.offset, np.nan)
            mean[j], std[j] = column.fitted_mean_and_std()
        samples = replace(
            samples,
            problem=problem,
            n_samples=sizes,
            n_missing=block.values.shape[1] - sizes,
            design_results={
                **samples.design_results,
                "n_censored": n_censored,
                "fitted_mean": mean,
                "fitted_std": std,
                "detection_limits": limits,
            },
        )
        if censored:
            positions, columns = np.array(list(censored)), list(censored.values())
            samples = _with_censored_tests(samples, positions, columns, test)
            samples = _with_censored_findings(samples, positions, columns)
            samples = _with_notes_on_limits(samples, positions, columns)
        return with_codes(samples, codes)


class CensoredColumn(NamedTuple):
    """One sorted column, completed. z is standardised by its uncensored values."""

    #: The column is `offset` + `x`.
    x: FloatArray
    offset: float
    counts: CensoredCounts
    #: The completed column, and the same after any jitter.
    z: FloatArray
    jittered: FloatArray
    resolution: float
    #: The lower and the upper limit that the fit takes, in the units of x.
    limits: FloatArray
    #: The maximum likelihood estimates, in the units of z.
    mean: float
    std: float
    #: Where z is 0 in the units of x, and the length there of one unit of z.
    origin: float
    unit: float

    @classmethod
    def of(
        cls, x: FloatArray, offset: float, counts: CensoredCounts, seed: int | None
    ) -> CensoredColumn:
        """Complete a sorted column. With a `seed`, rounded values are jittered."""
        at = counts.uncensored(x.size)
        uncensored = x[at]
        standardized = standardize(uncensored[None])
        # Halves keep the differences of huge values finite.
        unit = (uncensored[-1] / 2 - uncensored[0] / 2) / np.ptp(standardized) * 2
        origin = (uncensored[0] / 2 - standardized.item(0) * (unit / 2)) * 2
        z = jittered = complete(standardized, counts)[0]

        resolution, distinct = 0.0, DistinctValues.of_one(uncensored)
        if has_repeats(distinct.values.size, uncensored.size):
            # Within its cell, a value is spread as the fitted distribution has it.
            scores = standardize(z[None])[0, at]
            rounding = find_rounding(distinct, offset, scores)
            resolution = rounding.resolution
            if seed is not None and is_rounded(resolution, uncensored.size):
                # The counts are part of the pattern of ties, which seeds the jitter.
                seed = derive_seed(seed, tuple(counts))
                moved = np.sort(scores + rounding.moves(scores, distinct.counts, seed))
                jittered = complete(standardize(moved[None]), counts)[0]

        def fit(limits: FloatArray) -> tuple[FloatArray, float, float]:
            in_z = ((limits / 2 - origin / 2) / unit * 2).clip(-1e100, 1e100)
            mean, std = fit_censored(standardized, counts, in_z[:, None])
            return in_z, mean.item(), std.item()

        limits = x[[0, -1]]
        in_z, mean, std = fit(limits)
        # A laboratory often stores half the limit, or 0. If the stored value were the
        # limit, many values would lie between it and the nearest one.
        nearest = (
            standardized[0, [0, -1]] + np.array([-1.5, 1.5]) * resolution * z.std()
        )
        shares = np.diff(ndtr((np.array([in_z, nearest]) - mean) / std), axis=0)[0]
        is_substitute = (
            x.size * shares * [1, -1] * np.sign(counts) > _MAX_MISSING_IN_GAP
        )
        if is_substitute.any():
            limits = np.where(is_substitute, uncensored[[0, -1]], limits)
            _, mean, std = fit(limits)
        return cls(
            x, offset, counts, z, jittered, resolution, limits, mean, std, origin, unit
        )

    @property
    def uncensored(self) -> slice:
        return self.counts.uncensored(self.x.size)

    def in_units(self, z: float) -> float:
        """Return a value of z in the column's own units."""
        with np.errstate(all="ignore"):
            return (
                np.clip(self.origin + self.unit * z, -_LARGEST, _LARGEST) + self.offset
            )

    def fitted_mean_and_std(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            return self.in_units(self.mean), self.unit * self.std


def count_censored(x: FloatArray, limits: FloatArray) -> CensoredCounts:
    return CensoredCounts(*(int(np.count_nonzero(x == limit)) for limit in limits))


def has_enough_uncensored(x: FloatArray, counts: CensoredCounts) -> bool:
    """Four such values will do in a small sample, but not as a rare exception."""
    uncensored = x[counts.uncensored(x.size)]
    needed = min(max(4, x.size / 20), 8)
    return uncensored.size >= needed and uncensored[0] < uncensored[-1]


def _with_censored_tests(
    samples: PreparedSamples,
    positions: IntArray,
    columns: list[CensoredColumn],
    test: TestSpec,
) -> PreparedSamples:
    """Give the censored columns the statistics and null models of their completions."""
    components, effect_sizes, moments = [], [], []
    nulls = np.full(len(columns), None)
    for i, column in enumerate(columns):
        x, at = column.x, column.uncensored
        completed = standardize(column.jittered[None])
        components.append(test.statistic.components(completed)[0])
        effect_sizes.append(effect_against(x[at], blom_scores(x.size)[at]))
        with np.errstate(all="ignore"):
            z = standardize(x[None])
            std = (x[-1] - x[0]) / np.ptp(z)
            moments.append([std, *np.ravel(skewness_and_kurtosis(z))])
        nulls[i] = _null_of(column.counts, x.size, test)
    stds, skewness, kurtosis = np.transpose(moments)
    return samples.updated(
        positions,
        components=components,
        effect_size=effect_sizes,
        resolution=[column.resolution for column in columns],
        std=stds,
        skewness=skewness,
        kurtosis=kurtosis,
        null=nulls,
    )


def _null_of(counts: CensoredCounts, n: int, test: TestSpec) -> ColumnNull:
    if not test.settings.method == test.settings.n_resamples == "auto":
        return ColumnNull(CensoredNormals(counts))
    is_cheap = n * test.statistic.cost <= _CHEAP_SIMULATION
    stopping = None if is_cheap else EarlyStopping(is_exact=True)
    return ColumnNull(CensoredNormals.near(counts, n), stopping)


def _with_censored_findings(
    samples: PreparedSamples, positions: IntArray, columns: list[CensoredColumn]
) -> PreparedSamples:
    """Replace the findings that have to be those of the recorded values."""
    if samples.findings is None:
        return samples
    n_discrete_values = samples.findings.n_discrete_values[positions]
    effect_sizes_after = []
    with np.errstate(all="ignore"):
        for i, column in enumerate(columns):
            x, at = column.x, column.uncensored
            effect_sizes_after.append(uncensored_effects_after(x + column.offset, at))
            distinct = DistinctValues.of_one(x[at])
            if is_discrete(distinct):
                n_limits = np.count_nonzero(column.counts)
                n_discrete_values[i] = distinct.values.size + n_limits
        minimum = [column.x[0] + column.offset for column in columns]
    findings = samples.findings.updated(
        positions,
        is_described=True,
        minimum=minimum,
        n_discrete_values=n_discrete_values,
        effect_sizes_after=effect_sizes_after,
        effect_sizes_after_without_outliers=effect_sizes_after,
        effect_sizes_after_bounds=np.nan,
    )
    return replace(samples, findings=findings)


def _with_notes_on_limits(
    samples: PreparedSamples, positions: IntArray, columns: list[CensoredColumn]
) -> PreparedSamples:
    """Say where a stored value is not the limit, and where there is a second limit."""
    cautions, errors = samples.caution.copy(), samples.data_error.copy()
    for j, column in zip(positions.tolist(), columns, strict=True):
        stored, taken = column.x[[0, -1]] + column.offset, column.limits + column.offset
        pairs = zip(stored.tolist(), taken.tolist(), strict=True)
        substitutes = tuple((value, limit) for value, limit in pairs if value != limit)
        if substitutes:
            cautions[j] = Caution(None, message("substitutes", pairs=substitutes))
        if samples.findings and not samples.findings.spike_shares[j, 1]:
            errors[j] = _second_limit(column, samples.findings.spike_values[j, 0])
    return replace(samples, caution=cautions, data_error=errors)


def _second_limit(column: CensoredColumn, spike: float) -> DataError | None:
    """Tell whether a column's one spike, if it has one, looks like another limit.

    It does if it lies near the censored end, and the values beyond it are thin, as they
    are where only some of the rows could be measured there. Counts and coarse scales
    have frequent values for other reasons, so no other value may be nearly as frequent.
    """
    x = column.x[column.uncensored] + column.offset
    repeats = np.unique(x[x != spike], return_counts=True)[1]
    if repeats.size < _MIN_OTHER_VALUES:
        return None
    if np.sum(x == spike) < _MIN_SPIKE_RATIO * max(repeats.max(), 2):
        return None
    step = np.diff(np.unique(column.x)).min()
    for end, sign, remedy in [(0, 1, "raise_to_limit"), (-1, -1, "lower_to_limit")]:
        outer, inner = x[sign * x < sign * spike], x[sign * x > sign * spike]
        if not column.counts[end] or 2 * outer.size >= inner.size:
            continue
        limit = column.x[end] + column.offset
        if limit == 0:  # zeros are mostly true ones
            continue
        if abs(spike - limit) < 1.5 * step:  # it is only the next step of a scale
            continue
        width = np.abs(outer - spike).max(initial=0)
        n_inside = np.count_nonzero(np.abs(inner - spike) <= width)
        if outer.size <= _MAX_THINNING * n_inside:
            finding = message("second_limit", value=float(spike))
            return DataError(message(remedy, value=float(spike)), "spike", finding)
    return None


def _extend_qq_plot(x: FloatArray, counts: CensoredCounts) -> FloatArray:
    """Return a sorted column whose Q-Q plot goes on beyond each limit as it arrives.

    That is for describing its shape. The fitted normal distribution would add a long
    tail to the short side of a skewed column.
    """
    scores, at, extended = blom_scores(x.size), counts.uncensored(x.size), x.copy()
    reach = max((at.stop - at.start) // 3, 1)
    first, last = at.start, at.stop - 1
    for end, other, beyond in [
        (first, first + reach, slice(first)),
        (last, last - reach, slice(at.stop, None)),
    ]:
        if x[other] == x[end]:
            other = first + last - end
        slope = (x[other] / 2 - x[end] / 2) / (scores[other] - scores[end])
        extended[beyond] = x[end] + slope * (scores[beyond] - scores[end]) * 2
    return extended.clip(-_LARGEST, _LARGEST)
