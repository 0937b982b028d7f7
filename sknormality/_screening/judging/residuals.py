"""Measure the least-squares errors of columns that have the same rows."""

from dataclasses import replace

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.least_squares import Projection
from sknormality._numerics.normal import chance_effect, effect_size
from sknormality._screening.diagnosis.transforms import likeliest
from sknormality._screening.judging.measure import measure_block
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples.unround import steps_of, unround_about_a_fit
from sknormality._support.typing import FloatArray

_ROUNDINGS = 8  # residuals no larger than this many roundings of the column are none


class Regression:
    """The fit of one design to any column of its kept rows.

    It takes columns one at a time, since a product of matrices rounds a row according
    to its place.
    """

    def __init__(self, projection: Projection, weights: FloatArray, intercept: bool):
        self.projection, self._intercept = projection, intercept
        self._root_weights = np.sqrt(weights[projection.kept])

    def residuals(self, y: FloatArray, offset: float, epsilon: float) -> FloatArray:
        """Return the weighted residuals of offset + y; zeros if the fit is exact."""
        size = np.abs(y).max()
        y = y - y[y.size // 2] if self._intercept else y + offset
        unit = np.abs(y).max() or 1.0
        found = y / unit * self._root_weights
        for _ in range(2):  # the second pass removes the rounding of the first
            found = self.projection.residuals(found)
        noise = max(_ROUNDINGS * epsilon * size / unit, 1e-13)
        return found * unit * (np.abs(found / self._root_weights).max() > noise)

    def measure(
        self, procedure: Procedure, block: Block
    ) -> tuple[Measurements, FloatArray]:
        """Return the measurements of a block's errors, and its residuals."""
        values, offsets, epsilons, _ = block
        residuals = np.array(list(map(self.residuals, values, offsets, epsilons)))
        # It is the column that was rounded. Its residuals lie on no one grid.
        plain = replace(procedure, ties="keep")

        def measure(rows: FloatArray) -> Measurements:
            return measure_block(plain, Block.of_floats(rows / self.projection.units))

        found = measure(residuals)
        if procedure.diagnoses:
            with np.errstate(all="ignore"):
                self._describe(
                    found, values + offsets[:, None], not procedure.are_residuals
                )
        tested = np.flatnonzero(found.status == "ok")
        steps = steps_of(np.sort(values[tested]))
        for j, in_units in zip(tested[steps > 0], steps[steps > 0], strict=True):
            errors = residuals[j] / self.projection.units / self._root_weights.mean()
            step, spread = unround_about_a_fit(
                values[j], in_units, errors, procedure.ties, procedure.settings.seed
            )
            found.steps[j] = step or found.steps[j]
            if spread is not None:
                again = self.residuals(spread, offsets[j], epsilons[j])
                found.components[j] = measure(again[None]).components[0]
        return found, residuals

    def _describe(
        self, found: Measurements, columns: FloatArray, can_transform: bool
    ) -> None:
        """Add the transform of each column that suits its errors."""
        findings, projection = found.findings, self.projection
        findings["n_fitted"] = projection.units.size - projection.residual_df
        findings["lowest"] = columns.min(axis=1)
        may_be_flagged = found.effect_sizes > chance_effect(projection.units.size, 0)
        for j in np.flatnonzero(may_be_flagged & can_transform):
            i, residuals = likeliest(columns[j], self._weighted_residuals)
            if i >= 0:
                findings["after"][j, i] = effect_size(
                    np.sort(residuals / projection.units)
                )

    def _weighted_residuals(self, rows: FloatArray) -> FloatArray:
        rows = rows - rows[:, :1] * self._intercept
        return self.projection.residuals(rows * self._root_weights)
