"""The last stage: verdicts, flags, and each flagged column's cause and remedy.

docs/does-it-matter.md states the rules of the verdicts.
"""

from collections.abc import Callable
from itertools import compress

import numpy as np
from scipy.special import bdtr

from sknormality._screening.causes import advise, explain
from sknormality._screening.findings.transforms import name_transforms
from sknormality._screening.records import (
    NOT_TESTED,
    PURPOSES,
    SAFE,
    UNKNOWN,
    UNSAFE,
    AdjustedPValues,
    ClassScreenings,
    DesignTraits,
    Diagnosis,
    Findings,
    PreparedSamples,
    SelectionRule,
)
from sknormality._support.typing import IntArray

# The kurtosis at which the χ² interval for a variance misses 7.5% of the time.
_MAX_KURTOSIS = 3.42
# Twice the normal distribution's share beyond 3 standard deviations.
_MAX_SHARE_BEYOND_3_SD = 0.0054
_MIN_SIZE, _MIN_SIZE_FOR_SAFE = 10, 25

# The margins below were fitted on real columns, and tools/constants/verdicts.py checks
# them. The mean is safe for a skewness under SLOPE √n - OFFSET. It is unsafe where the
# skewness, less the reach of the shorter tail, exceeds such a line and a floor.
_SAFE_SKEW_SLOPE, _SAFE_SKEW_OFFSET = 0.25, 0.33
_UNSAFE_SKEW_SLOPE, _UNSAFE_SKEW_OFFSET, _UNSAFE_SKEW_FLOOR = 0.41, 1.1, 0.7
# The kurtosis is too large beyond these two margins, over √n and over n. A sample that
# misses a long tail still shows its skewness, so that counts too, over √n.
_HEAVY_MARGIN, _HEAVY_SMALL_SAMPLE_MARGIN, _HEAVY_SKEW_WEIGHT = 4, 50, 12
# It is small enough under this margin over n, with the longer tail's reach over √n.
_LIGHT_SMALL_SAMPLE_MARGIN, _LIGHT_REACH_WEIGHT = 45, 3
# The binomial tails at which the count beyond 3 standard deviations is few, or many.
_FEW_BEYOND_PVALUE, _MANY_BEYOND_PVALUE = 0.1, 0.01


def diagnose(
    samples: PreparedSamples,
    adjusted: AdjustedPValues,
    rule: SelectionRule,
    traits: DesignTraits,
    describe_again: Callable[[IntArray], Findings],
    classes: ClassScreenings | None,
) -> Diagnosis:
    """Flag the columns that meet the rule, and explain each of them.

    `describe_again` reads some columns once more, and returns their full findings.
    """
    verdicts = _verdicts(samples, traits, classes)
    is_flagged = adjusted.is_significant & (samples.effect_size >= rule.min_effect)
    if rule.purpose:
        is_flagged &= verdicts[:, PURPOSES.index(rule.purpose)] != SAFE

    k, flagged = is_flagged.size, is_flagged.nonzero()[0]
    cause, departure, transform = np.full((3, k), "", dtype=object)
    effect_size_after = np.full(k, np.nan)
    if flagged.size:
        findings = _full_findings(samples, flagged, describe_again)
        cause[flagged], departure[flagged] = zip(*explain(findings), strict=True)

        can_transform = (cause[flagged] != "index") & (cause[flagged] != "discrete")
        at = flagged[can_transform]
        # A regression's transform was chosen by likelihood, without selection bias.
        sizes = np.where(traits.tests_residuals, np.inf, samples.n_samples[at])
        transform[at], effect_size_after[at] = name_transforms(
            findings.take(can_transform),
            samples.effect_size[at],
            sizes,
            cause[at] == "outliers",
        )

    if classes is not None:
        for j in flagged[cause[flagged] != "index"].tolist():
            departure[j] += f" in class {classes.labels[classes.least_normal[j]]}"
    advice = np.empty(k, dtype=object)
    cases = zip(cause, transform, (verdicts == UNSAFE).tolist(), strict=True)
    for j, (its_cause, its_transform, is_unsafe) in enumerate(cases):
        unsafe = tuple(compress(PURPOSES, is_unsafe))
        advice[j] = advise(its_cause, its_transform, unsafe, traits)
    return Diagnosis(
        is_flagged=is_flagged,
        verdicts=verdicts,
        cause=cause.astype(str),
        departure=departure.astype(str),
        advice=advice,
        transform=transform.astype(str),
        effect_size_after=effect_size_after,
    )


