"""Check the constants of sknormality/_screening/values/rounding.py on drawn samples.

    python -m tools.constants.rounding

In the first table, a hit is a rounded normal sample whose resolution is found to within
10%. A false alarm is a discrete sample, or an unrounded one with repeats, that is taken
to be rounded to over 0.05 deviations. The second table gives the type I error rate at
the 5% level after jittering. The third checks the constants of sorted_columns.py that
tell float32 error from real gaps. See `sensitivity` for how to read them.
"""

import numpy as np

from sknormality import ShapiroWilkTest
from sknormality._screening.values import rounding, sorted_columns
from tools.constants.sensitivity import print_sensitivity

STEPS = {
    "_MAX_RESOLUTION": 0.1,
    "_RESOLUTION_MARGIN": 2,
    "_RESOLUTION_CAP": 0.1,
    "_TINY_SAMPLE": 3,
    "_GRID_TOLERANCE": 0.03,
    "_MIN_SHARE_ON_GRID": 0.07,
    "_DIGITS_MIN_DISTINCT": 4,
    "_MIN_COARSER_COUNT": 2,
    "_MIN_COARSER_DISTINCT": 1,
    "_DIGIT_TOLERANCE": 0.0015,
    "_TWICE_MIN_DISTINCT": 3,
    "_TWICE_MIN_MEAN_WEIGHT": 1,
    "_WIDE_GAP": 0.6,
    "_MIN_SHARE_WIDE": 0.04,
    "_ONE_CELL_FACTOR": 0.3,
    "_CELL_COUNT_BIAS": 0.15,
    "_MIN_SHARE_ON_COARSE_GRID": 0.025,
    "_MAX_COARSE_GRID_ERROR": 0.07,
    "_MIN_COARSENING": 0.1,
}
SMALL_SAMPLE_STEPS = {"_TINY_SAMPLE": 3, "_MAX_SIZE_TO_SPREAD_EVENLY": 2}

# Each of the next four returns samples of shape (count, n), and their resolutions.


def on_a_grid(rng, count, n):
    resolution = rng.choice([0.1, 0.25, 0.5], (count, 1))
    x = rng.normal(rng.uniform(5, 50, (count, 1)), size=(count, n))
    return (np.rint(x / resolution) * resolution).astype("f4"), resolution[:, 0]


def partly_imputed(rng, count, n):
    x, resolution = on_a_grid(rng, count, n)
    x[:, : n // 30] = x.mean(axis=1, keepdims=True)
    return x, resolution


def to_two_digits(rng, count, n):
    mean, sd = rng.uniform(7, 12, (count, 1)), rng.uniform(1.5, 2.5, (count, 1))
    x = rng.normal(mean, sd, (count, n))
    widths = 10 ** (np.floor(np.log10(np.abs(x))) - 1)
    return (np.rint(x / widths) * widths).astype("f4"), widths.mean(axis=1)


def rounded_twice(rng, count, n):
    """Whole units, converted by a factor as from inches to centimetres, and rounded."""
    factor = rng.choice([1.15, 1.25, 1.609, 1.8, 2.205, 2.54], (count, 1))
    x = rng.normal(60, rng.uniform(2.5, 6, (count, 1)), (count, n))
    return np.rint(np.rint(x) * factor), factor[:, 0]


def discrete(rng, count, n):
    """Scales of five to nine points, with a resolution of 0.7 to 1 deviations."""
    return rng.binomial(rng.integers(4, 9, (count, 1)), 0.5, (count, n)), None


def resampled(rng, count, n):
    """Bootstrap samples, which have repeats and no grid."""
    indices = rng.integers(n, size=(count, n))
    return np.take_along_axis(rng.normal(size=(count, n)), indices, axis=1), None


#: Each heading's distribution and sample sizes.
CASES = {
    "+small grid": (on_a_grid, (8, 12, 20)),
    "+grid": (on_a_grid, (40, 150, 1000)),
    "+imputed": (partly_imputed, (40, 150, 1000)),
    "+digits": (to_two_digits, (40, 150, 1000)),
    "+twice": (rounded_twice, (60, 150, 1000)),
    "-discrete": (discrete, (12, 40, 150)),
    "-resampled": (resampled, (12, 40, 150)),
}


def check_detection(rng):
    cases = {heading: [] for heading in CASES}
    for heading, (draw, sizes) in CASES.items():
        for n in sizes:
            x, truth = draw(rng, 400, n)
            cases[heading].append((np.sort(x.astype(float)), truth))

    def outcome(x, truth):
        estimate = rounding.resolutions_of(x)
        if truth is None:  # a very fine grid fits most samples, and does no harm
            return estimate > 0.05 * x.std(axis=1)
        return np.abs(estimate / truth - 1) < 0.1

    def measure():
        return {
            heading: np.concatenate([outcome(*batch) for batch in batches])
            for heading, batches in cases.items()
        }

    print_sensitivity("Finding the resolution", measure, {rounding: STEPS})


def check_type_one_error(rng):
    tables = {
        f"-n={n}": np.rint(2 * rng.normal(rng.random(10_000), size=(n, 10_000)))
        for n in (4, 5, 6, 7, 9, 12)
    }
    test = ShapiroWilkTest(ties="jitter", random_state=0)

    def measure():
        return {heading: test.fit(X).pvalues_ <= 0.05 for heading, X in tables.items()}

    title = "Type I error rate, for normal samples rounded to half a deviation"
    print_sensitivity(title, measure, {rounding: SMALL_SAMPLE_STEPS})


def check_float32_error(rng):
    """A hit has the ties that float64 gives. A false alarm has more of them."""
    cases = {"+difference": [], "-resampled": [], "-finer": []}
    for n in (15, 40, 300):
        before = rng.normal(10 ** rng.uniform(1, 3.5, (300, 1)), 2, (300, n)).round(1)
        after = (before + rng.normal(0, 0.5, before.shape)).round(1)
        differences = after.astype("f4") - before.astype("f4")
        cases["+difference"].append((differences, (after - before).round(1)))
        repeats = resampled(rng, 300, n)[0]
        finer = before + 0.002 * (rng.random(before.shape) < 0.1)
        for heading, x in (("-resampled", repeats), ("-finer", finer)):
            cases[heading].append((x.astype("f4"), x))

    def n_distinct(x):
        return sorted_columns.starts_new_value(np.sort(x.astype(float))).sum(axis=1)

    def measure():
        outcomes = {}
        for heading, pairs in cases.items():
            lost = np.concatenate([n_distinct(b) - n_distinct(a) for a, b in pairs])
            outcomes[heading] = lost == 0 if heading[0] == "+" else lost > 0
        return outcomes

    steps = {
        "_MIN_CLUSTER_SEPARATION": 16,
        "_MIN_ADJACENT_CLUSTERS": 2,
        "_MIN_SHARE_ADJACENT": 0.2,
    }
    print_sensitivity("Float32 error", measure, {sorted_columns: steps})


if __name__ == "__main__":
    check_detection(np.random.default_rng(0))
    check_type_one_error(np.random.default_rng(0))
    check_float32_error(np.random.default_rng(0))
