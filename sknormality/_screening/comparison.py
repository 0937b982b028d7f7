"""Whether a t-test or an ANOVA can be used to compare the classes of each column.

The skewness of similar classes cancels in the difference of their means, so this is
another question than whether each class's own mean is safe. docs/does-it-matter.md
states the rules, and tools/studies/groups.py measures them.

Throughout, an array has the shape (classes, columns) unless its docstring says not.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincc, fdtrc

from sknormality._input.containers.table import Block
from sknormality._screening.diagnose import MAX_SHARE_BEYOND_3_SD, Moments, verdicts_of
from sknormality._screening.records import (
    SAFE,
    UNKNOWN,
    UNSAFE,
    Assessment,
    ColumnRecord,
    DesignTraits,
    PreparedSamples,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# These were fitted on real comparisons by tools/constants/groups.py: the powers in
# `_skewness_risk`, and the risks under which Welch's test is safe and over which not.
_SKEW_OFFSET, _SKEW_POWER, _REACH_POWER, _SIZE_POWER = 0.2, 0.6, 1.5, 0.37
_SAFE_RISK, _SAFE_RISK_OF_ANOVA, _UNSAFE_RISK = 0.114, 0.085, 0.73
# The same script checks these on drawn data: the weights in `_excess_of_anova`, and the
# excess over 5%, in points, under which it is safe and over which not.
_SMALL_CLASS_WEIGHT, _SKEW_WEIGHT = 58, 22
_SAFE_EXCESS, _UNSAFE_EXCESS = 1.8, 3.5
# With fewer rows in a class, Welch's test can fail even on normal data.
_MIN_ROWS_FOR_SAFE = 5
# A class of n rows shows about n / (n + this) of a small excess kurtosis.
_KURTOSIS_LOSS = 15
# The pooled test fails where it understates a difference's variance by this factor.
_POOLING_FAILS, _POOLING_FAILS_IN_ANOVA, _SPREAD_PVALUE = 1.5, 1.3, 0.1

_TWO_CLASSES = {
    "spread": "To compare the means of {columns}, pass equal_var=False to "
    "scipy.stats.ttest_ind: its default is misled by the unequal spread of these "
    "classes.",
    "skew": "To compare the means of {columns}, permute Welch's statistic with "
    "scipy.stats.ttest_ind(a, b, equal_var=False, method=PermutationMethod()). That "
    "makes fewer false findings than Welch's t-test on data this skewed.",
}
_PERMUTE = (
    "To compare the means of {columns}, use scipy.stats.permutation_test with the "
    "statistic of scipy.stats.alexandergovern. Welch's ANOVA "
)
_MORE_CLASSES = {
    "spread": "To compare the means of {columns}, use scipy.stats.alexandergovern, or "
    "for one pair scipy.stats.ttest_ind(a, b, equal_var=False). The ordinary ANOVA is "
    "misled by the unequal spread of these classes.",
    "skew": _PERMUTE + "makes too many false findings on data this skewed.",
    "small": _PERMUTE + "can make too many false findings with so many small classes, "
    "even on normal data.",
}


@dataclass(frozen=True, eq=False)
class ClassMoments(ColumnRecord):
    """Of one class, an entry for each column. They need no test, so any class has them.

    The spreads are in a unit that all the classes of a column share.
    """

    n: IntArray
    #: With the divisor n.
    std: FloatArray
    skewness: FloatArray
    kurtosis: FloatArray
    #: The distance from the mean to each end, in standard deviations.
    low_reach: FloatArray
    high_reach: FloatArray
    n_beyond_3_sd: IntArray
    #: The mean and the sum of squares of the absolute deviations from the median.
    mean_deviation: FloatArray
    deviation_squares: FloatArray

    @classmethod
    def of(cls, block: Block, unit: FloatArray) -> ClassMoments:
        """Summarise a block of shape (columns, rows), which may have missing values."""
        with np.errstate(all="ignore"):
            x = block.sort().values / unit[:, None]
            is_present, columns = ~np.isnan(x), np.arange(len(x))
            n = is_present.sum(axis=1)

            def mean(values: FloatArray) -> FloatArray:
                return np.sum(values, axis=1, where=is_present) / n

            x -= (x[columns, (n - 1) // 2, None] + x[columns, n // 2, None]) / 2
            deviations = np.abs(x)
            mean_deviation = mean(deviations)
            deviations -= mean_deviation[:, None]
            x -= mean(x)[:, None]
            std = np.sqrt(mean(x * x))
            z = x / np.where(std > 0, std, 1)[:, None]
            squares = z * z
            return cls(
                n=n,
                std=std,
                skewness=mean(squares * z),
                kurtosis=mean(squares * squares),
                low_reach=-z[:, 0],
                high_reach=z[columns, n - 1],
                n_beyond_3_sd=(squares > 9).sum(axis=1),
                mean_deviation=mean_deviation,
                deviation_squares=mean(deviations * deviations) * n,
            )


def traits_of_comparison(traits: DesignTraits, n_classes: int) -> DesignTraits:
    """Return the traits of a design whose verdict for the mean compares its classes."""
    if n_classes == 2:
        return replace(traits, mean_method="Welch's t-test", rank_test="mannwhitneyu")
    return replace(traits, mean_method="Welch's ANOVA", rank_test="kruskal")


def compare_classes(
    samples: PreparedSamples, by_class: Sequence[ClassMoments]
) -> PreparedSamples:
    """Give the combined `samples` their verdicts, their advice and their spreads."""
    # Stacked, so that each field has the shape (classes, columns). Empty classes get 0.
    fields = {
        name: np.nan_to_num([getattr(one, name) for one in by_class])
        for name in vars(by_class[0])
    }
    classes, is_binary = ClassMoments(**fields), samples.n_distinct < 3
    with np.errstate(all="ignore"):
        variances = classes.std**2 * classes.n / np.maximum(classes.n - 1, 1)
        is_compared = classes.n >= 2
        ratio, pvalue = _spread_ratio(variances, is_compared), _brown_forsythe(classes)
        # Two-valued classes with equal means have equal spreads too.
        alike = replace(
            classes, mean_deviation=np.where(is_binary, 1, classes.mean_deviation)
        )
        verdict, is_only_small = _welch_verdict(alike, variances, is_compared)
        understated = _understatement(classes.n, variances, is_compared)
        verdicts = verdicts_of(_pooled_moments(classes))
    verdicts[:, 0] = verdict
    verdicts[is_binary, 1:] = UNKNOWN
    if samples.findings:
        verdicts[samples.findings.is_index] = UNKNOWN

    is_anova = is_compared.sum(axis=0) > 2
    pooling_fails = np.where(is_anova, _POOLING_FAILS_IN_ANOVA, _POOLING_FAILS)
    problems = np.select(
        [
            is_only_small,
            verdicts[:, 0] == UNSAFE,
            (understated > pooling_fails) & (pvalue < _SPREAD_PVALUE),
        ],
        ["small", "skew", "spread"],
        "",
    )
    assessment = replace(Assessment.blank(verdict.size), verdicts=verdicts)
    for j in np.flatnonzero((problems != "") & samples.is_tested).tolist():
        texts = _MORE_CLASSES if is_anova[j] else _TWO_CLASSES
        assessment.advice[j] = (texts[problems[j]],)
    spreads = {"spread_ratio": ratio, "spread_pvalue": pvalue}
    return replace(
        samples,
        assessment=assessment,
        design_results={**samples.design_results, **spreads},
    )


# The spread.


def _spread_ratio(variances: FloatArray, is_compared: BoolArray) -> FloatArray:
    largest = variances.max(axis=0, where=is_compared, initial=0)
    smallest = variances.min(axis=0, where=is_compared, initial=np.inf)
    return np.where(is_compared.sum(axis=0) > 1, np.sqrt(largest / smallest), np.nan)


def _brown_forsythe(classes: ClassMoments) -> FloatArray:
    """Return the p-value of an ANOVA of the absolute deviations from the medians."""
    n, means = classes.n, classes.mean_deviation
    total, k = n.sum(axis=0), np.count_nonzero(n, axis=0)
    overall = np.sum(n * means, axis=0) / total
    between = np.sum(n * (means - overall) ** 2, axis=0) / (k - 1)
    within = classes.deviation_squares.sum(axis=0) / (total - k)
    return fdtrc(k - 1, total - k, between / within)


def _understatement(
    n: IntArray, variances: FloatArray, is_compared: BoolArray
) -> FloatArray:
    """Return the largest ratio of a pair's true variance to the one that pools."""
    df = (n - 1) * is_compared
    pooled = np.sum(df * variances, axis=0) / df.sum(axis=0)
    of_mean, largest = (
        np.where(is_compared, variances / n, np.nan),
        np.zeros(df.shape[1]),
    )
    for i in range(1, len(n)):
        ratios = (of_mean[i] + of_mean[:i]) / (pooled * (1 / n[i] + 1 / n[:i]))
        largest = np.fmax(largest, np.fmax.reduce(ratios, axis=0))
    return largest


