"""Find the resolution of rounded columns, and spread their tied values out again."""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sknormality._input.containers.table import Block
from sknormality._numerics.standardize import standardize
from sknormality._screening.values.sorted_columns import (
    SMALL,
    DistinctValues,
    has_repeats,
    starts_new_value,
)
from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._statistic import Known, under_the_null

TINY, _EVEN_UP_TO = 10, 5


def is_rounded(step: FloatArray | float, n: IntArray | int) -> BoolArray:
    """Tell whether a step, in standard deviations, is rounding and not discreteness.

    The bound is one half, plus four standard errors of the standard deviation.
    Without them, data rounded to exactly one half would fall outside half the time.
    A tiny sample cannot tell the two apart.
    """
    bound = np.minimum(0.5 * (1 + 4 / np.sqrt(2 * np.maximum(n, 1))), 0.75)
    return (step > 0) & ((step <= bound) | (n <= TINY))


def jitter(z: FloatArray, uniform: FloatArray, step: Any) -> FloatArray:
    """Return moves, in steps, that spread sorted rows over their rounding cells.

    Each move is uniform in probability under the fitted normal law, whose log
    density is taken as linear across a cell. Moves uniform in length would leave
    a staircase density, which large samples detect.
    """
    variance = np.maximum(1 - step**2 / 12, 0.5)  # Sheppard's correction
    slope = np.minimum(np.abs(z) * (-step / variance), -1e-12)
    moves = np.expm1(slope)
    moves *= uniform
    np.log1p(moves, out=moves)
    moves /= slope
    moves -= 0.5
    # The margin keeps a cell at the mean from flipping with rounding error.
    return np.negative(moves, out=moves, where=z <= -1e-6)


def noise_for(z: FloatArray, counts: IntArray, step: float, seed: int) -> FloatArray:
    """Return a uniform number for each value, seeded by the `counts` of the ties.

    So it is blind to row order, units and other columns, and yet no two columns share
    it. Small samples have few patterns, so their gaps count too.
    """
    if z.size <= _EVEN_UP_TO:
        # So few patterns would share their luck. Ties are spread evenly instead.
        firsts = np.repeat(np.cumsum(counts) - counts, counts)
        return (np.arange(z.size) - firsts + 0.5) / np.repeat(counts, counts)
    if z.size <= SMALL:
        firsts = counts.cumsum()[:-1]
        gaps = np.minimum((z[firsts] - z[firsts - 1]) / step + 0.4142, 1e6)
        counts = np.concatenate([counts, gaps])
    code = zlib.crc32(counts.astype("<i8").tobytes())
    return generator(seed, Stream.JITTER, code).random(z.size)


# Floats hold decimal steps inexactly, float32 to a per cent or so of the step.
_STEP_TOLERANCE = 0.05
# The rest may be off the grid: imputed values, or a few finer readings.
_MIN_SHARE_ON_GRID = 0.9
_SHIFTS = 10.0 ** np.arange(4)[:, None]  # to one to four significant digits
_MAX_LATTICE_ERROR = 0.47  # in steps


class Rounding(NamedTuple):
    """A typical step, and each distinct value's cell where they are not all alike.

    A step of 0 is no rounding.
    """

    step: float
    cells: FloatArray | None = None

    def along(self, z: FloatArray) -> "Rounding":
        """Restate it in the units of a sorted row, from those of `DistinctValues.places`."""
        span = z[-1] - z[0]
        cells = None if self.cells is None else z[0] + span * self.cells
        return Rounding(self.step * span, cells)

    def moves(self, z: FloatArray, counts: IntArray, seed: int) -> FloatArray:
        """Return moves that spread values over their cells, as normals would lie."""
        uniform = noise_for(z, counts, self.step, seed)
        if self.cells is None:
            return self.step * jitter(z, uniform, self.step)
        cells = self.cells.repeat(counts, axis=1)
        middles = cells.mean(axis=0)
        variance = max(middles.var() - np.mean(np.diff(cells, axis=0) ** 2) / 12, 0.25)
        # Mirrored into the lower tail, where Φ keeps its precision.
        unit = np.where(middles > middles.mean(), -1, 1) * np.sqrt(variance)
        a, b = ndtr((cells - middles.mean()) / unit)
        drawn = ndtri(a + (b - a) * uniform)
        spread = middles.mean() + unit * drawn
        return np.where(np.isfinite(spread), spread, middles) - z


