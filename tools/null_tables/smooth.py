"""Smooth quantiles across sample sizes, and lead them into their limit."""

from collections.abc import Mapping

import numpy as np

from sknormality._support.typing import FloatArray
from tools.null_tables.quantiles import SCORES, Observed

# Beyond this score, the distance from it is smoothed. At sizes with no splitting, a
# tail then keeps its shape and moves with the body.
_BODY = 2.0
_ONLY_SPLIT = 6.0  # a score that no direct simulation reaches
_LENGTH, _SHORT_LENGTH = 2.2, 0.4  # in ln n, over which a quantile's course can turn
_CHANCE_MISFIT = 3.0  # mean squared residual, in standard errors
_DECAY = 0.4  # its distance from the limit falls at least like n to this power


def smooth(
    observed: Mapping[int, Observed],
    limit: FloatArray | None,
    sizes: list[int],
    drifts: bool = False,
) -> FloatArray:
    """Return a row of knots for each of `sizes`. `limit` has those at infinity."""
    at = np.array(list(observed), dtype=float)
    knots, errors = map(np.array, zip(*observed.values(), strict=True))
    if limit is not None:
        knots = knots - limit
    rows = np.full((len(sizes), SCORES.size), np.nan)
    n_split = np.isfinite(knots[:, np.abs(SCORES) > _ONLY_SPLIT]).any(axis=1).sum()
    enough = min(len(observed) // 2 + 1, n_split or len(observed))
    for j in np.argsort(np.abs(SCORES)):
        edge = np.argmin(np.abs(SCORES - np.clip(SCORES[j], -_BODY, _BODY)))
        y = knots[:, j] - (knots[:, edge] if edge != j else 0)
        known = ~np.isnan(y + errors[:, j])
        if known.sum() >= enough:
            rows[:, j] = (rows[:, edge] if edge != j else 0) + _regress(
                at[known],
                y[known],
                errors[known, j],
                np.array(sizes),
                limit is None,
                0 if drifts else _DECAY,
            )
    return rows if limit is None else rows + limit


def _regress(
    n: FloatArray,
    y: FloatArray,
    errors: FloatArray,
    sizes: FloatArray,
    is_free: bool,
    decay: float,
) -> FloatArray:
    """Gaussian process regression on ln n, of a gap that fades to 0 or a constant."""
    weights = errors**-2
    level = np.average(y, weights=weights * n) if is_free else 0
    y = y - level
    amplitude = np.sqrt(np.average(y**2 * n ** (2 * decay), weights=weights))

    def nearness(a: FloatArray, length: float) -> FloatArray:
        gap = np.abs(np.log(a[:, None] / n)) / length
        return np.exp(-(gap**2) / 2) if length == _LENGTH else (1 + gap) * np.exp(-gap)

    def covariance(a: FloatArray) -> FloatArray:
        fading = np.outer(a, n) ** -decay
        return amplitude**2 * (nearness(a, _LENGTH) * fading + is_free)

    # Where the tail changes its cause, it turns faster than that. What the first fit
    # misses beyond chance sets the size of a second, more supple term.
    noise = np.diag(errors**2)
    missed = noise @ np.linalg.solve(covariance(n) + noise, y)
    misfit = np.mean(missed**2 * weights)
    supple = np.mean(missed**2) * max(0, 1 - _CHANCE_MISFIT / misfit)

    def both(a: FloatArray) -> FloatArray:
        return covariance(a) + supple * nearness(a, _SHORT_LENGTH)

    return level + both(sizes) @ np.linalg.solve(both(n) + noise, y)