# The verdict for Welch's test.


def _welch_verdict(
    classes: ClassMoments, variances: FloatArray, is_compared: BoolArray
) -> tuple[IntArray, BoolArray]:
    """Return each column's code, and whether its classes are too small for "safe"."""
    n, k = classes.n * is_compared, is_compared.sum(axis=0)
    skewness = np.sum(n * classes.skewness, axis=0) / n.sum(axis=0)
    smallest = n.min(axis=0, where=is_compared, initial=n.max())
    risk = _skewness_risk(classes, variances, is_compared, skewness, smallest)
    of_design, of_skew, of_tails = _excess_of_anova(classes, is_compared, skewness)

    is_safe = risk < np.where(k > 2, _SAFE_RISK_OF_ANOVA, _SAFE_RISK)
    is_safe &= (of_design + of_skew + of_tails < _SAFE_EXCESS) & (
        smallest >= _MIN_ROWS_FOR_SAFE
    )
    # Welch's ANOVA divides by each variance.
    is_safe &= (k == 2) | ~(is_compared & (variances == 0)).any(axis=0)
    is_unsafe = (risk > _UNSAFE_RISK) | (of_design + of_skew > _UNSAFE_EXCESS)
    codes = np.select([k < 2, is_unsafe, is_safe], [UNKNOWN, UNSAFE, SAFE], UNKNOWN)
    return codes, of_design >= _SAFE_EXCESS


