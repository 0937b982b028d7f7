"""Gather the `Findings` of sorted columns, from the other modules of this package.

One outlier or spike would dominate any measure of shape. So a column is taken apart:

1. Count its outliers, and set them aside. A geometric scale is just skewed.
2. If what remains is discrete, stop there.
3. Look for spikes, and set them aside if they are the main departure.
4. Describe the skew, the tails and the modes of what remains: the *rest*.

Each row of an array here holds one of the table's columns, sorted.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._numerics.effect_size import (
    chance_effect,
    effect_size,
    effect_size_despite_ties,
    effect_sizes,
    standardized_effect_sizes,
)
from sknormality._numerics.standardize import standardize
from sknormality._numerics.transforms import TRANSFORMS
from sknormality._screening.findings.outliers import count_outliers, may_have_outliers
from sknormality._screening.findings.repeats import (
    FITS,
    MISFITS,
    find_spikes,
    is_discrete,
    is_geometric,
    is_index,
    misfit_of_censored_normal,
)
from sknormality._screening.findings.shape import (
    MIN_SIZE_FOR_MODES,
    N_SHAPE_STATISTICS,
    RIGHT,
    SLICES,
    UNSURE,
    blurred_edges,
    count_modes,
    describe_shape,
    edges_with_noise,
    shape_statistics,
    slice_edges,
    slice_ranks,
)
from sknormality._screening.findings.transforms import (
    effects_after,
    try_bounds,
)
from sknormality._screening.records import Findings, Shapes, columns_by_size
from sknormality._screening.values.sorted_columns import (
    SMALL_SAMPLE,
    DistinctValues,
    column_status,
    has_repeats,
    starts_new_value,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# tools/constants/shapes.py checks the next five.

# The rest is described if it has this size, and its effect size this normal score.
_MIN_REST_SIZE, _REST_EFFECT_SCORE = 8, 2.3
# Spikes are the main departure if the rest has less than this share of the squared
# effect size, or if they hold this share of the values.
_MAX_SHARE_WITHOUT_SPIKES, _LARGE_SPIKE_SHARE = 0.75, 0.1

# A transform that leaves this share of the effect size outweighs a hint of two modes.
_WELL_TRANSFORMED_SHARE = 0.35
# Where what it leaves also has under this normal score, modes are not looked for.
_NORMAL_SCORE = 1.3

# The constants below only save time: a flagged column that was skipped is read again.

# In a block of up to this many values, describing all rows costs less than choosing.
_SMALL_BLOCK = 2**15
# Normal scores of the effect size at which a column is likely, or sure, to be flagged.
_LIKELY_SCORE, _SURE_SCORE = 1.5, 4.2
# If this share of a batch is likely to be flagged, the correction will be mild.
_MANY_LIKELY_SHARE, _MIN_BATCH_SIZE = 0.4, 10


class ShapeAnalysis:
    """Builds the `Findings` of a sorted block, whose rows are a table's columns.

    Call `add` with each batch of rows of one size, while they are standardised anyway,
    and then `finish`. `sizes`, `has_ties` and `minima` have shape (rows,). The size of
    a row that is not tested is 0, and the minimum of a class is that of its column.
    `shapes` says which rows to describe.
    """

    def __init__(
        self,
        block: Block,
        sizes: IntArray,
        has_ties: BoolArray,
        minima: FloatArray,
        shapes: Shapes,
    ) -> None:
        k = len(sizes)
        self._block, self._sizes, self._has_ties = block, sizes, has_ties
        self._minima = minima
        self._may_have_outliers = None
        self._min_size = SMALL_SAMPLE + 1 if shapes is Shapes.IF_LARGE else 0
        if shapes is Shapes.WHERE_NEEDED and block.values.size > _SMALL_BLOCK:
            self._may_have_outliers = may_have_outliers(block.values, sizes)
        self._findings = _blank_findings(k)
        self._outlier_counts = np.zeros((k, 2), dtype=int)
        # These three are of each row's rest, whose size is 0 if it is not described.
        self._rest_sizes = np.zeros(k, dtype=int)
        self._statistics = np.zeros((N_SHAPE_STATISTICS, k))
        self._edges = np.zeros((k, SLICES + 1))

    def add(
        self, rows: IntArray, x: FloatArray, z: FloatArray, effects: FloatArray
    ) -> None:
        """Measure some `rows` of the block, given their effect sizes.

        x holds their values, as (rows, n), and z the same values standardised.
        """
        findings, n = self._findings, x.shape[1]
        findings.extreme_z[rows] = np.abs(z[:, :: n - 1])
        max_beyond = n // 9 + 1  # by Chebyshev's inequality
        n_low = (z[:, :max_beyond] < -3).sum(axis=1)
        n_high = (z[:, -max_beyond:] > 3).sum(axis=1)
        findings.n_beyond_3_sd[rows] = n_low + n_high
        with np.errstate(all="ignore"):  # ties give spans of 0, which never count
            if (needed := self._to_describe(rows, x, effects)) is not None:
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
                x, self._block.offsets[rows], self._minima[rows]
            )
            self._rest_sizes[rows] = n
            self._outlier_counts[rows] = count_outliers(x)
            self._statistics[:, rows] = shape_statistics(z)
            self._edges[rows] = z[:, slice_ranks(n)]

    def _to_describe(
        self, rows: IntArray, x: FloatArray, effects: FloatArray
    ) -> BoolArray | None:
        """Tell which of the rows that were added to describe, or None for all."""
        if (n := x.shape[1]) < self._min_size:
            # One value in over half of a sample is plain to see, however small that is.
            return np.any(x[:, n // 2 :] == x[:, : n - n // 2], axis=1)
        if self._may_have_outliers is None:
            return None
        has_far_values = self._may_have_outliers[rows]
        return _needs_description(x, effects, self._has_ties[rows], has_far_values)

    def finish(self, is_new: BoolArray, ascends: BoolArray) -> Findings:
        """Describe all the rows at once, and return their findings.

        `is_new` is as from `starts_new_value`, and `ascends` as from `never_falls`.
        """
        findings, block, sizes = self._findings, self._block, self._rest_sizes
        is_tested = self._sizes > 0
        with np.errstate(all="ignore"):
            findings.minimum[is_tested] = self._minima[is_tested]
            are_indices = is_index(block, is_new, self._sizes, ascends)
            findings.is_index[:] = is_tested & are_indices

            has_ties_or_outliers = self._has_ties | self._outlier_counts.any(axis=1)
            rows = np.flatnonzero(has_ties_or_outliers & findings.is_described)
            tied_rests = self._take_apart(rows, is_new) if rows.size else None

            rows = sizes.nonzero()[0]
            if rows.size:
                shapes = describe_shape(self._statistics[:, rows], sizes[rows])
                findings.shape.T[:, rows] = shapes

            self._count_modes(tied_rests)
        return findings

    def _count_modes(self, tied_rests: tuple[IntArray, DistinctValues] | None) -> None:
        """Record the number of modes of each rest that is large enough to show them.

        A skewed column that a transform makes normal is taken to have one mode.
        `tied_rests` is as from `_take_apart`.
        """
        findings, sizes = self._findings, self._rest_sizes
        rows = np.flatnonzero(sizes >= MIN_SIZE_FOR_MODES)
        if not rows.size:
            return
        after = np.fmin.reduce(findings.effect_sizes_after[rows], axis=1)
        is_only_skewed = after < _WELL_TRANSFORMED_SHARE * findings.effect_size[rows]
        # A skewed column that a transform makes as normal as chance allows has one.
        has_one = is_only_skewed.copy()
        for n, at in columns_by_size(sizes[rows] * is_only_skewed):
            has_one[at] = after[at] < chance_effect(n, _NORMAL_SCORE)
        findings.n_modes[rows[has_one]] = 1
        if (others := rows[~has_one]).size:
            n = sizes[others] if np.ptp(sizes[others]) else sizes[others[:1]]
            findings.n_modes[others] = count_modes(self._edges[others], n)
        if tied_rests:
            self._confirm_modes(*tied_rests)
        findings.n_modes[rows[is_only_skewed & (findings.n_modes[rows] == UNSURE)]] = 1

    def _confirm_modes(self, rows: IntArray, rests: DistinctValues) -> None:
        """Count again, after blurring, where ties may have made the modes of `rows`."""
        n_modes = self._findings.n_modes
        is_doubtful = (n_modes[rows] != 1) & self._has_ties[rows]
        if is_doubtful.any():
            rests = rests.keep_rows(is_doubtful)
            n_modes[rows[is_doubtful]] = count_modes(blurred_edges(rests), rests.sizes)

    def _take_apart(
        self, rows: IntArray, is_new: BoolArray
    ) -> tuple[IntArray, DistinctValues] | None:
        """Record outliers, discreteness and spikes, and then measure the rest.

        Returns the rows whose modes are to be counted and their rests, if any.
        """
        findings, sizes = self._findings, self._sizes
        distinct = DistinctValues.of(self._block.values, is_new, sizes, rows)
        if (are_geometric := is_geometric(distinct, self._block.offsets[rows])).any():
            # Its steps widen, and would pass for gaps and modes.
            at, rows = rows[are_geometric], rows[~are_geometric]
            self._outlier_counts[at], self._rest_sizes[at] = 0, 0
            findings.is_geometric[at], findings.shape[at, 0] = True, RIGHT
            if not rows.size:
                return None
            distinct = distinct.keep_rows(~are_geometric)
        if self._outlier_counts.any():
            at = np.flatnonzero(self._outlier_counts.any(axis=1))
            alike = defaultdict(list)
            kinds = np.column_stack([sizes[at], self._outlier_counts[at]])
            for j, kind in zip(at.tolist(), kinds.tolist(), strict=True):
                alike[tuple(kind)].append(j)
            for kind, its_rows in alike.items():
                self._record_outliers(np.array(its_rows), *kind)
            n_below, n_above = self._outlier_counts[rows[distinct.row]].T
            is_low = distinct.ranks + distinct.counts <= n_below
            is_high = distinct.ranks >= distinct.sizes[distinct.row] - n_above
            distinct = distinct.keep_values(~(is_low | is_high))

        are_discrete = is_discrete(distinct)
        findings.n_discrete_values[rows] = distinct.n_distinct * are_discrete

        is_kept = np.ones(distinct.counts.size, dtype=bool)
        for i, spikes in find_spikes(distinct, ~are_discrete):
            self._record_spikes(rows[i], *distinct[i], spikes)
            is_kept[distinct.starts[i] + spikes] = not findings.spike_leads[rows[i]]
        distinct = distinct.keep_values(is_kept)

        rest_sizes = distinct.sizes * ~are_discrete
        for i in np.flatnonzero((rest_sizes < sizes[rows]) & ~are_discrete).tolist():
            effect, n = findings.effect_size_without_spikes[rows[i]], rest_sizes[i]
            by_chance = chance_effect(n, _REST_EFFECT_SCORE)
            rest_sizes[i] = 0
            if n >= _MIN_REST_SIZE and effect > by_chance:
                rest = standardize(np.repeat(*distinct[i])[None])
                if not self._has_ties[rows[i]] or (
                    effect_size_despite_ties(rest[0]) > by_chance
                ):
                    self._statistics[:, rows[i]] = shape_statistics(rest)[:, 0]
                    rest_sizes[i] = n
        self._rest_sizes[rows] = rest_sizes
        is_sliced = rest_sizes >= MIN_SIZE_FOR_MODES
        if not is_sliced.any():
            return None
        rows, rests = rows[is_sliced], distinct.keep_rows(is_sliced)
        self._edges[rows] = slice_edges(rests)
        return rows, rests

    def _record_outliers(
        self, rows: IntArray, n: int, n_below: int, n_above: int
    ) -> None:
        """Record the outliers of rows with the same counts, and what is left."""
        findings, offsets = self._findings, self._block.offsets[rows, None]
        x = self._block.values[rows, :n]
        rest, median = x[:, n_below : n - n_above], x[:, [n // 2]]
        outliers = np.hstack([x[:, :n_below], x[:, n - n_above :]])
        outliers[:, 1:][outliers[:, 1:] == outliers[:, :-1]] = np.nan  # which sort last
        order = np.argsort(-np.abs(outliers - median), kind="stable")[:, :3]
        farthest = np.take_along_axis(outliers, order, axis=1)
        findings.n_outliers[rows] = n_below + n_above
        findings.fences[rows] = rest[:, [0, -1]] + offsets
        findings.outliers[rows, : farthest.shape[1]] = farthest + offsets
        effects = np.zeros(rows.size)
        if rest.shape[1] >= 3 and (varies := rest[:, 0] < rest[:, -1]).any():
            effects[varies] = effect_sizes(rest[varies])
            findings.effect_sizes_after_without_outliers[rows[varies]] = effects_after(
                rest[varies], offsets[varies, 0], self._minima[rows[varies]]
            )
        findings.effect_size_without_outliers[rows] = effects
        findings.effect_size_without_spikes[rows] = effects

    def _record_spikes(
        self, j: int, values: FloatArray, counts: IntArray, spikes: list[int]
    ) -> None:
        """Record the `spikes`, which are indices into row j's distinct `values`."""
        findings, rest_counts = self._findings, counts.copy()
        for i, at in enumerate(spikes):
            findings.spike_values[j, i] = values[at] + self._block.offsets[j]
            findings.spike_shares[j, i] = counts[at] / self._sizes[j]
            findings.spike_ends[j, i] = int(at == values.size - 1) - int(at == 0)
            rest_counts[at] = 0
        # The rest of a censored normal sample is skewed, which is no second cause.
        misfit = misfit_of_censored_normal(values, counts, spikes)
        findings.is_censored_normal[j] = misfit == FITS
        effect = effect_size(values.repeat(rest_counts))
        with_spikes = findings.effect_size_without_outliers[j]
        explains_effect = effect**2 < _MAX_SHARE_WITHOUT_SPIKES * with_spikes**2
        if explains_effect or findings.spike_shares[j].sum() >= _LARGE_SPIKE_SHARE:
            findings.spike_leads[j] = True
            findings.effect_size_without_spikes[j] = effect * (misfit == MISFITS)


