"""The last stage: verdicts, flags, and each flagged column's cause and remedy.

docs/methods/verdicts.md states the rules of the verdicts.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from sknormality._input.labels import class_name
from sknormality._model_checks.advice import with_shape
from sknormality._screening.causes import MIN_ROWS_FOR_PERCENTILES, advise, explain
from sknormality._screening.findings.transforms import name_transforms
from sknormality._screening.records import (
    PURPOSES,
    AdjustedPValues,
    ClassScreenings,
    Departure,
    DesignTraits,
    Diagnosis,
    Findings,
    PreparedSamples,
    SelectionRule,
)
from sknormality._support.messages import Message, message, method_advice
from sknormality._support.records import repeated
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray
from sknormality._support.verdicts import NOT_TESTED, SAFE, UNKNOWN, UNSAFE

# The kurtosis at which the χ² interval for a variance misses 7.5% of the time.
_MAX_KURTOSIS = 3.42
# Twice the normal distribution's share beyond 3 standard deviations.
MAX_SHARE_BEYOND_3_SD = 0.0054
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
# Limits are unsafe if the values beyond them widen them by more, and so hide others.
_MAX_WIDENING = 1.25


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
    verdicts = _verdicts(samples, traits)
    is_flagged = _departs_enough(samples, adjusted, rule)
    if rule.purpose:
        is_flagged &= verdicts[:, PURPOSES.index(rule.purpose)] != SAFE

    k, flagged = is_flagged.size, is_flagged.nonzero()[0]
    cause, transform = np.full((2, k), "", dtype=object)
    departure, effect_size_after = np.full(k, None), np.full(k, np.nan)
    if flagged.size:
        findings = _full_findings(samples, flagged, describe_again)
        cause[flagged], departure[flagged] = explain(findings)

        # A regression's transform was chosen by likelihood, without selection bias.
        sizes = np.where(samples.model is None, samples.n_samples[flagged], np.inf)
        transform[flagged], effect_size_after[flagged] = name_transforms(
            findings, samples.effect_size[flagged], sizes
        )
    if classes and traits.compares_classes and samples.findings:
        # An even spread is of use whether or not the classes are normal.
        at = np.flatnonzero(classes.evens_spread & samples.is_tested)
        transform[at] = samples.findings.transform[at]
        after = samples.findings.effect_size_after[at]
        effect_size_after[at] = np.where(transform[at] != "", after, np.nan)

    if model := samples.model:
        at = flagged[model.cause[flagged] != ""]
        cause[at] = model.cause[at]
        departure[at] = list(
            map(_of_the_model, cause[at], model.n_target_values[at].tolist())
        )
        # A remedy for the model takes the place of a transform for the shape alone.
        at = np.flatnonzero(
            is_flagged & ((model.cause != "") | model.remedy_explains_shape)
        )
        transform[at] = model.transform[at]
        effect_size_after[at] = np.where(
            transform[at] != "", model.effect_size_after[at], np.nan
        )
    if classes is not None:
        at = flagged[cause[flagged] != "index"]
        departure[at] = list(
            map(cache(_in_class), departure[at], _which_class(classes)[at])
        )
    for j in np.flatnonzero(_is_spoiled(samples)).tolist():
        if is_flagged[j]:
            error = samples.data_error[j]
            cause[j], departure[j] = error.cause, Departure((error.departure,))
        transform[j], effect_size_after[j] = "", np.nan
    return Diagnosis(
        is_flagged=is_flagged,
        verdicts=verdicts,
        cause=cause.astype(str),
        departure=departure,
        advice=_advice(samples, traits, verdicts, cause, transform, classes),
        transform=transform.astype(str),
        effect_size_after=effect_size_after,
    )


def flags_only(
    samples: PreparedSamples, adjusted: AdjustedPValues, rule: SelectionRule
) -> Diagnosis:
    """Flag the columns that meet the rule, and leave all else as if untested."""
    k = samples.status.size
    return Diagnosis(
        is_flagged=_departs_enough(samples, adjusted, rule),
        verdicts=np.full((k, len(PURPOSES)), NOT_TESTED),
        cause=np.full(k, ""),
        departure=np.full(k, None),
        transform=np.full(k, ""),
        effect_size_after=np.full(k, np.nan),
        advice=repeated((), k),
    )


def _departs_enough(
    samples: PreparedSamples, adjusted: AdjustedPValues, rule: SelectionRule
) -> BoolArray:
    return adjusted.is_significant & (samples.effect_size >= rule.min_effect)


@lru_cache(maxsize=64)
def _of_the_model(cause: str, n_values: int) -> Departure:
    if cause == "discrete":
        return Departure((message("discrete_target", n=n_values),))
    return Departure((message("fault", cause=cause),))


def _is_spoiled(samples: PreparedSamples) -> BoolArray:
    """Tell which columns have a data error that makes their shape beside the point."""
    is_spoiled = samples.data_error.astype(bool)
    is_spoiled[is_spoiled] = [bool(one.cause) for one in samples.data_error[is_spoiled]]
    return is_spoiled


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


def _which_class(classes: ClassScreenings) -> ObjectArray:
    """Name the class that each column's departure is of, or give "" for several."""
    names = np.array([*map(class_name, classes.labels), ""], dtype=object)
    return names[classes.in_class]


