"""Whether a t-test or an ANOVA can be used to compare the classes of each column.

The skewness of similar classes cancels in the difference of their means, so this is
another question than whether each class's own mean is safe. docs/methods/verdicts.md
states the rules, and tools/studies/groups.py measures them. "Welch's test" is his
t-test for two classes, and his ANOVA for more. The "pooled test" is Student's t-test or
the ordinary ANOVA, which assume equal variances.

An argument has the shape (classes, columns), and a result has an entry for each column,
unless a docstring says otherwise. `is_compared` marks the classes that have a variance,
which takes two values.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincc

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._numerics.anova import one_way_anova
from sknormality._screening.diagnose import MAX_SHARE_BEYOND_3_SD, Moments, verdicts_of
from sknormality._screening.records import (
    Assessment,
    DesignTraits,
    PreparedSamples,
    split_by_class,
)
from sknormality._support.messages import method_advice
from sknormality._support.records import ColumnRecord
from sknormality._support.typing import BoolArray, FloatArray, IntArray, StrArray
from sknormality._support.verdicts import SAFE, UNKNOWN, UNSAFE

#: The keys of `results_` that a comparison shares with a model's check of spread.
CLASS_SPREADS = ("spread_ratio", "spread_pvalue")

# tools/constants/groups.py checks the constants of the verdicts. These were fitted on
# real comparisons: the terms of `_skewness_risk`, the risks under which Welch's t-test
# and his ANOVA are safe, and the risk over which either is unsafe.
_SKEW_OFFSET, _SKEW_POWER, _REACH_POWER, _SIZE_POWER = 0.2, 0.9, 1.15, 0.45
_SAFE_RISK, _SAFE_RISK_OF_ANOVA, _UNSAFE_RISK = 0.095, 0.072, 0.5
# These were fitted on drawn data: the terms of `_excess_of_anova`, and the excess over
# 5%, in percentage points, under which Welch's ANOVA is safe and over which it is not.
_SMALL_CLASS_WEIGHT, _SMALL_CLASS_OFFSET, _BALANCE_WEIGHT = 63, 1.15, 1.1
_SKEW_WEIGHT, _SKEW_CLASSES_OFFSET = 22, 1.7
_SAFE_EXCESS, _UNSAFE_EXCESS = 1.8, 3.5
# With fewer rows in a class, Welch's test can fail even on normal data.
_MIN_ROWS_FOR_SAFE = 5
# A class of n rows shows about n / (n + this) of a small excess kurtosis.
_KURTOSIS_LOSS = 15

# tools/studies/remedies.py measures the advice. The pooled test is said to fail where
# it understates the variance by this factor, and the spreads differ at this level.
_MAX_UNDERSTATEMENT, _SPREAD_ALPHA = 1.5, 0.1
# Permuting removes the error that comes from a skew that the classes share. That is the
# main error only if their sizes differ by this ratio, or there are this many of them.
_MIN_SIZE_RATIO_TO_PERMUTE, _MIN_CLASSES_TO_PERMUTE = 5, 10


@dataclass(frozen=True, eq=False)
class ClassMoments(ColumnRecord):
    """The moments of one class, with an entry for each column.

    A class has them even if it is too small or too constant to be tested for normality.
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
        """Summarise a block of shape (columns, rows), which may have missing values.

        Each column is first divided by its `unit`, so that no square overflows.
        """
        with np.errstate(all="ignore"):
            x = block.sort().values / unit[:, None]
            is_present, columns = ~np.isnan(x), np.arange(len(x))
            n, has_gaps = count_in_rows(is_present), not is_present.all()

            def mean(values: FloatArray) -> FloatArray:
                values = np.where(is_present, values, 0) if has_gaps else values
                return np.einsum("ij->i", values) / n

            # Centred on the median first, and then on the mean.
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
                n_beyond_3_sd=count_in_rows(squares > 9),
                mean_deviation=mean_deviation,
                deviation_squares=mean(deviations * deviations) * n,
            )


def traits_of_comparison(traits: DesignTraits, n_classes: int) -> DesignTraits:
    """Return the traits of a design whose verdict for the mean compares its classes."""
    return replace(traits, mean_method="welch_t" if n_classes == 2 else "welch_anova")


