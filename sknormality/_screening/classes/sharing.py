"""Pass findings between a column and its classes.

`each` is a record with an entry for each column and class.
"""

from dataclasses import replace

import numpy as np

from sknormality._screening.classes.combination import (
    combination_for,
    least_normal_class,
)
from sknormality._screening.classes.comparison import CLASS_SPREADS
from sknormality._screening.classes.together import ClassEvidence, Together
from sknormality._screening.designs.base import WholeColumns
from sknormality._screening.findings.data_errors import with_codes
from sknormality._screening.findings.shape import LEFT, RIGHT
from sknormality._screening.records import (
    ClassScreenings,
    DesignTraits,
    PreparedSamples,
    TestResults,
    split_by_class,
)
from sknormality._screening.values.sorted_columns import SMALL_SAMPLE

# A class that is the only one to depart needs this many values to be described.
_MIN_SIZE_ALONE = 15
# The other classes do not depart if their combined p-value is over this.
_OTHERS_PVALUE = 0.05
# Where the spreads differ at this level, a transform has to bring their ratio under
# this power of it. tools/studies/class_transforms.py measures the result.
_SPREAD_ALPHA, _MAX_POWER_OF_RATIO = 0.05, 0.65
_MIN_AT_SPIKE = 3  # values of a small class at its column's spike, for it to have one


def weigh_classes(
    each: PreparedSamples,
    results: TestResults,
    whole: WholeColumns,
    traits: DesignTraits,
    alpha: float,
) -> ClassEvidence:
    """Tell which columns may be flagged, and for which of them one class accounts."""
    assert each.findings is not None
    k, combine = whole.unit.size, combination_for(traits)
    n_classes = each.status.size // k
    is_tested = split_by_class(each.is_tested, n_classes)
    is_tested &= ~split_by_class(each.status == "infinite", n_classes).any(axis=0)
    log_pvalues = split_by_class(results.log_pvalue, n_classes)
    least_normal = least_normal_class(log_pvalues, is_tested)
    at = np.arange(k) * n_classes + least_normal

    others = is_tested & (np.arange(n_classes)[:, None] != least_normal)
    are_others_normal = combine(log_pvalues, others) > np.log(_OTHERS_PVALUE)
    is_significant = np.exp(combine(log_pvalues, is_tested)) <= alpha
    departs = is_significant & (results.pvalue[at] * is_tested.sum(axis=0) <= alpha)
    departs &= each.n_samples[at] >= _MIN_SIZE_ALONE
    is_coarse = (each.findings.n_discrete_values[at] > 0) | each.findings.spike_leads[
        at
    ]
    return ClassEvidence(
        is_tested=is_tested.T,
        is_clean=(each.findings.is_described & (each.findings.n_outliers == 0)).reshape(
            k, -1
        ),
        is_significant=is_significant,
        least_normal=least_normal,
        is_alone=departs & are_others_normal,
        is_coarse=departs & is_coarse & (each.n_samples[at] > SMALL_SAMPLE),
        whole=whole,
    )


def pass_to_columns(
    samples: PreparedSamples, classes: ClassScreenings, together: Together
) -> tuple[PreparedSamples, ClassScreenings]:
    """Give the combined `samples` what was found of their classes together."""
    assert samples.findings is not None
    # The verdicts of a single class go by that class's own extremes.
    findings = replace(
        together.findings,
        extreme_z=samples.findings.extreme_z,
        n_beyond_3_sd=samples.findings.n_beyond_3_sd,
    )
    if samples.design_results:  # which are then those of the comparison
        ratio, pvalue = (samples.design_results[key] for key in CLASS_SPREADS)
        stays_uneven = together.spread_ratio_after > ratio**_MAX_POWER_OF_RATIO
        names = np.where(
            (pvalue < _SPREAD_ALPHA) & stays_uneven, "", findings.transform
        )
        findings = replace(findings, transform=names)
    codes = {j: one for j, one in enumerate(together.codes) if one}
    samples = replace(samples, findings=findings, data_error=together.summary_row)
    samples = with_codes(samples, codes)
    assert samples.findings is not None
    return samples, replace(
        classes,
        in_class=together.in_class,
        n_outliers=samples.findings.n_outliers,
        evens_spread=together.evens_spread,
        makes_normal=together.makes_normal,
    )


def pass_to_small_classes(each: PreparedSamples, together: Together) -> PreparedSamples:
    """Give the classes that were too small to describe what was found of their column.

    `each` has an entry for each column and class. A class keeps only the outliers and
    the spike that it holds, and only a skew that goes its own way.
    """
    own = each.findings
    assert own is not None
    small = np.flatnonzero(each.is_tested & ~own.is_described)
    if not small.size:
        return each
    at = np.divmod(small, together.n_outliers.shape[1])
    shared = together.findings.take(at[0])
    counts = together.n_at_spikes[at]
    order = np.arange(small.size)[:, None], np.argsort(-counts, axis=1, kind="stable")
    is_spike = counts[order] >= _MIN_AT_SPIKE
    against = np.where(each.skewness[small] > 0, LEFT, RIGHT)[:, None]
    fields = vars(shared) | {
        "is_described": True,
        "n_outliers": together.n_outliers[at],
        "outliers": together.outliers[at],
        "spike_values": np.where(is_spike, shared.spike_values[order], np.nan),
        "spike_shares": is_spike * counts[order] / each.n_samples[small, None],
        "spike_ends": shared.spike_ends[order],
        "spike_leads": shared.spike_leads & is_spike[:, 0],
        "is_censored_normal": False,
        "n_discrete_values": each.n_distinct[small] * (shared.n_discrete_values > 0),
        "shape": shared.shape * (shared.shape[:, :1] != against),
        "transform": np.where(together.makes_normal[at[0]], shared.transform, ""),
        "effect_size_after": together.effect_sizes_after[at],
    }
    for name in ("extreme_z", "n_beyond_3_sd", "is_index"):  # which the verdicts use
        del fields[name]
    return replace(each, findings=own.updated(small, **fields))
