"""How columns were rounded: to a grid, to a grid and again, or to a few digits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sknormality._screening.samples import ties
from sknormality._screening.samples.levels import Levels
from sknormality._support.typing import BoolArray, FloatArray, IntArray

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
        """Restate it in the units of a sorted row, from those of `Levels.places`."""
        span = z[-1] - z[0]
        cells = None if self.cells is None else z[0] + span * self.cells
        return Rounding(self.step * span, cells)

    def moves(self, z: FloatArray, counts: IntArray, seed: int) -> FloatArray:
        """Return moves that spread values over their cells, as normals would lie."""
        uniform = ties.noise_for(z, counts, self.step, seed)
        if self.cells is None:
            return self.step * ties.jitter(z, uniform, self.step)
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
    levels: Levels, offsets: FloatArray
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


def find_rounding(levels: Levels, offset: float, z: FloatArray) -> Rounding:
    """Return that of one row with repeats, in the units of z, which standardises it."""
    steps, cells = find_roundings(levels, np.array([offset]))
    return Rounding(steps.item(), cells.get(0)).along(z)


def grid_steps(levels: Levels) -> FloatArray:
    """Return the step of the grid that each row's places lie on, or 0 without one."""
    gaps, weights, row = levels.gaps, levels.weights, levels.row
    totals, least = levels.total(weights), levels.least(gaps)
    order = (row + np.log(np.fmax(gaps, 1e-300)) / 700).argsort()
    quartiles = totals.cumsum() - totals + totals // 4
    typical = gaps[order[weights[order].cumsum().searchsorted(quartiles, "right")]]
    tried = [typical, least]
    if levels.sizes.min() <= ties.SMALL:  # then no two values need be neighbours
        tried += [least / np.where(levels.sizes > ties.SMALL, 1, k) for k in (2, 3, 4)]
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
    return np.where(fits.any(axis=0), step, least * (levels.sizes <= ties.TINY))


def _digit_cells(
    levels: Levels, offsets: FloatArray, is_open: BoolArray
) -> Iterator[tuple[int, FloatArray]]:
    """Yield the rows whose step grows with the values, with each cell's reach."""
    if not (
        is_open := is_open & (levels.sizes > ties.SMALL) & (levels.lengths >= 8)
    ).any():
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