def compare_classes(samples: PreparedSamples, each: ClassMoments) -> PreparedSamples:
    """Give the combined `samples` their verdicts, their advice and their spreads.

    `each` has an entry for each column and class.
    """
    n_classes = each.n.size // samples.status.size
    # Each field gets the shape (classes, columns), and empty classes get 0.
    fields = {
        name: np.nan_to_num(split_by_class(values, n_classes))
        for name, values in vars(each).items()
    }
    classes, is_binary = ClassMoments(**fields), samples.n_distinct < 3
    is_compared = classes.n >= 2
    is_index = samples.findings.is_index if samples.findings else False
    with np.errstate(all="ignore"):
        variances = classes.std**2 * classes.n / np.maximum(classes.n - 1, 1)
        ratio = _spread_ratio(variances, is_compared)
        pvalue = one_way_anova(
            classes.n, classes.mean_deviation, classes.deviation_squares
        )
        verdicts = verdicts_of(_pooled_moments(classes))
        verdicts[:, 0] = _welch_verdict(classes, variances, is_compared, is_binary)
        remedies = _remedies(
            classes.n, variances, is_compared, is_binary, verdicts[:, 0], pvalue
        )
    verdicts[is_binary, 1:] = UNKNOWN
    verdicts[is_index] = UNKNOWN
    remedies[is_index | ~samples.is_tested] = ""

    assessment = replace(Assessment.blank(remedies.size), verdicts=verdicts)
    for j in np.flatnonzero(remedies != "").tolist():
        assessment.advice[j] = (method_advice(remedies.item(j)),)
    spreads = dict(zip(CLASS_SPREADS, (ratio, pvalue), strict=True))
    return replace(
        samples,
        assessment=assessment,
        design_results={**samples.design_results, **spreads},
    )


def _remedies(
    n: IntArray,
    variances: FloatArray,
    is_compared: BoolArray,
    is_binary: BoolArray,
    verdict: IntArray,
    spread_pvalue: FloatArray,
) -> StrArray:
    """Return the code of the advice, or "". The last three arguments are by column."""
    k = is_compared.sum(axis=0)
    is_anova, is_unsafe = k > 2, verdict == UNSAFE
    has_small_classes = _excess_on_normal_data(n, is_compared) >= _SAFE_EXCESS
    is_uneven = n.max(axis=0) >= _MIN_SIZE_RATIO_TO_PERMUTE * _smallest(n, is_compared)
    permuting_helps = is_unsafe & (is_uneven | (k >= _MIN_CLASSES_TO_PERMUTE))
    # Classes of two values differ in spread only if they differ in their means.
    pooling_fails = (
        (_understatement(n, variances, is_compared) > _MAX_UNDERSTATEMENT)
        & (spread_pvalue < _SPREAD_ALPHA)
        & ~is_binary
    )
    has_constant_class = _has_constant_class(variances, is_compared)
    # The first that applies is taken.
    conditions = {
        "two_values": is_binary
        & (is_unsafe | has_small_classes | (is_anova & has_constant_class)),
        "constant_class": is_anova & has_constant_class,
        "small_classes": has_small_classes,
        "permuted_anova": permuting_helps & is_anova,
        "permuted_t_test": permuting_helps,
        "no_remedy": is_unsafe,
        "unpooled_anova": pooling_fails & is_anova,
        "unpooled_t_test": pooling_fails,
    }
    return np.select(list(conditions.values()), list(conditions), "")


def _smallest(n: IntArray, is_compared: BoolArray) -> IntArray:
    return n.min(axis=0, where=is_compared, initial=n.max())


def _mean_over_classes(
    values: FloatArray | IntArray, is_compared: BoolArray
) -> FloatArray:
    return np.sum(values, axis=0, where=is_compared) / is_compared.sum(axis=0)


def _has_constant_class(variances: FloatArray, is_compared: BoolArray) -> BoolArray:
    return np.any(is_compared & (variances == 0), axis=0)


# The spread.


def _spread_ratio(variances: FloatArray, is_compared: BoolArray) -> FloatArray:
    largest = variances.max(axis=0, where=is_compared, initial=0)
    smallest = variances.min(axis=0, where=is_compared, initial=np.inf)
    return np.where(is_compared.sum(axis=0) > 1, np.sqrt(largest / smallest), np.nan)


