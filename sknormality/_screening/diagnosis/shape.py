"""Whether skew or the tails explain more of a smooth departure."""

import numpy as np

from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import dot
from sknormality._support.cache import cached_array
from sknormality._support.typing import FloatArray, IntArray

RIGHT, LEFT, HEAVY, LIGHT, IRREGULAR = range(1, 6)

_SKEW_SCORE, _TAIL_SCORE = 2.3, 2.0  # in standard errors, to be spoken of
_MIN_SHARE = 0.25  # of the squared effect size, that the two must explain
_LOPSIDED = 2.2  # one side this much longer than the other is skew, whatever else


def shape_figures(z: FloatArray) -> FloatArray:
    """Return what `describe_shape` needs of standardised rows, as (7, rows)."""
    n, found = z.shape[1], np.empty((7, len(z)))
    found[:3] = dot(z, _polynomials(n)[:, None]) / n
    found[3] = (1 + np.einsum("ij,ij->i", z, z[:, ::-1]) / n) / 2
    found[4:] = z.T[[n // 20, n // 2, n - 1 - n // 20]]
    return found


def describe_shape(figures: FloatArray, n: IntArray) -> tuple[IntArray, IntArray]:
    """Return the main and the lesser departure of each row; 0 is none.

    The gap from the Q-Q line has a part that is the same at both ends, which is
    skew, and an opposite part, which is the tails.
    """
    line, bow, twist, even, low, median, high = figures
    odd = 1 - line**2 - even
    is_lopsided = np.maximum(high - median, median - low) > _LOPSIDED * np.minimum(
        high - median, median - low
    )
    # In a small sample, a few far values on one side are no sign of skew.
    leans = (high + low - 2 * median) * np.sign(bow) > (high - low) * 1.5 / np.sqrt(n)

    has_skew = (np.abs(bow) * np.sqrt(3 * n) > _SKEW_SCORE) & (
        leans | (even > 2.5 * odd)
    )
    has_tails = np.abs(twist) * np.sqrt(4 * n) > _TAIL_SCORE
    skew = np.where(bow > 0, RIGHT, LEFT) * has_skew
    tails = np.where(twist > 0, HEAVY, LIGHT) * has_tails
    is_skew = has_skew & ((even > odd) | (is_lopsided & (twist > 0)) | ~has_tails)
    main = np.where(is_skew, skew, tails * (odd > even / 2))
    is_smooth = (bow**2 + twist**2 > _MIN_SHARE * (even + odd)) | (twist > 0)
    # A long tail on one side twists the plot too, so it is not named again.
    lesser = np.where(
        is_skew,
        tails * (twist < 0) * (odd > even / 3),
        skew * (even > odd / 3) * (twist < 0),
    )
    main = np.where(is_smooth & (main > 0), main, IRREGULAR)
    return main, lesser * (main != IRREGULAR)


@cached_array
def _polynomials(n: int) -> FloatArray:
    """Return the first three orthogonal polynomials in the normal scores."""
    b = blom_scores(n)
    squares = b * b
    rows = np.array(
        [
            b,
            squares - squares.mean(),
            b * (squares - dot(squares, squares) / squares.sum()),
        ]
    )
    return rows / np.sqrt(np.maximum(dot(rows, rows) / n, 1e-300))[:, None]