def _in_class(departure: Departure, name: str) -> Departure:
    return Departure(departure.parts, name, departure.n_outliers, departure.farthest)


def _advice(
    samples: PreparedSamples,
    traits: DesignTraits,
    verdicts: IntArray,
    cause: ObjectArray,
    transform: ObjectArray,
    classes: ClassScreenings | None,
) -> ObjectArray:
    """Return a tuple of `Message` for each column."""
    is_unsafe, assessment = verdicts == UNSAFE, samples.assessment
    if assessment:
        is_unsafe[:, 0] &= assessment.verdicts[:, 0] == NOT_TESTED
    is_flagged = cause != ""
    if samples.model:
        cause, transform, is_unsafe = _left_for_the_shape(
            samples, cause, transform, is_unsafe
        )
    evening = np.full(cause.size, "", dtype=object)
    if classes:
        evening = np.where(classes.evens_spread, transform, "")
        only_evens = (evening != "") & ~classes.makes_normal
        cause = np.where(only_evens & (cause == "skew"), "", cause)
        transform = np.where(classes.makes_normal, transform, "")
    has_many_rows = samples.n_samples >= MIN_ROWS_FOR_PERCENTILES
    # Each distinct case is advised on once.
    flags = np.column_stack([is_unsafe, has_many_rows]) @ 2 ** np.arange(4)
    cases = list(zip(cause.tolist(), transform.tolist(), flags.tolist(), strict=True))
    by_case = {
        case: advise(
            cause[j],
            transform[j],
            tuple(compress(PURPOSES, is_unsafe[j])),
            traits,
            bool(has_many_rows[j]),
        )
        for case, j in dict(zip(cases, range(len(cases)), strict=True)).items()
    }
    advice = np.fromiter(map(by_case.__getitem__, cases), dtype=object)
    for j in np.flatnonzero(evening != "").tolist():
        advice[j] += (message("evens_spread", transform=evening[j]),)
    if assessment:
        at = np.flatnonzero(assessment.advice.astype(bool))
        if samples.model:
            outcomes = np.where(is_flagged, samples.model.shape_outcome, -1)[
                at
            ].tolist()
            merged = map(
                _with_model_advice, advice[at], assessment.advice[at], outcomes
            )
            advice[at] = np.fromiter(merged, dtype=object)
        else:
            advice[at] += assessment.advice[at]
    if traits.compares_classes:
        # Heavy tails are what makes a variance test unsafe, and a t-test weak.
        is_weak = (verdicts[:, 0] == SAFE) & (verdicts[:, 1] == UNSAFE)
        is_weak &= np.isin(cause, ["skew", "heavy_tails", "outliers"])
        for j in np.flatnonzero(is_weak).tolist():
            advice[j] += (_regain_power(transform[j], traits.mean_method),)
    for j in samples.data_error.nonzero()[0].tolist():
        error = samples.data_error[j]
        advice[j] = (error.advice,) + (() if error.cause else advice[j])
    return advice


@lru_cache(maxsize=64)
def _regain_power(transform: str, method: str) -> Message:
    return method_advice("regain_power", transform=transform, method=method)


def _left_for_the_shape(
    samples: PreparedSamples,
    cause: ObjectArray,
    transform: ObjectArray,
    is_unsafe: BoolArray,
) -> tuple[ObjectArray, ObjectArray, BoolArray]:
    """Blank what the advice on a model covers, and say to which side residuals lean."""
    model = samples.model
    assert model is not None
    is_remedied = model.remedy_explains_shape
    # Correlated errors make the test of normality too liberal, so they come first.
    is_serial = np.array(
        [names[:1] == ("serial",) for names in model.faults], dtype=bool
    )
    is_serial &= model.checks["serial"].severity > 0
    is_covered = (
        is_remedied | is_serial | ((model.cause == cause) & (cause != "discrete"))
    )
    is_left = (cause == "skew") & (samples.skewness < 0) & (transform == "")
    cause = np.where(is_left, "left_skew", cause)
    transform = np.where(is_covered | (transform == model.transform), "", transform)
    return np.where(is_covered, "", cause), transform, is_unsafe & ~is_remedied[:, None]


