"""Check the constants of the verdicts in sknormality/_screening/classes/comparison.py.

    python -m tools.constants.groups [real] [drawn]

`real` checks those of `_skewness_risk`, on the collections that they were fitted on.
They were chosen for the widest margin over the baseline of tools/studies/groups.py, on
each of its three measures at each size. It needs the `benchmark` extra.

`drawn` checks those for many classes. "+safe" is the share called safe where Welch's
ANOVA keeps its error rate, and "-safe" that where it does not; likewise for "unsafe".
See `sensitivity` for how to read the tables.
"""

import sys
import warnings
from unittest import mock

import numpy as np

from sknormality._screening.classes import comparison
from sknormality._screening.classes.comparison import _welch_verdict
from sknormality._support.verdicts import SAFE, UNSAFE
from tools.constants.sensitivity import print_sensitivity
from tools.studies import groups

RISK_STEPS = {
    "_SKEW_OFFSET": 0.1,
    "_SKEW_POWER": 0.2,
    "_REACH_POWER": 0.3,
    "_SIZE_POWER": 0.05,
    "_SAFE_RISK": 0.015,
    "_SAFE_RISK_OF_ANOVA": 0.015,
    "_UNSAFE_RISK": 0.1,
}
ANOVA_STEPS = {
    "_SMALL_CLASS_WEIGHT": 15,
    "_SMALL_CLASS_OFFSET": 0.4,
    "_BALANCE_WEIGHT": 0.5,
    "_SKEW_WEIGHT": 8,
    "_SKEW_CLASSES_OFFSET": 0.3,
    "_SAFE_EXCESS": 0.5,
    "_UNSAFE_EXCESS": 0.8,
}


def arguments_of_verdict(classes):
    """Return what a fit passes to the rule, so that only the rule need be run again."""
    with mock.patch.object(comparison, "_welch_verdict", wraps=_welch_verdict) as spy:
        groups.fit(classes)
    return spy.call_args.args


def codes_of(cases):
    return np.concatenate([_welch_verdict(*one) for one in cases])


def real():
    populations, rng = groups.comparisons(is_tuning=True), np.random.default_rng(0)
    cases, truths = [], []
    for sizes in groups.SIZES:
        classes, fails = groups.samples_and_truth(populations, sizes, rng, 20, 2000)
        cases.append(arguments_of_verdict(classes))
        truths.append(fails)
    fails = np.concatenate(truths)

    def measure():
        codes = codes_of(cases)
        said = np.select([codes == SAFE, codes == UNSAFE], ["safe", "unsafe"], "")
        headings = "+decided", "-safe wrong", "-unsafe wrong"
        return dict(zip(headings, groups.outcomes(said, fails), strict=True))

    print_sensitivity("The skewness risk", measure, {comparison: RISK_STEPS})


def drawn(count=100):
    rng, cases, rates = np.random.default_rng(0), [], []
    designs = [
        sizes
        for sizes in groups.EVEN_DESIGNS + groups.UNEVEN_DESIGNS
        if 3 < len(sizes) <= 50
    ]
    for sizes in designs:
        draws = []
        for name in ("normal", "uniform", "t(3)", "exponential", "lognormal"):
            draw = groups.DISTRIBUTIONS[name]
            rates.append(
                groups.error_rate(groups.draw_classes(draw, sizes, 10_000, rng))
            )
            draws.append(groups.draw_classes(draw, sizes, count, rng))
        cases.append(arguments_of_verdict(groups.side_by_side(draws)))
    fails = np.repeat(rates, count) > groups.MAX_ERROR_RATE

    def measure():
        codes = codes_of(cases)
        return {
            "+safe": codes[~fails] == SAFE,
            "-safe": codes[fails] == SAFE,
            "+unsafe": codes[fails] == UNSAFE,
            "-unsafe": codes[~fails] == UNSAFE,
        }

    print_sensitivity("Many classes", measure, {comparison: ANOVA_STEPS})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (real, drawn)}
    for name in sys.argv[1:] or parts:
        parts[name]()