def _understatement(
    n: IntArray, variances: FloatArray, is_compared: BoolArray
) -> FloatArray:
    """Return the factor by which the pooled test understates the variance of the means.

    It is the ratio of the mean squares that the ordinary ANOVA expects if the means are
    equal. It is 1 for classes of one size, and over 1 if the small ones vary most. For
    two classes it is Welch's variance of the difference over Student's.
    """
    n, k = n * is_compared, is_compared.sum(axis=0)
    total = n.sum(axis=0)
    between = np.sum((1 - n / total) * variances, axis=0, where=is_compared) / (k - 1)
    within = np.sum((n - 1) * variances, axis=0, where=is_compared) / (total - k)
    return between / within


# The verdict for Welch's test.


def _welch_verdict(
    classes: ClassMoments,
    variances: FloatArray,
    is_compared: BoolArray,
    is_binary: BoolArray,
) -> IntArray:
    """Return the code of the verdict. `is_binary` has an entry for each column.

    Welch's test can fail in two ways. The difference of two means can be skewed, and
    the small errors of many classes can add up. "Safe" needs both to be ruled out.
    """
    n, k = classes.n * is_compared, is_compared.sum(axis=0)
    skewness = np.sum(n * classes.skewness, axis=0) / n.sum(axis=0)
    risk = _skewness_risk(classes, variances, is_compared, is_binary, skewness)
    excess, of_light_tails = _excess_of_anova(classes, is_compared, skewness)

    is_safe = (
        (risk < np.where(k > 2, _SAFE_RISK_OF_ANOVA, _SAFE_RISK))
        & (excess + of_light_tails < _SAFE_EXCESS)
        & (_smallest(n, is_compared) >= _MIN_ROWS_FOR_SAFE)
        # Welch's ANOVA divides by each variance.
        & ((k == 2) | ~_has_constant_class(variances, is_compared))
    )
    is_unsafe = (risk > _UNSAFE_RISK) | (excess > _UNSAFE_EXCESS)
    return np.select([k < 2, is_unsafe, is_safe], [UNKNOWN, UNSAFE, SAFE], UNKNOWN)


def _skewness_risk(
    classes: ClassMoments,
    variances: FloatArray,
    is_compared: BoolArray,
    is_binary: BoolArray,
    skewness: FloatArray,
) -> FloatArray:
    """Score how skewed the difference between two means is, for the worst pair.

    If two classes have the skewness g, the sizes n and the standard deviations s, the
    difference of their means has the skewness

        g (s₁³/n₁² - s₂³/n₂²) / (s₁²/n₁ + s₂²/n₂)^1.5.

    The score is that, times fitted factors for the tail that a sample may have missed.
    `is_binary` and `skewness`, which is g, have an entry for each column.
    """
    # One far value can inflate a standard deviation. So s is the mean deviation, under
    # a square root that draws it towards those of the other classes. Classes of two
    # values have equal spreads if their means are equal.
    s = np.where(is_binary, 1, np.sqrt(classes.mean_deviation))
    n, s = classes.n, np.where(is_compared, s, np.nan)
    imbalance = _largest_imbalance(s**2 / n, s**3 / n**2)

    # The class whose mean has the largest standard error matters most. The shorter its
    # short side is, the more of its long tail the sample has missed.
    least_precise = np.where(is_compared, variances / n, -1).argmax(axis=0)
    columns = np.arange(n.shape[1])
    short_reaches = np.where(skewness > 0, classes.low_reach, classes.high_reach)
    its_reach = short_reaches[least_precise, columns]
    its_skewness = np.abs(classes.skewness[least_precise, columns])
    missed_tail = (its_skewness + _SKEW_OFFSET) ** _SKEW_POWER / (
        its_reach**_REACH_POWER * _smallest(n, is_compared) ** _SIZE_POWER
    )
    return np.abs(skewness) * imbalance * missed_tail


def _largest_imbalance(second: FloatArray, third: FloatArray) -> FloatArray:
    """Return the largest |third₁ - third₂| / (second₁ + second₂)^1.5 of two classes.

    To put a class that is smaller in both in place of the pair's lower one can only
    raise that. So the lower one is among the few that no other class undercuts in both,
    and the time is not quadratic in the classes. Those with NaN are left out.
    """
    columns = np.arange(second.shape[1])
    order = second.argsort(axis=0)
    second, third = second[order, columns], third[order, columns]
    is_candidate = np.ones(third.shape, dtype=bool)
    is_candidate[1:] = third[1:] < np.fmin.accumulate(third)[:-1]
    candidates = np.argsort(~is_candidate, axis=0, kind="stable")
    largest = np.zeros(columns.size)
    for lower in candidates[: is_candidate.sum(axis=0).max()]:
        totals = second + second[lower, columns]
        pairs = np.abs(third - third[lower, columns]) / totals**1.5
        largest = np.fmax(largest, np.fmax.reduce(pairs, axis=0))
    return largest