def describe_columns(
    block: Block, minima: FloatArray, bounds: FloatArray
) -> tuple[Findings, IntArray, FloatArray]:
    """Describe a sorted block without testing it. Also return its sizes and s.d.

    It may lack some rows of the table. The `minima` and `bounds` are those of all rows,
    so that a transform is defined on them all.
    """
    values, k = block.values, len(block.values)
    n_samples, status = column_status(block, 3)
    sizes = n_samples * (status == "ok")
    is_new = starts_new_value(values, np.maximum(n_samples, 1))
    has_ties = has_repeats(1 + count_in_rows(is_new), n_samples)
    analysis = ShapeAnalysis(block, sizes, has_ties, minima, Shapes.ALL)
    std, after = np.full(k, np.nan), np.full(bounds.shape, np.nan)
    for n, rows in columns_by_size(sizes):
        x = values[rows, :n]
        z = standardize(x)
        effects = standardized_effect_sizes(z)
        analysis.add(rows, x, z, effects)
        _, after[rows] = try_bounds(x, block.offsets[rows], effects, bounds[rows])
        std[rows] = (x[:, -1] - x[:, 0]) / (z[:, -1] - z[:, 0])
    findings = analysis.finish(is_new, np.zeros(k, dtype=bool))
    return replace(findings, bounds=bounds, effect_sizes_after_bounds=after), sizes, std