def find_roundings(
    levels: DistinctValues, offsets: FloatArray
) -> tuple[FloatArray, dict[int, FloatArray]]:
    """Return each row's step, and the cells of some, on the scale of `places`."""
    steps, cells = grid_steps(levels), dict[int, FloatArray]()
    is_open = levels.least(levels.gaps) > 0  # or a far outlier has crushed the rest
    for i, widths in _digit_cells(levels, offsets, is_open):
        at = slice(levels.starts[i], levels.ends[i] + 1)
        widths /= levels.values[at][-1] - levels.values[at][0]
        steps[i] = (widths[1] - widths[0]) @ levels.counts[at] / levels.sizes[i]
        cells[i] = levels.places[at] + widths
    is_dense = (levels.total(levels.weights) >= 3 * (levels.lengths - 1)) & is_open
    if (is_dense := is_dense & (levels.lengths >= 6)).any():
        # Empty cells between frequent values show a coarser grid behind this one.
        weights = np.maximum(levels.weights - 1, 0)
        is_wide = levels.gaps > 1.5 * steps[levels.row]
        has_holes = levels.total(weights * is_wide) > 0.07 * levels.total(weights)
        for i in set((is_dense & has_holes).nonzero()[0].tolist()) - set(cells):
            at = slice(levels.starts[i], levels.ends[i] + 1)
            step, found = _lattice(levels.places[at], levels.counts[at])
            if found is not None and step > 1.05 * steps[i]:
                steps[i], cells[i] = step, found
    return np.where(is_open, steps, 0), cells


def find_rounding(levels: DistinctValues, offset: float, z: FloatArray) -> Rounding:
    """Return that of one row with repeats, in the units of z, which standardises it."""
    steps, cells = find_roundings(levels, np.array([offset]))
    return Rounding(steps.item(), cells.get(0)).along(z)


def grid_steps(levels: DistinctValues) -> FloatArray:
    """Return the step of the grid that each row's places lie on, or 0 without one."""
    gaps, weights, row = levels.gaps, levels.weights, levels.row
    totals, least = levels.total(weights), levels.least(gaps)
    order = (row + np.log(np.fmax(gaps, 1e-300)) / 700).argsort()
    quartiles = totals.cumsum() - totals + totals // 4
    typical = gaps[order[weights[order].cumsum().searchsorted(quartiles, "right")]]
    tried = [typical, least]
    if levels.sizes.min() <= SMALL:  # then no two values need be neighbours
        tried += [least / np.where(levels.sizes > SMALL, 1, k) for k in (2, 3, 4)]
    steps = np.array(tried)
    # Nudged, so that rounding error never decides a gap that lies on a border.
    ratios = gaps / steps[:, row] + 1e-7
    multiples = np.rint(ratios)
    on_grid = np.abs(ratios - multiples) <= _STEP_TOLERANCE * multiples
    fits = levels.total(weights * on_grid) >= _MIN_SHARE_ON_GRID * totals
    first = fits.argmax(axis=0)
    step = steps[first, np.arange(first.size)]
    is_single = np.abs(gaps / step[row] + (1e-7 - 1)) <= _STEP_TOLERANCE
    is_single[levels.ends] = False
    count = levels.total(is_single)
    step = np.where(count, levels.total(gaps * is_single) / np.maximum(count, 1), step)
    return np.where(fits.any(axis=0), step, least * (levels.sizes <= TINY))


def _digit_cells(
    levels: DistinctValues, offsets: FloatArray, is_open: BoolArray
) -> Iterator[tuple[int, FloatArray]]:
    """Yield the rows whose step grows with the values, with each cell's reach."""
    if not (is_open := is_open & (levels.sizes > SMALL) & (levels.lengths >= 8)).any():
        return
    row = levels.row
    values = levels.values + offsets[row]
    sizes = np.abs(values)
    top = levels.most(sizes)
    decades = np.floor(np.log10(np.maximum(sizes, 1e-9 * top[row])) + 1e-7)
    units = 10**decades
    digits = sizes / units * _SHIFTS
    is_exact = levels.most(np.abs(digits - np.rint(digits))) < 2e-3
    steps = units / _SHIFTS[is_exact.argmax(axis=0), 0][row]
    # One grid explains it as well, unless a decade uses its last digit, and the next
    # has values enough to show that it does not.
    is_adjacent = np.zeros(row.size, dtype=bool)
    is_adjacent[1:] = np.abs((values[1:] - values[:-1]) / steps[1:] - 1) < 0.01
    is_adjacent[1:] &= decades[1:] == decades[:-1]
    is_adjacent[levels.starts] = False
    coarser = decades > levels.least(np.where(is_adjacent, decades, 999))[row]
    is_open &= (levels.total(levels.counts * coarser) >= 4) & (
        levels.total(coarser) >= 2
    )
    is_open &= is_exact.any(axis=0) & (top > 1e-200) & (top < 1e200)
    for i in is_open.nonzero()[0].tolist():
        at = slice(levels.starts[i], levels.ends[i] + 1)
        step, is_first = steps[at], np.abs(sizes[at] / units[at] - 1) <= 1e-6
        inner = np.where(is_first, step / 10, step)
        yield i, np.where(values[at] > 0, [-inner, step], [-step, inner]) / 2


