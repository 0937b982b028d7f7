"""Check the constants of shape.py, repeats.py and analysis.py in _screening/findings/.

    python -m tools.constants.shapes [modes] [skew] [spikes]

Each table fits the default selector to drawn columns, half of them rounded. A heading
names the distributions, and the comments below say what counts for each. See
`sensitivity` for how to read the tables.
"""

import sys

import numpy as np

from sknormality import NormalitySelector
from sknormality._screening.findings import analysis, repeats, shape
from tools.constants.sensitivity import draw_columns, print_sensitivity
from tools.studies.causes import (
    DISTRIBUTIONS,
    HARD_DISTRIBUTIONS,
    UNIMODAL,
    gamma,
    mixture,
    normal,
    replaced,
)

SKEWED, HEAVY, LIGHT, SPIKED, DISCRETE, MULTIMODAL = (
    list(DISTRIBUTIONS[cause].values())
    for cause in (
        "skew",
        "heavy_tails",
        "light_tails",
        "spike",
        "discrete",
        "multimodal",
    )
)


def cause_is(cause):
    return lambda results: results["cause"] == cause


def mentions(words):
    return lambda results: np.char.find(results["departure"], words) >= 0


def check(title, cases, steps):
    """`cases` maps a heading to distributions, sizes, columns of each and outcome."""
    rng, tables = np.random.default_rng(0), {}
    for heading, (distributions, sizes, count, _) in cases.items():
        tables[heading] = [draw_columns(distributions, n, count, rng) for n in sizes]
    selector = NormalitySelector(correction=None)

    def measure():
        outcomes = {}
        for heading, (*_, outcome) in cases.items():
            parts = [outcome(selector.fit(X).results_) for X in tables[heading]]
            outcomes[heading] = np.concatenate(parts)
        return outcomes

    print_sensitivity(title, measure, steps)


def heaped(rng, n):
    """One mode, with a share of the values rounded to multiples of 5."""
    x = rng.normal(70, 12, n)
    return np.where(rng.random(n) < 0.4, 5 * np.rint(x / 5), np.rint(x))


def narrow_mode(rng, n):
    """A third of the values in a mode that is a few cells wide, beside a broad one."""
    is_narrow = rng.random(n) < 1 / 3
    return np.rint(np.where(is_narrow, rng.laplace(0, 0.8, n), rng.normal(20, 4, n)))


def dented(rng, n):
    """Normal tails, with a flattened centre."""
    z = normal(rng, n)
    return z + rng.uniform(0.2, 0.6) * z * np.exp(-2 * z**2)


def modes():
    overlapping = list(HARD_DISTRIBUTIONS["multimodal"].values())
    coarse = [lambda rng, n: np.rint(2 * mixture(0.4, 4.5)(rng, n))]
    coarse += [lambda rng, n: mixture(0.4, 4)(rng, n).clip(-1.7, 5.7)]
    multimodal, irregular = cause_is("multimodal"), cause_is("irregular")
    cases = {
        # Called multimodal.
        "+apart": ([*MULTIMODAL, mixture(0.05, 6)], (60, 300), 40, multimodal),
        "+overlap": (overlapping, (100, 300, 1500), 30, multimodal),
        "-flat": (LIGHT, (60, 300), 120, multimodal),
        "-skewed": (SKEWED, (60, 300), 30, multimodal),
        "-heaped": ([heaped], (600, 1000, 3000), 20, multimodal),
        "-tied": (list(UNIMODAL.values())[1:], (200, 600, 3000), 20, mentions("modes")),
        "+coarse": (coarse, (100, 300), 60, multimodal),
        "-shallow": ([mixture(0.5, 2.5)], (5000,), 20, multimodal),
        # Called irregular, which is the answer where the number of modes is unsure.
        "+unsure two": (overlapping, (60, 90), 40, irregular),
        "-unsure one": (SKEWED + LIGHT, (60, 90), 20, irregular),
    }
    steps = {
        "_VALLEY_SCORE": 0.4,
        "_EXCESS_SCORE": 0.1,
        "_OVERLAP_SCORE": 0.4,
        "_OVERLAP_SMALL_SAMPLE_TERM": 30,
        "_MIN_VALLEY_DEPTH": 0.15,
        "_MIN_EXCESS_MASS": 0.015,
        "_MIN_OVERLAP_RATIO": 0.15,
        "_PEAK_COUNT_CORRECTION": 0.5,
        "_MAX_SIZE_FOR_UNSURE": 25,
        "_UNSURE_VALLEY": 0.1,
        "_UNSURE_EXCESS": 0.1,
        "_MIN_BETWEEN_SHARE": 0.03,
        "_SEPARATION_SCORE": 0.15,
        "_DEEP_RATIO": 0.5,
        "_UNSURE_SEPARATION": 0.15,
        "_MIN_SLICES_APART": 3,
        "_MIN_CLUSTER_GAP": 0.3,
        "_CLUSTER_SCORE": 2,
        "_MIN_RANGE": 0.15,
        "_MIN_TAIL": 0.1,
        "_BANDWIDTH": 0.05,
        "_MIN_SIZE_TO_BLUR": 300,
        "_BLUR": 0.06,
        "_OVERLAP_SCORE_WITHOUT_TAILS": 0.5,
        "_PEER_RATIO": 0.2,
        "_BLUR_PER_REACH": 0.2,
        "_MAX_REACH": 0.3,
        "_MAX_TAIL_REACH": 0.3,
    }
    check("Modes", cases, {shape: steps, analysis: {"_WELL_TRANSFORMED_SHARE": 0.15}})


