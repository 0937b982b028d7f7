"""Analyse sorted columns: take outliers and spikes out, and describe the rest."""

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.normal import chance_effect, effect_size
from sknormality._numerics.standardize import standardize
from sknormality._screening.findings.outliers import count_outliers, may_have_outliers
from sknormality._screening.findings.repeats import (
    find_spikes,
    is_cut_normal,
    is_discrete,
    is_index,
)
from sknormality._screening.findings.shape import (
    MIN_SIZE,
    SLICES,
    UNSURE,
    count_modes,
    describe_shape,
    shape_figures,
    slice_edges,
    slice_ranks,
)
from sknormality._screening.findings.transforms import TRANSFORMS, effects_after
from sknormality._screening.records import Findings
from sknormality._screening.values.sorted_columns import DistinctValues
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# As normal scores of effect sizes: a column is likely or sure to be flagged, and what
# is left of one without its outliers and spikes is said to depart too.
_LIKELY, _SURE, _DEPARTS = 1.5, 4.2, 2.3
_LARGE_SPIKE = 0.1  # a spike of this share is the main departure, whatever is left
# A transform that leaves this share of the effect size outweighs a hint of two modes.
_WELL_TRANSFORMED = 0.35
_SMALL_BLOCK = 2**15  # values; to describe all its columns costs less than to choose


