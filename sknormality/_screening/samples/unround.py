"""Find how columns were rounded, and spread their values out again."""

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.standardize import standardize
from sknormality._screening.samples import ties
from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.rounding import (
    Rounding,
    find_roundings,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._statistic import Known, under_the_null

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
        self._levels = levels = Levels.of(block.values, is_new, sizes, rows)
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
        if not (at := ties.is_rounded(steps, z.shape[1]).nonzero()[0]).size:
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
                    noise[i] = ties.noise_for(z[place], counts, steps[place], seed)
            some = slice(None) if at.size == len(z) else at
            moves = ties.jitter(z[some], noise, steps[some, None])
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
    if on_ties != "jitter" or not ties.is_rounded(ratio, y.size):
        return ratio, None
    order, spread = np.lexsort((errors, y)), y.copy()
    counts = Levels.of_one(y[order]).counts
    z = in_steps[order] * ratio
    spread[order] += step * ties.jitter(
        z, ties.noise_for(z, counts, ratio, seed), ratio
    )
    return ratio, spread


def steps_of(x: FloatArray) -> FloatArray:
    """Return the steps of sorted rows in their own units; 0 where not rounded."""
    steps, n = np.zeros(len(x)), x.shape[1]
    with np.errstate(all="ignore"):
        is_new = ties.starts_new_value(x)
        if (rows := ties.has_repeats(is_new.sum(axis=1) + 1, n).nonzero()[0]).size:
            levels = Levels.of(x, is_new, np.full(len(x), n), rows)
            x, z = x[rows], standardize(x[rows])
            spans = z[:, -1] - z[:, 0]
            found = find_roundings(levels, np.zeros(rows.size))[0] * spans
            in_units = found * (x[:, -1] - x[:, 0]) / spans
            is_step = ties.is_rounded(found, n) & (in_units < np.inf)
            steps[rows] = np.where(is_step, in_units, 0)
    return steps