def skew():
    sizes, skewed_and_light = (30, 100, 400), [lambda rng, n: 4 * rng.beta(1, 2, n)]
    skewed_and_heavy = [lambda rng, n: np.sinh(normal(rng, n) + 0.5)]
    cases = {
        # Given the right cause.
        "+skewed": (SKEWED, sizes, 30, cause_is("skew")),
        "+long tail": (skewed_and_heavy, sizes, 100, cause_is("skew")),
        "+heavy": (HEAVY, sizes, 50, cause_is("heavy_tails")),
        "+light": (LIGHT, sizes, 50, cause_is("light_tails")),
        # Has light tails named, beside its skew.
        "+both": (skewed_and_light, sizes, 100, mentions("skewed, light")),
        "-only skewed": (SKEWED, sizes, 30, mentions("tails")),
        # Called light-tailed, though the departure is a dent in the middle.
        "-dented": ([dented], (2000,), 40, cause_is("light_tails")),
        # Called skewed.
        "-symmetric": (HEAVY + LIGHT, sizes, 40, mentions("skewed")),
    }
    steps = {
        "_SKEW_SCORE": 0.5,
        "_TAIL_SCORE": 0.5,
        "_MIN_QUANTILE_SKEW": 0.5,
        "_DOMINANT_SKEW_RATIO": 1,
        "_MAX_SIZE_FOR_SHORT_SIDE": 100,
        "_LOPSIDED_RATIO": 0.5,
        "_MAX_RATIO_FOR_MAIN": 1,
        "_MAX_RATIO_FOR_LESSER": 1,
        "_MIN_SMOOTH_SHARE": 0.15,
    }
    check("Skew and tails", cases, {shape: steps})


def spikes():
    sizes, spike, discrete = (40, 300), cause_is("spike"), cause_is("discrete")
    small_spikes = [
        replaced(normal, share, value) for share in (0.03, 0.08) for value in (0, 1.5)
    ]
    small_spikes += [lambda rng, n: np.maximum(normal(rng, n), -1.8)]
    steep = [lambda rng, n: rng.negative_binomial(0.5, 0.1, n), heaped]
    nearly_constant = [replaced(gamma, 0.85, 0)]
    counts = [lambda rng, n: rng.geometric(0.2, n), lambda rng, n: rng.poisson(12, n)]
    scales = [lambda rng, n: rng.choice(2 ** np.arange(0, 8, 0.5), n)]
    coarse = [lambda rng, n: np.rint(2.2 * gamma(rng, n))]
    censored, skewed_rest = SPIKED[:2], SPIKED[2:4]
    counters = [
        lambda rng, n: rng.permutation(n + n // 4)[:n],
        lambda rng, n: 2000 + np.arange(n) % rng.integers(7, 15),
    ]
    integers = [lambda rng, n: rng.integers(12, size=n)]
    cases = {
        # Has a spike as its cause, or has one named at all.
        "+spike": (SPIKED + nearly_constant, sizes, 12, spike),
        "+small": (small_spikes, (100, 2000), 12, mentions("% at")),
        "-smooth": (SKEWED + counts, sizes, 12, mentions("% at")),
        "-steep/heaped": (steep, (150, 2000), 20, mentions("% at")),
        "-narrow mode": ([narrow_mode], (150, 600), 30, mentions("% at")),
        # Called discrete.
        "+discrete": (DISCRETE + scales, sizes, 10, discrete),
        "-rounded": (coarse, (100, 300), 30, discrete),
        # Called a censored normal.
        "+censored": (censored, (40, 300), 30, mentions("cut off")),
        "-zeros": (skewed_rest, (60, 400), 20, mentions("cut off")),
        # Has the skew of its other values named.
        "+rest": ([replaced(gamma, 0.25, 2)], (60,), 60, mentions("skewed")),
        # Called an index.
        "+index": (counters, (60,), 30, cause_is("index")),
        "-integers": (integers, (200,), 100, cause_is("index")),
    }
    repeats_steps = {
        "_FEW_DISTINCT": 3,
        "_MAX_DISTINCT": 6,
        "_MIN_MEAN_COUNT": 0.4,
        "_MAX_CELLS_PER_VALUE": 2,
        "_SPIKE_MIN_DISTINCT": 1,
        "_SPIKE_MIN_COUNT": 2,
        "_SPIKE_MIN_RATIO": 0.5,
        "_SPIKE_MIN_SHARE": 0.015,
        "_END_SPIKE_SCORE": 0.6,
        "_SPIKE_SCORE": 1,
        "_SPIKE_SCORE_OFFSET": 1.5,
        "_MAX_END_SLOPE": 1,
        "_SPIKE_MIN_HEIGHT": 0.3,
        "_END_SPIKE_MIN_SHARE": 0.03,
        "_CENSORED_FIT_SCORE": 0.8,
        "_MIN_UNCENSORED": 8,
        "_MAX_EXPECTED_IN_GAP": 2,
        "_MAX_TOP_RATIO": 1.5,
        "_MIN_SHOULDER_RATIO": 1,
        "_SHOULDER_SCORE": 1,
        "_INDEX_MIN_DISTINCT": 3,
        "_INDEX_PVALUE": 9e-5,
    }
    analysis_steps = {
        "_MIN_REST_SIZE": 4,
        "_REST_EFFECT_SCORE": 0.7,
        "_MAX_SHARE_WITHOUT_SPIKES": 0.2,
        "_LARGE_SPIKE_SHARE": 0.06,
    }
    steps = {repeats: repeats_steps, analysis: analysis_steps}
    check("Spikes, discrete scales and indices", cases, steps)


if __name__ == "__main__":
    for part in (modes, skew, spikes):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
