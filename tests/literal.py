"""Slow, obvious forms that both the tests and the benchmarks compare with."""

import numpy as np


def hoeffding_d(u, v):
    """Hoeffding's D along the last axis, from all pairs."""
    n = float(u.shape[-1])
    left, below = (x[..., None, :] < x[..., :, None] for x in (u, v))
    R, S, Q = (1.0 + x.sum(axis=-1) for x in (left, below, left & below))
    total = (
        (n - 2) * (n - 3) * np.sum((Q - 1) * (Q - 2), axis=-1)
        + np.sum((R - 1) * (R - 2) * (S - 1) * (S - 2), axis=-1)
        - 2 * (n - 2) * np.sum((R - 2) * (S - 2) * (Q - 1), axis=-1)
    )
    return 30 * total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))
