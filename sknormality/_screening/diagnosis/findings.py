"""Diagnose sorted columns: take outliers and spikes out, and describe the rest."""

from typing import Any

import numpy as np

from sknormality._numerics.normal import chance_effect, effect_size, quantile, ranks
from sknormality._numerics.standardize import standardize
from sknormality._screening.diagnosis import modes
from sknormality._screening.diagnosis.index import is_index
from sknormality._screening.diagnosis.outliers import count_outliers
from sknormality._screening.diagnosis.shape import describe_shape
from sknormality._screening.diagnosis.spikes import find_spikes, is_cut_normal
from sknormality._screening.diagnosis.transforms import TRANSFORMS, effects_after
from sknormality._screening.samples import ties
from sknormality._support.cache import cached_array
from sknormality._support.typing import BoolArray, FloatArray, IntArray

#: What is found in a column. Values are in its own units.
FINDINGS = np.dtype(
    [
        ("is_complete", bool),  # if not, it has no outliers or spikes, and no shape yet
        ("n_missing", int),
        ("serial_correlation", float),
        ("n_outliers", int),
        ("outliers", float, 3),  # the farthest distinct ones
        ("fences", float, 2),  # the ends of the rest
        ("spike_values", float, 2),
        ("spike_shares", float, 2),
        ("spike_ends", np.int8, 2),  # -1 at the minimum, 1 at the maximum
        ("spike_leads", bool),  # if not, the shape is that of the column with them
        ("is_cut_off", bool),  # the rest is what a normal law has inside such limits
        ("n_levels", int),  # if the column is discrete
        ("n_modes", np.int8),
        ("shape", np.int8, 2),  # as from describe_shape
        ("effects", float, 3),  # of the column, without outliers, and without spikes
        ("after", float, len(TRANSFORMS)),  # the effect size after each
        ("lowest", float),
        ("is_index", bool),
        ("reach", float, 2),  # from the mean to each end, in standard deviations
        ("n_far", int),  # beyond 3 of them
        ("n_fitted", int),  # the degrees of freedom that covariates took
    ]
)

# As normal scores of effect sizes: a column is likely or sure to be flagged, and what
# is left of one without its outliers and spikes is said to depart too.
_LIKELY, _SURE, _DEPARTS = 1.5, 4.2, 2.3
_SHOWS_HEAPS, _BLUR, _GOLDEN = 800, 0.12, (5**0.5 - 1) / 2
_LARGE_SPIKE = 0.1
_FEW_LEVELS, _MOST_LEVELS = 9, 20


_BLANK = np.zeros(1, FINDINGS)
for _name in ("serial_correlation", "outliers", "fences", "spike_values", "after"):
    _BLANK[_name] = np.nan


def blank_findings(k: int) -> np.ndarray:
    return _BLANK.repeat(k)


def diagnose_as_needed(
    x: FloatArray,
    z: FloatArray,
    offsets: FloatArray,
    effects: FloatArray,
    has_ties: BoolArray,
    ascends: BoolArray,
    has_far: BoolArray | None,
) -> np.ndarray:
    """Describe the rows that need it now, or all without `has_far`. All get counts."""
    found, n = blank_findings(len(x)), x.shape[1]
    rows = (
        np.full(len(x), True)
        if has_far is None
        else _needed(x, effects, has_ties, has_far)
    )
    with np.errstate(all="ignore"):  # ties give spans of 0, which never count
        if rows.any():
            at = slice(None) if rows.all() else rows
            found[at] = _diagnose(x[at], z[at], offsets[at], effects[at], has_ties[at])
            found["after"][at] = effects_after(x[at], offsets[at], has_far is None)
        found["is_index"] = is_index(x, offsets, ascends)
    found["lowest"], found["reach"] = x[:, 0] + offsets, np.abs(z[:, [0, -1]])
    outer = n // 9 + 1  # by Chebyshev's inequality
    found["n_far"] = (z[:, :outer] < -3).sum(axis=1) + (z[:, -outer:] > 3).sum(axis=1)
    return found


def _needed(
    x: FloatArray, effects: FloatArray, has_ties: BoolArray, has_far: BoolArray
) -> BoolArray:
    """Rows with outliers or ties, and those that would be flagged and read again."""
    n = x.shape[1]
    needed = has_ties | (effects > chance_effect(n, _SURE))
    if len(x) >= 10 and np.mean(effects > chance_effect(n, _LIKELY)) > 0.4:
        needed |= effects > chance_effect(n, 0)
    if (doubtful := (has_far & ~needed).nonzero()[0]).size:
        with np.errstate(all="ignore"):
            needed[doubtful] = count_outliers(x[doubtful]).any(axis=1)
    return needed


