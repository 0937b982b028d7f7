"""Diagnose sorted columns: take outliers and spikes out, and describe the rest."""

import numpy as np

from sknormality._numerics.normal import chance_effect, effect_size, quantile, ranks
from sknormality._numerics.standardize import standardize
from sknormality._screening.diagnosis import modes
from sknormality._screening.diagnosis.outliers import count_outliers
from sknormality._screening.diagnosis.shape import IRREGULAR, describe_shape
from sknormality._screening.diagnosis.spikes import find_spikes
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality._tables import ties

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
        ("n_levels", int),  # if the column is discrete
        ("n_modes", np.int8),
        ("shape", np.int8, 2),  # as from describe_shape
        ("effects", float, 3),  # of the column, without outliers, and without spikes
    ]
)

# As normal scores of effect sizes: a column is likely or sure to be flagged, and what
# is left of one without its outliers and spikes is said to depart too.
_LIKELY, _SURE, _DEPARTS = 1.5, 4.2, 2.3
_SHOWS_HEAPS, _BLUR, _GOLDEN = 800, 0.12, (5**0.5 - 1) / 2
_LARGE_SPIKE = 0.1
_FEW_LEVELS, _MOST_LEVELS = 9, 20


_BLANK = np.zeros(1, FINDINGS)
for _name in ("serial_correlation", "outliers", "fences", "spike_values"):
    _BLANK[_name] = np.nan


def blank_findings(k: int) -> np.ndarray:
    return _BLANK.repeat(k)


def diagnose_as_needed(
    x: FloatArray,
    z: FloatArray,
    offsets: FloatArray,
    effects: FloatArray,
    has_ties: BoolArray,
    has_far: BoolArray | None,
) -> np.ndarray:
    """Return findings for the rows that need them now; for all, without `has_far`."""
    if has_far is None or (rows := _needed(x, effects, has_ties, has_far)).all():
        return _diagnose(x, z, offsets, effects, has_ties)
    found = blank_findings(len(x))
    if rows.any():
        found[rows] = _diagnose(
            x[rows], z[rows], offsets[rows], effects[rows], has_ties[rows]
        )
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
    with np.errstate(all="ignore"):  # ties give spans of 0, which never count
        counts = count_outliers(x)
        is_plain = ~has_ties & ~counts.any(axis=1)
        if is_plain.any():
            plain = z if is_plain.all() else z[is_plain]
            found["shape"][is_plain] = np.transpose(describe_shape(plain))
            if n >= modes.MIN_SIZE:
                edges = plain[:, modes.slice_ranks(n)]
                found["n_modes"][is_plain] = modes.count_modes(edges, n)
        for i in np.flatnonzero(~is_plain):
            rest = _without_outliers(found[i], x[i], offsets[i], *counts[i])
            _describe_rest(found[i], rest, offsets[i], n)
    return found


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


def _describe_rest(found: np.void, x: FloatArray, offset: float, n: int) -> None:
    values, counts = ties.distinct_values(x)
    if _is_discrete(values, counts):
        found["n_levels"] = values.size
        return
    if spikes := find_spikes(counts):
        for i, j in enumerate(spikes):
            found["spike_values"][i] = values[j] + offset
            found["spike_shares"][i] = counts[j] / n
            found["spike_ends"][i] = int(j == values.size - 1) - int(j == 0)
        others = np.delete(values, spikes), np.delete(counts, spikes)
        effect, share = effect_size(np.repeat(*others)), found["spike_shares"].sum()
        # Cut off at a limit, what is left of a normal law is skewed as well.
        if share >= _LARGE_SPIKE or effect**2 < 0.75 * found["effects"][1] ** 2:
            (values, counts), x = others, np.repeat(*others)
            found["spike_leads"], found["effects"][2] = True, effect

    is_whole = x.size == n
    if x.size < 8 or not (
        is_whole or found["effects"][2] > chance_effect(x.size, _DEPARTS)
    ):
        found["shape"][0] = IRREGULAR * is_whole
        return
    # Ties are spread out evenly, or each would be a mode.
    smooth = np.interp(np.arange(x.size), np.cumsum(counts) - (counts + 1) / 2, values)
    if x.size > _SHOWS_HEAPS and ties.has_repeats(values.size, x.size):
        # A blur adds no mode, and takes away those of a liking for round numbers.
        spread = min(x.std(), x[3 * x.size // 4] - x[x.size // 4])
        blur = _BLUR * spread * quantile(ranks(x.size) * _GOLDEN % 1)
        smooth = np.sort(smooth + blur)
    found["shape"] = np.ravel(describe_shape(standardize(x[None])))
    if x.size >= modes.MIN_SIZE:
        edges = smooth[None, modes.slice_ranks(x.size)]
        found["n_modes"] = modes.count_modes(edges, x.size).item()


def _is_discrete(values: FloatArray, counts: IntArray) -> bool:
    """Few values, which recur, on a scale too coarse to be rounding."""
    n, k = counts.sum(), values.size
    if k > min(n // 2, _MOST_LEVELS) or n - counts.max() < 1.5 * (k - 1) > 3:
        return False
    if k <= _FEW_LEVELS:
        return True
    x = standardize(values.repeat(counts)[None])
    step = ties.rounding_step(x[0], ties.starts_new_value(x)[0])
    return not (ties.is_rounded(step, n) and 3 * k * step > np.ptp(x))
