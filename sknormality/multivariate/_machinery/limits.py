"""Asymptotic null distributions, as samplers.

They are right in the body and too thin far out. Drawn from, they are reported as the
simulations that they stand in for: with a bound, beyond the last few draws.
"""

from functools import partial

import numpy as np

from sknormality._support.typing import Distribution, FloatArray
from sknormality.calibration._statistic import LimitSampler


def sampler_of(distribution: Distribution) -> LimitSampler:
    """Return a sampler of a frozen SciPy distribution, which holds for one n."""
    return LimitSampler(partial(_draw, distribution), row_values=1, sizes="each")


def _draw(
    distribution: Distribution, rng: np.random.Generator, n_rows: int, n: int
) -> FloatArray:
    # One draw from each of many equal slices, which leaves hardly any noise.
    return distribution.ppf(
        (np.arange(n_rows) + rng.uniform(1e-9, 1, n_rows)) / n_rows
    )[:, None]
