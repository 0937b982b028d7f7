"""How one column was rounded: to a grid, to a grid and again, or to a few digits."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sknormality._screening.samples import ties
from sknormality._support.typing import BoolArray, FloatArray

_MAX_DIGITS = 4
_MAX_LATTICE_ERROR = 0.47  # in steps


class Rounding(NamedTuple):
    """A typical step, and each distinct value's cell where they are not all alike.

    Both are in the units of the standardised column. A step of 0 is no rounding.
    """

    step: float
    cells: FloatArray | None = None

    def moves(self, z: FloatArray, is_new: BoolArray, seed: int) -> FloatArray:
        """Return moves that spread values over their cells, as normals would lie."""
        if self.cells is None:
            return self.step * ties.jitter(z, is_new, self.step, seed)
        cells = self.cells[:, np.append(0, np.cumsum(is_new))]
        middles = cells.mean(axis=0)
        variance = max(middles.var() - np.mean(np.diff(cells, axis=0) ** 2) / 12, 0.25)
        # Mirrored into the lower tail, where Φ keeps its precision.
        unit = np.where(middles > middles.mean(), -1, 1) * np.sqrt(variance)
        a, b = ndtr((cells - middles.mean()) / unit)
        drawn = ndtri(a + (b - a) * ties.noise_for(z, is_new, self.step, seed))
        spread = middles.mean() + unit * drawn
        return np.where(np.isfinite(spread), spread, middles) - z


def find_rounding(x: FloatArray, z: FloatArray, is_new: BoolArray) -> Rounding:
    """Inspect a sorted row with repeats: x in its own units, and z standardised."""
    if not (np.diff(z)[is_new] > 0).all():  # a far outlier has crushed the rest
        return Rounding(0.0)
    first = np.flatnonzero(np.append(True, is_new))
    counts, values = np.diff(np.append(first, z.size)), z[first]
    if z.size > ties.SMALL and (widths := _digit_cells(x[first], counts)) is not None:
        widths *= (z[-1] - z[0]) / (x[-1] - x[0])
        return Rounding(
            np.average(np.diff(widths, axis=0)[0], weights=counts), values + widths
        )
    step = ties.rounding_step(z, is_new)
    # Empty cells between frequent values show a coarser grid behind this one.
    gaps, weights = np.diff(values), np.minimum(counts[:-1], counts[1:]) - 1
    if step and weights[gaps > 1.5 * step].sum() <= 0.07 * weights.sum():
        return Rounding(step)
    found = _lattice(values, counts)
    return found if found.step > 1.05 * step else Rounding(step)


def _digit_cells(values: FloatArray, counts: np.ndarray) -> FloatArray | None:
    """Return the cells' reach down and up, if the step grows with the values."""
    sizes = np.abs(values)
    if sizes.size < 8 or not 1e-200 < sizes.max() < 1e200:
        return None
    decades = np.floor(np.log10(np.maximum(sizes, 1e-9 * sizes.max())) + 1e-7)
    if decades.min() == decades.max():
        return None
    for digits in range(1, _MAX_DIGITS + 1):
        steps = 10 ** (decades + 1 - digits)
        if (np.abs(sizes / steps - np.rint(sizes / steps)) < 2e-3).all():
            break
    else:
        return None
    # One grid explains it as well, unless a decade uses its last digit, and the next
    # has values enough to show that it does not.
    is_adjacent = np.abs(np.diff(values) / steps[1:] - 1) < 0.01
    finest = decades[1:][is_adjacent & (decades[1:] == decades[:-1])].min(initial=999)
    coarser = decades > finest
    if counts[coarser].sum() < 4 or coarser.sum() < 2:
        return None
    inner = np.where(np.isclose(sizes, 10**decades, 1e-6, 0), steps / 10, steps)
    return np.where(values > 0, [-inner, steps], [-steps, inner]) / 2


def _lattice(values: FloatArray, counts: np.ndarray) -> Rounding:
    """Find the grid that values were on before a finer rounding displaced them."""
    gaps, weights = np.diff(values), np.minimum(counts[:-1], counts[1:])
    if values.size < 6 or weights.sum() < 3 * weights.size:
        return Rounding(0.0)
    typical = np.sort(gaps.repeat(weights))[weights.sum() // 2]
    near = np.abs(np.log(gaps / typical)) < np.log(2.1)
    step = np.average(gaps[near], weights=weights[near])
    for _ in range(2):
        places = np.append(0, np.cumsum(np.maximum(np.rint(gaps / step - 0.25), 1)))
        step, start = np.polyfit(places, values, 1, w=np.sqrt(counts))
    centres = start + step * places
    fits = np.abs(values - centres) < _MAX_LATTICE_ERROR * step
    if counts[fits].sum() < 0.97 * counts.sum():
        return Rounding(0.0)
    centres = np.where(fits, centres, values)
    return Rounding(step, np.array([centres - step / 2, centres + step / 2]))