class ShapeAnalysis:
    """Builds the `Findings` of a sorted block, whose rows are a table's columns.

    Call `add` with each batch of rows of one size, while they are standardised anyway,
    and then `finish`. `sizes` are 0 for rows that are not tested. Unless it
    `describes_all`, it skips the rows that look normal.
    """

    def __init__(
        self, block: Block, sizes: IntArray, has_ties: BoolArray, describes_all: bool
    ) -> None:
        k = len(sizes)
        self._block, self._sizes, self._has_ties = block, sizes, has_ties
        self._describes_all = describes_all
        self._may_have_outliers = None
        if not describes_all and block.values.size > _SMALL_BLOCK:
            self._may_have_outliers = may_have_outliers(block.values, sizes)
        self._findings = _blank_findings(k)
        self._outlier_counts = np.zeros((k, 2), dtype=int)
        # Of the values that are left to describe, without outliers and leading spikes.
        self._rest_sizes = np.zeros(k, dtype=int)
        self._figures, self._edges = np.zeros((7, k)), np.zeros((k, SLICES + 1))

    def add(
        self, rows: IntArray, x: FloatArray, z: FloatArray, effects: FloatArray
    ) -> None:
        """Take in `rows` of the block: x of shape (rows, n), which z standardises."""
        findings, n = self._findings, x.shape[1]
        findings.extreme_z[rows] = np.abs(z[:, :: n - 1])
        outer = n // 9 + 1  # by Chebyshev's inequality
        n_low, n_high = (z[:, :outer] < -3).sum(axis=1), (z[:, -outer:] > 3).sum(axis=1)
        findings.n_beyond_3_sd[rows] = n_low + n_high
        with np.errstate(all="ignore"):  # ties give spans of 0, which never count
            if self._may_have_outliers is not None:
                needed = _needs_description(
                    x, effects, self._has_ties[rows], self._may_have_outliers[rows]
                )
                if not needed.any():
                    return
                if not needed.all():
                    rows, effects = rows[needed], effects[needed]
                    x, z = x[needed], z[needed]
            findings.is_described[rows] = True
            findings.effect_size[rows] = effects
            findings.effect_size_without_outliers[rows] = effects
            findings.effect_size_without_spikes[rows] = effects
            findings.effect_sizes_after[rows] = effects_after(
                x, self._block.offsets[rows], self._describes_all
            )
            self._rest_sizes[rows] = n
            self._outlier_counts[rows] = count_outliers(x)
            self._figures[:, rows] = shape_figures(z)
            self._edges[rows] = z[:, slice_ranks(n)]

    def finish(self, is_new: BoolArray, ascends: BoolArray) -> Findings:
        """Describe all the rows at once.

        `is_new` is as from `starts_new_value`, and `ascends` as from `never_falls`.
        """
        findings, block, sizes = self._findings, self._block, self._rest_sizes
        is_tested = self._sizes > 0
        with np.errstate(all="ignore"):
            findings.minimum[is_tested] = (block.values[:, 0] + block.offsets)[
                is_tested
            ]
            findings.is_index[:] = is_tested & is_index(
                block, is_new, self._sizes, ascends
            )
            is_untidy = self._has_ties | self._outlier_counts.any(axis=1)
            untidy = np.flatnonzero(is_untidy & findings.is_described)
            if untidy.size:
                self._take_apart(untidy, is_new)

            rows = sizes.nonzero()[0]
            if rows.size:
                shapes = describe_shape(self._figures[:, rows], sizes[rows])
                findings.shape.T[:, rows] = shapes

            rows = np.flatnonzero(sizes >= MIN_SIZE)
            if rows.size:
                n = sizes[rows] if np.ptp(sizes[rows]) else sizes[rows[:1]]
                counts = count_modes(self._edges[rows], n)
                best = np.fmin.reduce(findings.effect_sizes_after[rows], axis=1)
                is_only_skew = best < _WELL_TRANSFORMED * findings.effect_size[rows]
                counts[is_only_skew & (counts == UNSURE)] = 1
                findings.n_modes[rows] = counts
        return findings

    def _take_apart(self, rows: IntArray, is_new: BoolArray) -> None:
        """Note outliers, discreteness and spikes, and keep the rest to describe."""
        findings, sizes = self._findings, self._sizes
        distinct = DistinctValues.of(self._block.values, is_new, sizes, rows)
        if self._outlier_counts.any():
            for j in np.flatnonzero(self._outlier_counts.any(axis=1)).tolist():
                self._note_outliers(j)
            below, above = self._outlier_counts[rows[distinct.row]].T
            ranks, top = distinct.ranks, distinct.sizes[distinct.row] - above
            distinct = distinct.where((ranks + distinct.counts > below) & (ranks < top))
        are_discrete = is_discrete(distinct)
        findings.n_discrete_values[rows] = distinct.lengths * are_discrete
        is_kept = np.ones(distinct.counts.size, dtype=bool)
        for i, spikes in find_spikes(distinct, ~are_discrete):
            self._note_spikes(rows[i], *distinct[i], spikes)
            is_kept[distinct.starts[i] + spikes] = not findings.spike_leads[rows[i]]
        distinct = distinct.where(is_kept)

        rest_sizes = distinct.sizes * ~are_discrete
        for i in np.flatnonzero((rest_sizes < sizes[rows]) & ~are_discrete):
            effect, n = findings.effect_size_without_spikes[rows[i]], rest_sizes[i]
            if n >= 8 and effect > chance_effect(n, _DEPARTS):
                rest = standardize(np.repeat(*distinct[i])[None])
                self._figures[:, rows[i]] = shape_figures(rest)[:, 0]
            else:
                rest_sizes[i] = 0
        self._rest_sizes[rows] = rest_sizes
        is_sliced = rest_sizes >= MIN_SIZE
        if is_sliced.any():
            self._edges[rows[is_sliced]] = slice_edges(distinct.of_rows(is_sliced))

    def _note_outliers(self, j: int) -> None:
        findings, offset = self._findings, self._block.offsets[j]
        x = self._block.values[j, : self._sizes[j]]
        below, above = self._outlier_counts[j]
        rest, median = x[below : x.size - above], x[x.size // 2]
        far = np.unique(np.concatenate([x[:below], x[x.size - above :]]))
        far = far[np.argsort(-np.abs(far - median))][:3]
        findings.n_outliers[j] = below + above
        findings.fences[j] = rest[[0, -1]] + offset
        findings.outliers[j, : far.size] = far + offset
        findings.effect_size_without_outliers[j] = effect_size(rest)
        findings.effect_size_without_spikes[j] = findings.effect_size_without_outliers[
            j
        ]

    def _note_spikes(
        self, j: int, values: FloatArray, counts: IntArray, spikes: list[int]
    ) -> None:
        """Note the `spikes`, which are positions among row j's distinct `values`."""
        findings, others = self._findings, counts.copy()
        for i, at in enumerate(spikes):
            findings.spike_values[j, i] = values[at] + self._block.offsets[j]
            findings.spike_shares[j, i] = counts[at] / self._sizes[j]
            findings.spike_ends[j, i] = int(at == values.size - 1) - int(at == 0)
            others[at] = 0
        # Cut off at a limit, what is left of a normal distribution is skewed as well.
        findings.is_censored_normal[j] = is_cut_normal(values, counts, spikes)
        effect = effect_size(values.repeat(others))
        explains = effect**2 < 0.75 * findings.effect_size_without_outliers[j] ** 2
        if explains or findings.spike_shares[j].sum() >= _LARGE_SPIKE:
            findings.spike_leads[j] = True
            findings.effect_size_without_spikes[j] = effect


def _needs_description(
    x: FloatArray, effects: FloatArray, has_ties: BoolArray, has_far: BoolArray
) -> BoolArray:
    """Pick the rows with outliers or ties, and those that would be read again."""
    n = x.shape[1]
    needed = has_ties | (effects > chance_effect(n, _SURE))
    if len(x) >= 10 and np.mean(effects > chance_effect(n, _LIKELY)) > 0.4:
        needed |= effects > chance_effect(n, 0)
    doubtful = np.flatnonzero(has_far & ~needed)
    if doubtful.size:
        needed[doubtful] = count_outliers(x[doubtful]).any(axis=1)
    return needed


def _blank_findings(k: int) -> Findings:
    return Findings(
        minimum=np.zeros(k),
        extreme_z=np.zeros((k, 2)),
        n_beyond_3_sd=np.zeros(k, dtype=int),
        is_index=np.zeros(k, dtype=bool),
        is_described=np.zeros(k, dtype=bool),
        n_outliers=np.zeros(k, dtype=int),
        outliers=np.full((k, 3), np.nan),
        fences=np.full((k, 2), np.nan),
        spike_values=np.full((k, 2), np.nan),
        spike_shares=np.zeros((k, 2)),
        spike_ends=np.zeros((k, 2), dtype=np.int8),
        spike_leads=np.zeros(k, dtype=bool),
        is_censored_normal=np.zeros(k, dtype=bool),
        n_discrete_values=np.zeros(k, dtype=int),
        n_modes=np.zeros(k, dtype=np.int8),
        shape=np.zeros((k, 2), dtype=np.int8),
        effect_size=np.zeros(k),
        effect_size_without_outliers=np.zeros(k),
        effect_size_without_spikes=np.zeros(k),
        effect_sizes_after=np.full((k, len(TRANSFORMS)), np.nan),
    )