def _excess_on_normal_data(n: IntArray, is_compared: BoolArray) -> FloatArray:
    """Return by how many points Welch's ANOVA exceeds 5% on normal classes of size n.

    The errors of the estimated weights add up over the classes. Welch's correction
    offsets those of the first few, and more of them if the sizes are equal.
    """
    balance = _smallest(n, is_compared) / _mean_over_classes(n, is_compared)
    offset = _SMALL_CLASS_OFFSET + _BALANCE_WEIGHT * balance
    growth = np.maximum(np.sqrt(is_compared.sum(axis=0)) - offset, 0)
    smallness = _mean_over_classes((n - 1.0) ** -2, is_compared)
    return _SMALL_CLASS_WEIGHT * growth * smallness


def _excess_of_anova(
    classes: ClassMoments, is_compared: BoolArray, skewness: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return by how many points Welch's ANOVA exceeds 5%, and what light tails may add.

    The second is too uncertain to make it "unsafe", and counts only against "safe".
    `skewness` has an entry for each column.
    """
    n, k = classes.n, is_compared.sum(axis=0)
    of_sizes = _excess_on_normal_data(n, is_compared)
    growth = np.maximum(np.sqrt(k) - _SKEW_CLASSES_OFFSET, 0)
    of_skew = (
        _SKEW_WEIGHT * growth * skewness**2 * _mean_over_classes(1 / n, is_compared)
    )
    normal_kurtosis = _mean_over_classes(3 * (n - 1) / (n + 1), is_compared)
    lightness = normal_kurtosis / _mean_over_classes(classes.kurtosis, is_compared)
    return of_sizes + of_skew, of_sizes * np.maximum(lightness**3 - 1, 0)


# The verdicts for the variance and for limits.


def _pooled_moments(classes: ClassMoments) -> Moments:
    """Return the moments of the errors within the classes, as of one sample.

    Standardising a small class erases its tails. So each class's moments are compared
    with those of a normal class of its size, and weighted by their precision.
    """
    is_used = (classes.n >= 4) & (classes.std > 0)
    n = np.where(is_used, classes.n, 4.0)
    # The size of one large sample that would give the kurtosis as precisely.
    weights = is_used * (n - 3) * (n - 2) * (n + 3) * (n + 5) / (n * (n - 1) ** 2)
    total = np.maximum(weights.sum(axis=0), 1e-9)

    def pooled(values: FloatArray) -> FloatArray:
        return np.sum(weights * values, axis=0) / total

    # Each class's estimate of the excess kurtosis is unbiased for normal data.
    excess = pooled(
        ((n + 1) * (classes.kurtosis - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
    )
    share_seen = pooled(n / (n + _KURTOSIS_LOSS))
    # The chance that a normal class has a given value beyond 3 of its own deviations.
    sizes, at = np.unique(n, return_inverse=True)
    chance = (
        betaincc(0.5, (sizes - 2) / 2, np.minimum(9 / (sizes - 1), 1))[at] * is_used
    )
    n_beyond = np.sum(classes.n_beyond_3_sd * is_used, axis=0)
    # The size of one large normal sample that would have as many beyond, on average.
    n_counted = np.rint(np.sum(n * chance, axis=0) / (MAX_SHARE_BEYOND_3_SD / 2))
    reaches = [
        np.max(one * is_used, axis=0) for one in (classes.low_reach, classes.high_reach)
    ]
    return Moments(
        n=np.maximum(total, 1),
        skewness=pooled(classes.skewness * np.sqrt(n * (n - 1)) / (n - 2)),
        # With the bias of one sample of that size, for which the rules were made.
        kurtosis=3 + excess - 6 / total,
        hidden_kurtosis=np.maximum(excess, 0) * (1 / share_seen - 1),
        extreme_z=np.column_stack(reaches),
        n_beyond_3_sd=n_beyond,
        n_counted=np.maximum(n_counted, n_beyond).astype(int),
    )
