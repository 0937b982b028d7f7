"""Check the constants of the verdicts in sknormality/_screening/diagnose.py.

    python -m tools.constants.verdicts

Real columns serve as populations, and the truth for each is found by simulation, as in
tools/studies/verdicts.py. For each purpose, "+safe" is the share of samples from safe
populations that are called safe, and "-safe" that of samples from unsafe ones. The same
goes for "unsafe". It needs the `benchmark` extra. See `sensitivity` for how to read the
tables.

The manual's figures come from these columns, so fit new values on other collections.
"""

import warnings
from unittest import mock

import numpy as np

from sknormality import NormalitySelector
from sknormality._screening import diagnose
from tools.constants.sensitivity import print_sensitivity
from tools.real_tables import real_columns
from tools.studies.verdicts import is_a_population, is_unsafe

STEPS = {
    "mean": {
        "_MIN_SIZE": 3,
        "_MIN_SIZE_FOR_SAFE": 6,
        "_SAFE_SKEW_SLOPE": 0.04,
        "_SAFE_SKEW_OFFSET": 0.2,
        "_UNSAFE_SKEW_SLOPE": 0.06,
        "_UNSAFE_SKEW_OFFSET": 0.4,
        "_UNSAFE_SKEW_FLOOR": 0.3,
    },
    "variance": {
        "_MAX_KURTOSIS": 0.2,
        "_HEAVY_MARGIN": 2,
        "_HEAVY_SMALL_SAMPLE_MARGIN": 20,
        "_HEAVY_SKEW_WEIGHT": 4,
        "_LIGHT_SMALL_SAMPLE_MARGIN": 15,
        "_LIGHT_REACH_WEIGHT": 1.5,
    },
    "limits": {
        "MAX_SHARE_BEYOND_3_SD": 0.001,
        "_FEW_BEYOND_PVALUE": 0.05,
        "_MANY_BEYOND_PVALUE": 0.009,
    },
}
SIZES, SAMPLES_PER_COLUMN, TRIALS = (12, 20, 30, 100, 500), 20, 4000


def prepared_samples(X):
    """Return what a fit passes to the verdicts, so that only they need be run again."""
    rule = diagnose.one_sample_verdicts
    with mock.patch.object(diagnose, "one_sample_verdicts", wraps=rule) as spy:
        NormalitySelector("skewness").fit(X)
    return spy.call_args.args[0]


def main():
    rng, samples, truths = np.random.default_rng(0), [], []
    # Every other column, to save time.
    columns = [x for _, x in real_columns(fewest=1000, accept=is_a_population)][::2]
    for n in SIZES:
        X = np.hstack([rng.choice(x, (n, SAMPLES_PER_COLUMN)) for x in columns])
        samples.append(prepared_samples(X))
        truths += [is_unsafe(x, n, rng, TRIALS) for x in columns]
    truth = np.repeat(truths, SAMPLES_PER_COLUMN, axis=0)

    for i, purpose in enumerate(diagnose.PURPOSES):

        def measure(i=i):
            codes = np.vstack([diagnose.one_sample_verdicts(one) for one in samples])
            if_safe, if_unsafe = codes[~truth[:, i], i], codes[truth[:, i], i]
            return {
                "+safe": if_safe == diagnose.SAFE,
                "-safe": if_unsafe == diagnose.SAFE,
                "+unsafe": if_unsafe == diagnose.UNSAFE,
                "-unsafe": if_safe == diagnose.UNSAFE,
            }

        print_sensitivity(
            f"Verdict for the {purpose}", measure, {diagnose: STEPS[purpose]}
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