def _full_findings(
    samples: PreparedSamples,
    columns: IntArray,
    describe_again: Callable[[IntArray], Findings],
) -> Findings:
    """Return the findings of some columns, with any that were skipped filled in."""
    assert samples.findings is not None
    findings = samples.findings.take(columns)
    skipped = np.flatnonzero(~findings.is_described)
    if not skipped.size:
        return findings
    described = describe_again(columns[skipped])
    return findings.updated(skipped, **vars(described))


def _verdicts(
    samples: PreparedSamples, traits: DesignTraits, classes: ClassScreenings | None
) -> IntArray:
    """Return the codes of the verdicts that apply, as (columns, purposes)."""
    if traits.why_no_verdicts:
        codes = np.full((samples.status.size, len(PURPOSES)), UNKNOWN)
    elif classes is not None:
        diagnoses = [one.diagnosis for one in classes.screenings]
        codes = np.max([one.verdicts for one in diagnoses if one], axis=0)
    else:
        codes = one_sample_verdicts(samples)
    return np.where(samples.is_tested[:, None], codes, NOT_TESTED)


def one_sample_verdicts(samples: PreparedSamples) -> IntArray:
    """Return the codes of each column's verdicts, as (columns, purposes)."""
    findings, size = samples.findings, samples.n_samples
    assert findings is not None
    n = np.maximum(size - samples.n_coefficients, 1)
    root, skewness, kurtosis = np.sqrt(n), np.abs(samples.skewness), samples.kurtosis
    short_reach, long_reach = np.sort(findings.extreme_z, axis=1).T

    is_symmetric = skewness < _SAFE_SKEW_SLOPE * root - _SAFE_SKEW_OFFSET
    is_skewed = skewness - short_reach > np.maximum(
        _UNSAFE_SKEW_SLOPE * root - _UNSAFE_SKEW_OFFSET, _UNSAFE_SKEW_FLOOR
    )

    is_heavy = (
        kurtosis + _HEAVY_SKEW_WEIGHT * skewness / root
        > _MAX_KURTOSIS + _HEAVY_MARGIN / root + _HEAVY_SMALL_SAMPLE_MARGIN / n
    )
    is_light = ~is_heavy & (
        kurtosis + _LIGHT_REACH_WEIGHT * long_reach / root
        < _MAX_KURTOSIS - _LIGHT_SMALL_SAMPLE_MARGIN / n
    )

    count, share = findings.n_beyond_3_sd, _MAX_SHARE_BEYOND_3_SD
    is_over = count > share * size
    at_most, under = bdtr([count, np.maximum(count - 1, 0)], size, share)
    has_few = ~is_over & (is_light | (at_most < _FEW_BEYOND_PVALUE))
    has_many = is_over & (is_heavy | (under > 1 - _MANY_BEYOND_PVALUE))

    is_safe = [is_symmetric, is_light, has_few] & (n >= _MIN_SIZE_FOR_SAFE)
    is_unsafe = [is_skewed, is_heavy, has_many]
    codes = np.where(is_unsafe, UNSAFE, np.where(is_safe, SAFE, UNKNOWN))
    codes[:, (n < _MIN_SIZE) | (samples.n_distinct < 3) | findings.is_index] = UNKNOWN
    return codes.T
