"""Check the constants of sknormality/_screening/findings/outliers.py on drawn samples.

    python -m tools.constants.outliers

A hit is a sample with planted outliers in which exactly those are counted. A false
alarm is a sample from a smooth distribution in which any are. "Small" samples have 12
to 100 values, and "large" ones 200 or 1000. `sensitivity` explains the table.
"""

import numpy as np

from sknormality._screening.findings import outliers
from tools.constants.sensitivity import print_sensitivity

STEPS = {
    "MIN_SIZE": 3,
    "_LARGE_SAMPLE": 60,
    "_MAX_SHARE": 0.02,
    "_MAX_CODE_SHARE": 0.08,
    "_MIN_IQRS": 0.5,
    "_MIN_JUMP": 0.1,
    "_MIN_JUMP_WITHOUT_SPREAD": 5,
    "_CRITICAL_GAP_SCORE": 2,
    "_MIN_HILL_WINDOW": 4,
    "_MIN_HILL_ESTIMATE": 0.05,
    "_CRITICAL_GAP_SCORE_IF_NORMAL": 0.6,
    "_MAX_REST_EFFECT_SCORE": 0.7,
    "_MAX_SIDE_SHARE": 0.05,
    "_MAX_SMALL_SAMPLE_OUTLIERS": 3,
    "_MIN_DISTANCE": 0.7,
    "_MAX_KURTOSIS_SCORE": 0.6,
    "_NEUTRAL_DISTANCE": 0.6,
    "_BEYOND_WEIGHT": 0.2,
    "_MAX_BEYOND": 1,
    "_JUMP_WEIGHT": 0.2,
    "_SKEW_SCALE": 0.5,
    "_SKEW_ONSET": 0.4,
    "_SKEW_PENALTY": 1,
    "_LEFT_SKEW_PENALTY": 0.3,
    "_GRUBBS_ALPHA": 0.0015,
    "_MIN_JUMP_FOR_LOGS": 1,
    "_LOG_KURTOSIS_VARIANCE": 1,
    "_KURTOSIS_ONSET": 0.5,
    "_KURTOSIS_PENALTY": 0.05,
    "_THRESHOLD_AT_30": 0.2,
    "_THRESHOLD_SLOPE": 0.15,
    "_MAX_TAIL_RATIO": 2,
    "_MIN_GAP_IN_STEPS": 0.6,
}
#: The sample sizes, and the number of samples of each size from each distribution.
SIZES = {"small": ((12, 20, 30, 60, 100), 800), "large": ((200, 1000), 400)}


def normal(rng, shape):
    return rng.normal(size=shape)


def mostly_zeros(rng, shape):
    return rng.lognormal(size=shape) * (rng.random(shape) < 0.2)


def scale(rng, shape):
    return rng.binomial(6, 0.85, shape).astype(float)


SMOOTH = {
    "scale": [scale],
    "normal": [normal],
    "skewed": [
        lambda rng, shape: rng.lognormal(size=shape),
        lambda rng, shape: rng.exponential(size=shape),
        mostly_zeros,
    ],
    "heavy": [
        lambda rng, shape: rng.standard_t(3, shape),
        lambda rng, shape: rng.laplace(size=shape),
    ],
}


def with_outliers(rng, count, n):
    """Return samples of shape (4 count, n), and the number of outliers in each."""
    x = normal(rng, (4, count, n))
    x[3] = rng.gamma(4, size=(count, n)) / 2
    limits = [max(n // 100, 1), max(n // 15, 2), max(n // 25, 3), n // 6]
    planted = np.array([rng.integers(1, limit + 1, count) for limit in limits])
    values = [
        rng.uniform(5, 9, (count, n)),
        rng.uniform(6, 12, (count, n)),
        rng.choice([-1, 1], (count, n)) * 6 * 5 ** rng.random((count, n)),
        np.full((count, n), 99),  # a code for missing values, beside a skewed rest
    ]
    x = np.where(np.arange(n) < planted[..., None], values, x)
    return x.reshape(-1, n), planted.ravel()


def main():
    rng, cases = np.random.default_rng(0), {}
    for label, (sizes, count) in SIZES.items():
        cases[f"+hit {label}"] = [with_outliers(rng, count, n) for n in sizes]
        for kind, distributions in SMOOTH.items():
            cases[f"-{kind} {label}"] = [
                (draw(rng, (count, n)), None) for draw in distributions for n in sizes
            ]
    for batches in cases.values():
        for x, _ in batches:
            x.sort(axis=1)

    def outcome(x, planted):
        counted = outliers.count_outliers(x).sum(axis=1)
        return counted > 0 if planted is None else counted == planted

    def measure():
        return {
            heading: np.concatenate([outcome(*batch) for batch in batches])
            for heading, batches in cases.items()
        }

    print_sensitivity("Outliers", measure, {outliers: STEPS})


if __name__ == "__main__":
    main()
