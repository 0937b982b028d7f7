"""Diagnose sorted columns: take outliers and spikes out, and describe the rest."""

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.normal import chance_effect, effect_size
from sknormality._numerics.standardize import standardize
from sknormality._screening.diagnosis import modes
from sknormality._screening.diagnosis.discrete import is_discrete
from sknormality._screening.diagnosis.findings import blank_findings
from sknormality._screening.diagnosis.index import is_index
from sknormality._screening.diagnosis.outliers import count_outliers, may_have_outliers
from sknormality._screening.diagnosis.shape import describe_shape, shape_figures
from sknormality._screening.diagnosis.slices import SLICES, slice_edges, slice_ranks
from sknormality._screening.diagnosis.spikes import find_spikes, is_cut_normal
from sknormality._screening.diagnosis.transforms import effects_after
from sknormality._screening.samples.levels import Levels
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# As normal scores of effect sizes: a column is likely or sure to be flagged, and what
# is left of one without its outliers and spikes is said to depart too.
_LIKELY, _SURE, _DEPARTS = 1.5, 4.2, 2.3
_LARGE_SPIKE, _MENDED = 0.1, 0.35
_SMALL_BLOCK = 2**15  # values; to describe all its rows costs less than to choose


class Diagnosis:
    """Looks at a block's rows size by size, and then describes them all at once.

    Unless it is `thorough`, rows that look normal get no shape. `sizes` are 0 for
    rows that are not tested.
    """

    def __init__(
        self, block: Block, sizes: IntArray, has_ties: BoolArray, thorough: bool
    ) -> None:
        self._block, self._sizes, self._has_ties = block, sizes, has_ties
        self._thorough, k = thorough, len(sizes)
        self._has_far = None
        if not thorough and block.values.size > _SMALL_BLOCK:
            self._has_far = may_have_outliers(block.values, sizes)
        self._found, self._outliers = blank_findings(k), np.zeros((k, 2), dtype=int)
        # Of what is left to describe in each row.
        self._left = np.zeros(k, dtype=int)
        self._figures, self._edges = np.zeros((7, k)), np.zeros((k, SLICES + 1))

    def look(
        self, rows: IntArray, x: FloatArray, z: FloatArray, effects: FloatArray
    ) -> None:
        """Take in some rows x of one size, which z standardises."""
        found, n = self._found, x.shape[1]
        found["reach"][rows] = np.abs(z[:, :: n - 1])
        outer = n // 9 + 1  # by Chebyshev's inequality
        far = (z[:, :outer] < -3).sum(axis=1) + (z[:, -outer:] > 3).sum(axis=1)
        found["n_far"][rows] = far
        with np.errstate(all="ignore"):  # ties give spans of 0, which never count
            if self._has_far is not None:
                needed = _needed(x, effects, self._has_ties[rows], self._has_far[rows])
                if not needed.any():
                    return
                if not needed.all():
                    rows, effects = rows[needed], effects[needed]
                    x, z = x[needed], z[needed]
            self._left[rows], found["effects"][rows] = n, effects[:, None]
            self._outliers[rows], self._figures[:, rows] = (
                count_outliers(x),
                shape_figures(z),
            )
            self._edges[rows] = z[:, slice_ranks(n)]
            offsets = self._block.offsets[rows]
            found["after"][rows] = effects_after(x, offsets, self._thorough)

    def findings(self, is_new: BoolArray, ascends: BoolArray) -> np.ndarray:
        found, block, left = self._found, self._block, self._left
        is_tested = self._sizes > 0
        found["is_complete"] = left > 0
        with np.errstate(all="ignore"):
            found["lowest"] = np.where(is_tested, block.values[:, 0] + block.offsets, 0)
            found["is_index"] = (
                is_index(block, is_new, self._sizes, ascends) & is_tested
            )
            is_untidy = (self._has_ties | self._outliers.any(axis=1)) & (left > 0)
            if is_untidy.any():
                self._take_apart(is_untidy.nonzero()[0], is_new)
            if (at := left.nonzero()[0]).size:
                found["shape"].T[:, at] = describe_shape(self._figures[:, at], left[at])
            if (at := (left >= modes.MIN_SIZE).nonzero()[0]).size:
                sizes = left[at] if np.ptp(left[at]) else left[at[:1]]
                counts = modes.count_modes(self._edges[at], sizes)
                # A hint of a second mode is nothing beside a skew that a log mends.
                after = np.fmin.reduce(found["after"][at], axis=1)
                is_mended = after < _MENDED * found["effects"][at, 0]
                counts[is_mended & (counts == modes.UNSURE)] = 1
                found["n_modes"][at] = counts
        return found

    def _take_apart(self, rows: IntArray, is_new: BoolArray) -> None:
        """Note outliers, discreteness and spikes, and keep the rest to describe."""
        found, sizes, offsets = self._found, self._sizes, self._block.offsets
        levels = Levels.of(self._block.values, is_new, sizes, rows)
        if self._outliers.any():
            for j in np.flatnonzero(self._outliers.any(axis=1)):
                x = self._block.values[j, : sizes[j]]
                _note_outliers(found[j], x, offsets[j], *self._outliers[j])
            below, above = self._outliers[rows[levels.row]].T
            ranks, top = levels.ranks, levels.sizes[levels.row] - above
            levels = levels.where((ranks + levels.counts > below) & (ranks < top))
        is_coarse = is_discrete(levels)
        found["n_levels"][rows] = levels.lengths * is_coarse
        is_kept = np.ones(levels.counts.size, dtype=bool)
        for i, spikes in find_spikes(levels, ~is_coarse):
            _note_spikes(found[j := rows[i]], *levels[i], spikes, offsets[j], sizes[j])
            is_kept[levels.starts[i] + spikes] = not found["spike_leads"][j]
        levels = levels.where(is_kept)

        left = levels.sizes * ~is_coarse
        for i in ((left < sizes[rows]) & ~is_coarse).nonzero()[0]:
            effect = found["effects"][rows[i], 2]
            if left[i] >= 8 and effect > chance_effect(left[i], _DEPARTS):
                rest = standardize(np.repeat(*levels[i])[None])
                self._figures[:, rows[i]] = shape_figures(rest)[:, 0]
            else:
                left[i] = 0
        self._left[rows] = left
        if (is_sliced := left >= modes.MIN_SIZE).any():
            self._edges[rows[is_sliced]] = slice_edges(levels.of_rows(is_sliced))


