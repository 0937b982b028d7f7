"""Smooth quantiles across sample sizes, and lead them into their limit."""

from collections.abc import Mapping

import numpy as np

from sknormality._support.typing import FloatArray
from tools.null_tables.quantiles import SCORES, Observed

# Beyond this score, the distance from it is smoothed. At sizes with no splitting, a
# tail then keeps its shape and moves with the body.
_BODY = 2.0
_LENGTH = 2.2  # in ln n, over which a quantile's course can turn
_DECAY = 0.4  # its distance from the limit falls at least like n to this power


def smooth(
    observed: Mapping[int, Observed], limit: FloatArray | None, sizes: list[int]
) -> FloatArray:
    """Return a row of knots for each of `sizes`. `limit` has those at infinity."""
    at = np.array(list(observed), dtype=float)
    knots, errors = map(np.array, zip(*observed.values(), strict=True))
    if limit is not None:
        knots = knots - limit
    rows = np.full((len(sizes), SCORES.size), np.nan)
    for j in np.argsort(np.abs(SCORES)):
        edge = np.argmin(np.abs(SCORES - np.clip(SCORES[j], -_BODY, _BODY)))
        y = knots[:, j] - (knots[:, edge] if edge != j else 0)
        known = ~np.isnan(y + errors[:, j])
        if known.sum() > len(observed) / 2:
            rows[:, j] = (rows[:, edge] if edge != j else 0) + _regress(
                at[known], y[known], errors[known, j], np.array(sizes), limit is None
            )
    return rows if limit is None else rows + limit


def _regress(
    n: FloatArray, y: FloatArray, errors: FloatArray, sizes: FloatArray, is_free: bool
) -> FloatArray:
    """Gaussian process regression on ln n, of a gap that fades to 0 or a constant."""
    weights = errors**-2
    level = np.average(y, weights=weights * n) if is_free else 0
    y = y - level
    amplitude = np.sqrt(np.average(y**2 * n ** (2 * _DECAY), weights=weights))

    def covariance(a: FloatArray) -> FloatArray:
        nearness = np.exp(-((np.log(a[:, None] / n) / _LENGTH) ** 2) / 2)
        return amplitude**2 * (nearness * np.outer(a, n) ** -_DECAY + is_free)

    solved = np.linalg.solve(covariance(n) + np.diag(errors**2), y)
    return level + covariance(sizes) @ solved