def _diagnose(
    x: FloatArray,
    z: FloatArray,
    offsets: FloatArray,
    effects: FloatArray,
    has_ties: BoolArray,
) -> np.ndarray:
    """Return the findings on sorted rows x of one size, which z standardises."""
    found, n = blank_findings(len(x)), x.shape[1]
    found["is_complete"], found["effects"] = True, effects[:, None]
    counts = count_outliers(x)
    edges, is_whole = z[:, modes.slice_ranks(n)], np.ones(len(x), dtype=bool)
    for i in np.flatnonzero(has_ties | counts.any(axis=1)):
        rest = _without_outliers(found[i], x[i], offsets[i], *counts[i])
        values, repeats = _without_spikes(found[i], rest, offsets[i], n)
        size = repeats.sum()
        is_whole[i] = size == n
        if is_whole[i]:
            edges[i] = _slice_edges(values, repeats)
        elif size >= 8 and found["effects"][i, 2] > chance_effect(size, _DEPARTS):
            rest = standardize(values.repeat(repeats)[None])
            _describe(found, [i], rest, _slice_edges(values, repeats)[None])
    if is_whole.all():
        _describe(found, is_whole, z, edges)
    elif is_whole.any():
        _describe(found, is_whole, z[is_whole], edges[is_whole])
    return found


def _describe(found: np.ndarray, rows: Any, z: FloatArray, edges: FloatArray) -> None:
    found["shape"][rows] = np.transpose(describe_shape(z))
    if z.shape[1] >= modes.MIN_SIZE:
        found["n_modes"][rows] = modes.count_modes(edges, z.shape[1])


def _without_outliers(
    found: np.void, x: FloatArray, offset: float, below: int, above: int
) -> FloatArray:
    if not below + above:
        return x
    rest = x[below : x.size - above]
    far = np.unique(np.r_[x[:below], x[x.size - above :]])
    far = far[np.argsort(-np.abs(far - x[x.size // 2]))][:3]
    found["n_outliers"], found["fences"] = below + above, rest[[0, -1]] + offset
    found["outliers"][: far.size] = far + offset
    found["effects"][1:] = effect_size(rest)
    return rest


def _without_spikes(
    found: np.void, x: FloatArray, offset: float, n: int
) -> tuple[FloatArray, IntArray]:
    """Return the distinct values that are left to describe, and their counts."""
    values, counts = ties.distinct_values(x)
    if is_discrete(values, counts):
        found["n_levels"] = values.size
        return values[:0], counts[:0]
    if spikes := find_spikes(counts):
        for i, j in enumerate(spikes):
            found["spike_values"][i] = values[j] + offset
            found["spike_shares"][i] = counts[j] / n
            found["spike_ends"][i] = int(j == values.size - 1) - int(j == 0)
        others = np.delete(values, spikes), np.delete(counts, spikes)
        effect, share = effect_size(np.repeat(*others)), found["spike_shares"].sum()
        # Cut off at a limit, what is left of a normal law is skewed as well.
        found["is_cut_off"] = is_cut_normal(values, counts, spikes)
        if share >= _LARGE_SPIKE or effect**2 < 0.75 * found["effects"][1] ** 2:
            values, counts = others
            found["spike_leads"], found["effects"][2] = True, effect
    return values, counts


def _slice_edges(values: FloatArray, counts: IntArray) -> FloatArray:
    """Ties are spread out evenly, or each would be a mode."""
    n = int(counts.sum())
    # The two outer values reach as far outwards as inwards.
    padded = np.pad(values, 1, "reflect", reflect_type="odd")
    middles = np.cumsum(counts) - (counts + 1) / 2
    x = np.interp(
        np.arange(n), np.r_[-1 - middles[0], middles, 2 * n - 1 - middles[-1]], padded
    )
    if n > _SHOWS_HEAPS and ties.has_repeats(values.size, n):
        # A blur adds no mode, and takes away those of a liking for round numbers.
        x = np.sort(x + min(x.std(), x[3 * n // 4] - x[n // 4]) * _blur(n))
    return x[modes.slice_ranks(n)]


@cached_array
def _blur(n: int) -> FloatArray:
    return _BLUR * quantile(ranks(n) * _GOLDEN % 1)


def is_discrete(values: FloatArray, counts: IntArray) -> bool:
    """Few values, which recur, on a scale too coarse to be rounding."""
    n, k = counts.sum(), values.size
    # A spike beside values that hardly recur has few values too, but no scale.
    is_spike = k > 3 and n - counts.max() < 1.5 * (k - 1)
    if k > min(n // 2, _MOST_LEVELS) or is_spike:
        return False
    if k <= _FEW_LEVELS:
        return True
    x = standardize(values.repeat(counts)[None])
    step = ties.rounding_step(x[0], ties.starts_new_value(x)[0])
    return not (ties.is_rounded(step, n) and 3 * k * step > np.ptp(x))