def _lattice(values: FloatArray, counts: np.ndarray) -> Rounding:
    """Find the grid that values were on before a finer rounding displaced them."""
    gaps, weights = np.diff(values), np.minimum(counts[:-1], counts[1:])
    typical = np.sort(gaps.repeat(weights))[weights.sum() // 2]
    near = np.abs(np.log(gaps / typical)) < np.log(2.1)
    step, shares = (
        gaps[near] @ weights[near] / weights[near].sum(),
        counts / counts.sum(),
    )
    for _ in range(2):
        places = np.zeros(values.size)
        places[1:] = np.maximum(np.rint(gaps / step - 0.25), 1).cumsum()
        places -= shares @ places
        step = (shares * places) @ values / (shares @ places**2)
    centres = shares @ values + step * places
    fits = np.abs(values - centres) < _MAX_LATTICE_ERROR * step
    if counts[fits].sum() < 0.97 * counts.sum():
        return Rounding(0.0)
    centres = np.where(fits, centres, values)
    return Rounding(step, np.array([centres - step / 2, centres + step / 2]))


_FEW_TO_FIND_A_STEP = 100


class Unrounder:
    """The rounding of the sorted rows of a block that `may_be_rounded`.

    `known_steps` are those that more rows have shown, in the rows' own units.
    """

    def __init__(
        self,
        block: Block,
        is_new: BoolArray,
        sizes: IntArray,
        may_be_rounded: BoolArray,
        known_steps: FloatArray | None,
    ) -> None:
        self._steps, self._cells = np.zeros(len(sizes)), {}
        if not (rows := may_be_rounded.nonzero()[0]).size:
            return
        self._levels = levels = DistinctValues.of(block.values, is_new, sizes, rows)
        self._places = may_be_rounded.cumsum() - 1
        with np.errstate(all="ignore"):
            steps, cells = find_roundings(levels, block.offsets[rows])
            if known_steps is not None:
                is_few = levels.sizes <= np.maximum(levels.lengths, _FEW_TO_FIND_A_STEP)
                is_given = is_few & (known_steps[rows] > 0)
                spans = levels.values[levels.ends] - levels.values[levels.starts]
                steps = np.where(is_given, known_steps[rows] / spans, steps)
                cells = {i: one for i, one in cells.items() if not is_given[i]}
        self._steps[rows] = steps
        self._cells = {rows.item(i): one for i, one in cells.items()}

    def undo(
        self,
        rows: IntArray,
        z: FloatArray,
        own: FloatArray,
        seed: int | None,
        known: Known,
    ) -> FloatArray:
        """Return some rows' steps in s.d., and jitter `own` in place given a seed."""
        steps = self._steps[rows] * (z[:, -1] - z[:, 0])
        if seed is None or not steps.any():
            return steps
        if not (at := is_rounded(steps, z.shape[1]).nonzero()[0]).size:
            return steps
        noise, uneven = np.empty((at.size, z.shape[1])), {}
        with np.errstate(all="ignore"):
            for i, (place, j) in enumerate(
                zip(at.tolist(), rows[at].tolist(), strict=True)
            ):
                _, counts = self._levels[self._places[j]]
                if j in self._cells:
                    rounding = Rounding(self._steps[j], self._cells[j]).along(z[place])
                    uneven[i] = rounding.moves(z[place], counts, seed)
                else:
                    noise[i] = noise_for(z[place], counts, steps[place], seed)
            some = slice(None) if at.size == len(z) else at
            moves = jitter(z[some], noise, steps[some, None])
            moves *= steps[some, None]
            for i, found in uneven.items():
                moves[i] = found
            if own is not z:
                moves *= own[some].std(axis=1, keepdims=True)
            moves += own[some]
            moves.sort(axis=1)
            own[some] = standardize(moves, *under_the_null(known))
        return steps


def unround_about_a_fit(
    y: FloatArray, step: float, errors: FloatArray, on_ties: str, seed: int
) -> tuple[float, FloatArray | None]:
    """Return y's step in deviations of its errors, and y jittered if that is due.

    Within a cell, y is spread as the errors' normal law would have it.
    """
    if not step:
        return 0.0, None
    in_steps = errors / step
    ratio = 1 / in_steps.std()
    if on_ties != "jitter" or not is_rounded(ratio, y.size):
        return ratio, None
    order, spread = np.lexsort((errors, y)), y.copy()
    counts = DistinctValues.of_one(y[order]).counts
    z = in_steps[order] * ratio
    spread[order] += step * jitter(z, noise_for(z, counts, ratio, seed), ratio)
    return ratio, spread


def steps_of(x: FloatArray) -> FloatArray:
    """Return the steps of sorted rows in their own units; 0 where not rounded."""
    steps, n = np.zeros(len(x)), x.shape[1]
    with np.errstate(all="ignore"):
        is_new = starts_new_value(x)
        if (rows := has_repeats(is_new.sum(axis=1) + 1, n).nonzero()[0]).size:
            levels = DistinctValues.of(x, is_new, np.full(len(x), n), rows)
            x, z = x[rows], standardize(x[rows])
            spans = z[:, -1] - z[:, 0]
            found = find_roundings(levels, np.zeros(rows.size))[0] * spans
            in_units = found * (x[:, -1] - x[:, 0]) / spans
            is_step = is_rounded(found, n) & (in_units < np.inf)
            steps[rows] = np.where(is_step, in_units, 0)
    return steps