@lru_cache(maxsize=1024)
def _with_model_advice(
    own: tuple[Message, ...], of_model: tuple[Message, ...], shape_outcome: int
) -> tuple[Message, ...]:
    """Put the advice on a model before that on its residuals' shape.

    `shape_outcome` is what its remedy does to that shape, or -1 if they are not
    flagged.
    """
    if shape_outcome >= 0:
        of_model = tuple(
            with_shape(one, shape_outcome) if one.code == "remedy" else one
            for one in of_model
        )
    return tuple(sorted([*of_model, *own], key=attrgetter("is_about_a_method")))


def _verdicts(samples: PreparedSamples, traits: DesignTraits) -> IntArray:
    """Return the codes of the verdicts that apply, as (columns, purposes)."""
    if traits.why_no_verdicts:
        codes = np.full((samples.status.size, len(PURPOSES)), UNKNOWN)
    else:
        codes = one_sample_verdicts(samples)
        if samples.assessment:
            others = samples.assessment.verdicts
            codes = np.where(others == NOT_TESTED, codes, others)
        codes[(samples.widening > _MAX_WIDENING) & (samples.n_distinct > 2), 2] = UNSAFE
        codes[_is_spoiled(samples)[:, None] & (codes == SAFE)] = UNKNOWN
    return np.where(samples.is_tested[:, None], codes, NOT_TESTED)


class Moments(NamedTuple):
    """What the verdicts for one sample rest on, with an entry for each column."""

    #: The sample size, less any fitted coefficients.
    n: FloatArray | IntArray
    skewness: FloatArray
    kurtosis: FloatArray
    #: How much more kurtosis the population may have, which counts against "safe".
    hidden_kurtosis: FloatArray | float
    #: (k, 2): the distance from the mean to each end, in standard deviations.
    extreme_z: FloatArray
    #: The count beyond 3 standard deviations, and the number that it is out of.
    n_beyond_3_sd: IntArray
    n_counted: IntArray


def one_sample_verdicts(samples: PreparedSamples) -> IntArray:
    """Return the codes of each column's verdicts, as (columns, purposes)."""
    findings = samples.findings
    assert findings is not None
    codes = verdicts_of(
        Moments(
            n=np.maximum(samples.n_samples - samples.n_coefficients, 1),
            skewness=samples.skewness,
            kurtosis=samples.kurtosis,
            hidden_kurtosis=0.0,
            extreme_z=findings.extreme_z,
            n_beyond_3_sd=findings.n_beyond_3_sd,
            n_counted=samples.n_samples,
        )
    )
    # The variance of two values follows from their mean, and they have no tails.
    codes[samples.n_distinct < 3, 1:] = UNKNOWN
    codes[findings.is_index] = UNKNOWN
    return codes


def verdicts_of(moments: Moments) -> IntArray:
    """Apply the rules for one sample, and return codes as (columns, purposes)."""
    n, size, kurtosis = moments.n, moments.n_counted, moments.kurtosis
    root, skewness = np.sqrt(n), np.abs(moments.skewness)
    short_reach, long_reach = np.sort(moments.extreme_z, axis=1).T

    is_symmetric = skewness < _SAFE_SKEW_SLOPE * root - _SAFE_SKEW_OFFSET
    is_skewed = skewness - short_reach > np.maximum(
        _UNSAFE_SKEW_SLOPE * root - _UNSAFE_SKEW_OFFSET, _UNSAFE_SKEW_FLOOR
    )

    is_heavy = (
        kurtosis + _HEAVY_SKEW_WEIGHT * skewness / root
        > _MAX_KURTOSIS + _HEAVY_MARGIN / root + _HEAVY_SMALL_SAMPLE_MARGIN / n
    )
    is_light = ~is_heavy & (
        kurtosis + moments.hidden_kurtosis + _LIGHT_REACH_WEIGHT * long_reach / root
        < _MAX_KURTOSIS - _LIGHT_SMALL_SAMPLE_MARGIN / n
    )

    count, share = moments.n_beyond_3_sd, MAX_SHARE_BEYOND_3_SD
    is_over = count > share * size
    at_most, under = bdtr([count, np.maximum(count - 1, 0)], size, share)
    has_few = ~is_over & (is_light | (at_most < _FEW_BEYOND_PVALUE))
    has_many = is_over & (is_heavy | (under > 1 - _MANY_BEYOND_PVALUE))

    is_safe = [is_symmetric, is_light, has_few] & (n >= _MIN_SIZE_FOR_SAFE)
    is_unsafe = [is_skewed, is_heavy, has_many]
    codes = np.where(is_unsafe, UNSAFE, np.where(is_safe, SAFE, UNKNOWN))
    codes[:, n < _MIN_SIZE] = UNKNOWN
    return codes.T