def _needed(
    x: FloatArray, effects: FloatArray, has_ties: BoolArray, has_far: BoolArray
) -> BoolArray:
    """Rows with outliers or ties, and those that would be flagged and read again."""
    n = x.shape[1]
    needed = has_ties | (effects > chance_effect(n, _SURE))
    if len(x) >= 10 and np.mean(effects > chance_effect(n, _LIKELY)) > 0.4:
        needed |= effects > chance_effect(n, 0)
    if (doubtful := (has_far & ~needed).nonzero()[0]).size:
        needed[doubtful] = count_outliers(x[doubtful]).any(axis=1)
    return needed


def _note_outliers(
    found: np.void, x: FloatArray, offset: float, below: int, above: int
) -> None:
    rest, median = x[below : x.size - above], x[x.size // 2]
    far = np.unique(np.concatenate([x[:below], x[x.size - above :]]))
    far = far[np.argsort(-np.abs(far - median))][:3]
    found["n_outliers"], found["fences"] = below + above, rest[[0, -1]] + offset
    found["outliers"][: far.size] = far + offset
    found["effects"][1:] = effect_size(rest)


def _note_spikes(
    found: np.void,
    values: FloatArray,
    counts: IntArray,
    spikes: list[int],
    offset: float,
    n: int,
) -> None:
    others = counts.copy()
    for i, j in enumerate(spikes):
        found["spike_values"][i] = values[j] + offset
        found["spike_shares"][i], others[j] = counts[j] / n, 0
        found["spike_ends"][i] = int(j == values.size - 1) - int(j == 0)
    effect, share = effect_size(values.repeat(others)), found["spike_shares"].sum()
    # Cut off at a limit, what is left of a normal law is skewed as well.
    found["is_cut_off"] = is_cut_normal(values, counts, spikes)
    if share >= _LARGE_SPIKE or effect**2 < 0.75 * found["effects"][1] ** 2:
        found["spike_leads"], found["effects"][2] = True, effect