def describe_shapes(
    x: FloatArray, resolutions: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return the `shape`, `n_modes` and effect size of sorted residuals.

    Rows may end in NaN. `resolutions` are those of the values before they were centred.
    """
    sizes = np.count_nonzero(~np.isnan(x), axis=1)
    shape, n_modes = (
        np.zeros((len(x), 2), dtype=np.int8),
        np.ones(len(x), dtype=np.int8),
    )
    statistics, edges = (
        np.zeros((N_SHAPE_STATISTICS, len(x))),
        np.zeros((len(x), SLICES + 1)),
    )
    effects = np.zeros(len(x))
    sizes *= (sizes >= _MIN_REST_SIZE) & (x[:, 0] < np.fmax.reduce(x, axis=1))
    for n, rows in columns_by_size(sizes):
        z = standardize(x[rows, :n])
        effects[rows], statistics[:, rows] = (
            standardized_effect_sizes(z),
            shape_statistics(z),
        )
        in_sd = resolutions[rows] * (z[:, -1] - z[:, 0]) / (x[rows, n - 1] - x[rows, 0])
        edges[rows] = edges_with_noise(z, in_sd)
    if (rows := sizes.nonzero()[0]).size:
        shape.T[:, rows] = describe_shape(statistics[:, rows], sizes[rows])
    if (rows := np.flatnonzero(sizes >= MIN_SIZE_FOR_MODES)).size:
        n_modes[rows] = count_modes(edges[rows], sizes[rows])
    return shape, n_modes, effects


def _needs_description(
    x: FloatArray, effects: FloatArray, has_ties: BoolArray, has_far_values: BoolArray
) -> BoolArray:
    """Tell which rows of x have outliers or ties, or will probably be flagged.

    x has shape (rows, n), and the other arrays (rows,).
    """
    n = x.shape[1]
    needed = has_ties | (effects > chance_effect(n, _SURE_SCORE))
    if len(x) >= _MIN_BATCH_SIZE:
        likely_share = np.mean(effects > chance_effect(n, _LIKELY_SCORE))
        if likely_share > _MANY_LIKELY_SHARE:
            needed |= effects > chance_effect(n, 0)
    doubtful = np.flatnonzero(has_far_values & ~needed)
    if doubtful.size:
        needed[doubtful] = count_outliers(x[doubtful]).any(axis=1)
    return needed


def _blank_findings(k: int) -> Findings:
    """Return the findings of k columns of which nothing is known yet."""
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
        is_geometric=np.zeros(k, dtype=bool),
        n_modes=np.zeros(k, dtype=np.int8),
        shape=np.zeros((k, 2), dtype=np.int8),
        effect_size=np.zeros(k),
        effect_size_without_outliers=np.zeros(k),
        effect_size_without_spikes=np.zeros(k),
        effect_sizes_after=np.full((k, len(TRANSFORMS)), np.nan),
        effect_sizes_after_without_outliers=np.full((k, len(TRANSFORMS)), np.nan),
        transform=np.full(k, None),
        effect_size_after=np.full(k, np.nan),
    )