def _skewness_risk(
    classes: ClassMoments,
    variances: FloatArray,
    is_compared: BoolArray,
    skewness: FloatArray,
    smallest: IntArray,
) -> FloatArray:
    """Score how skewed the difference between two means is, for each column.

    `skewness` is pooled over the classes, and `smallest` is the least of their sizes.
    """
    # One far value can inflate a standard deviation. So each class's spread is its mean
    # deviation, under a square root that draws it towards the others.
    n, spread = (
        classes.n,
        np.where(is_compared, np.sqrt(classes.mean_deviation), np.nan),
    )
    second, third = spread**2 / n, spread**3 / n**2
    unevenness = np.zeros(n.shape[1])
    for i in range(1, len(n)):
        pairs = np.abs(third[i] - third[:i]) / (second[i] + second[:i]) ** 1.5
        unevenness = np.fmax(unevenness, np.fmax.reduce(pairs, axis=0))

    # The class whose mean is least certain matters most. The shorter its short side
    # is, the more of its long tail the sample has missed.
    vaguest = (
        np.where(is_compared, variances / n, -1).argmax(axis=0),
        np.arange(n.shape[1]),
    )
    reach = np.where(skewness > 0, classes.low_reach, classes.high_reach)[vaguest]
    its_skewness = np.abs(classes.skewness[vaguest]) + _SKEW_OFFSET
    return (np.abs(skewness) * unevenness * its_skewness**_SKEW_POWER) / (
        reach**_REACH_POWER * smallest**_SIZE_POWER
    )


def _excess_of_anova(
    classes: ClassMoments, is_compared: BoolArray, skewness: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return by how many points Welch's ANOVA exceeds 5%, for each column.

    The parts are what it has on normal classes of these sizes, what skew adds, and what
    light tails may add. All grow with the number of classes, as their errors add up.
    """
    n, k = classes.n, is_compared.sum(axis=0)

    def mean(values: FloatArray) -> FloatArray:
        return np.sum(values, axis=0, where=is_compared) / k

    of_design = (
        _SMALL_CLASS_WEIGHT * np.maximum(np.sqrt(k) - 2, 0) * mean((n - 1.0) ** -2)
    )
    lightness = mean(3 * (n - 1) / (n + 1)) / mean(classes.kurtosis)
    of_tails = of_design * np.maximum(lightness**3 - 1, 0)
    of_skew = _SKEW_WEIGHT * np.maximum(np.sqrt(k) - 1.7, 0) * skewness**2 * mean(1 / n)
    return of_design, of_skew, of_tails


# The verdicts for the variance and for limits.


def _pooled_moments(classes: ClassMoments) -> Moments:
    """Return the moments of the errors within the classes, as of one sample.

    Standardising a small class erases its tails. So each class's moments are compared
    with those of a normal class of its size, and weighted by their precision.
    """
    is_used = (classes.n >= 4) & (classes.std > 0)
    n = np.where(is_used, classes.n, 4.0)
    # As many values of one large sample would give the kurtosis as precisely.
    worth = is_used * (n - 3) * (n - 2) * (n + 3) * (n + 5) / (n * (n - 1) ** 2)
    total = np.maximum(worth.sum(axis=0), 1e-9)

    def pooled(values: FloatArray) -> FloatArray:
        return np.sum(worth * values, axis=0) / total

    excess = pooled(
        ((n + 1) * (classes.kurtosis - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
    )
    seen = pooled(n / (n + _KURTOSIS_LOSS))
    # The chance that a normal class has a given value beyond 3 of its own deviations.
    chance = betaincc(0.5, (n - 2) / 2, np.minimum(9 / (n - 1), 1)) * is_used
    n_beyond = np.sum(classes.n_beyond_3_sd * is_used, axis=0)
    n_counted = np.rint(np.sum(n * chance, axis=0) / (MAX_SHARE_BEYOND_3_SD / 2))
    reaches = [
        np.max(one * is_used, axis=0) for one in (classes.low_reach, classes.high_reach)
    ]
    return Moments(
        n=np.maximum(total, 1),
        skewness=pooled(classes.skewness * np.sqrt(n * (n - 1)) / (n - 2)),
        kurtosis=3 + excess - 6 / total,
        hidden_kurtosis=np.maximum(excess, 0) * (1 / seen - 1),
        extreme_z=np.column_stack(reaches),
        n_beyond_3_sd=n_beyond,
        n_counted=np.maximum(n_counted, n_beyond).astype(int),
    )
