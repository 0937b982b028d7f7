"""Which statistics get a table, and how much is simulated at which sizes."""

import math
from functools import cache
from typing import NamedTuple

import sknormality as sk
from sknormality._base.test import spec_of
from sknormality._default_test import (
    Bimodality,
    HeavyTails,
    ShortRange,
    ShortTail,
)
from sknormality.calibration._nulls.scales import (
    Centred,
    Classes,
    Correlation,
    Drifting,
    Entropy,
    Evidence,
    Extreme,
    Logged,
    Scale,
)

SEED = 1_965_611  # any but the default, so that checks with that one are independent
SMALLEST_P = 2e-16

TESTS = {
    "anderson_darling": sk.AndersonDarlingTest(),
    "skewness": sk.SkewnessTest(),
    "lin_mudholkar": sk.LinMudholkarTest(),
    "heavy_tails": HeavyTails(),
    "bimodality": Bimodality(),
    "short_range": ShortRange(),
    "short_tail": ShortTail(),
    "stein": sk.SteinTest(),
    "zero_bias": sk.ZeroBiasTest(),
    "order_statistic": sk.OrderStatisticTest(),
    "record_value": sk.RecordValueTest(),
    "self_similarity": sk.SelfSimilarityTest(),
    "shapiro_wilk": sk.ShapiroWilkTest(),
    "shapiro_francia": sk.ShapiroFranciaTest(),
    "lilliefors": sk.LillieforsTest(),
    "cramer_von_mises": sk.CramerVonMisesTest(),
    "jarque_bera": sk.JarqueBeraTest(),
    "kurtosis": sk.KurtosisTest(),
}
#: These get `_LIGHT`, the smaller effort, but for Pearson's, whose atoms add noise.
LATER = [
    *["dagostino_pearson", "wasserstein", "la_riccia", "modified_lilliefors"],
    *["modified_anderson_darling", "torabi", "zhang_wu", "pearson_chi2", "smooth"],
    *["cabana", "gel_miao_gastwirth", "bhep", "henze_jimenez_gamero", "vasicek"],
    *["adjusted_jarque_bera", "robust_jarque_bera", "ahmad_mugdadi", "bonett_seier"],
    *["chen_shapiro", "desgagne_lafaye", "doornik_hansen", "hosking"],
]
TESTS |= {name: sk.get_test(name) for name in LATER}
STATISTICS = {name: spec_of(test).statistic for name, test in TESTS.items()}
OMNIBUS_PARTS = list(TESTS)[:7]
#: Negating the data negates these, so one side tells all.
SYMMETRIC = {"skewness", "lin_mudholkar", "stein"}

#: Up to here each size has a row of its own. Beyond, rows are smoothed across sizes.
EXACT_UP_TO = 24
_SMALL = range(3, EXACT_UP_TO + 1)

_MEDIUM = [28, 33, 40, 48, 58, 70, 85, 100]
_LARGE = [125, 160, 200, 250, 320, 400, 500, 650, 800]
_HUGE = [1100, 1500, 2000, 3000, 4500, 7000, 10_000]


class Effort(NamedTuple):
    """By size, the direct samples and the runs of splitting per side or region."""

    samples: dict[int, int]
    runs: dict[int, int]


_FULL = Effort(
    dict.fromkeys(_SMALL, 1_000_000)
    | dict.fromkeys(_MEDIUM, 600_000)
    | dict.fromkeys(_LARGE, 400_000)
    | {n: 400_000_000 // n for n in _HUGE}
    | {20_000: 60_000, 50_000: 40_000, 150_000: 24_000, 1_000_000: 3_000},
    dict.fromkeys(_SMALL, 12)
    | dict.fromkeys(_MEDIUM, 8)
    | dict.fromkeys(_LARGE[:-2], 4)
    | dict.fromkeys([650, 800, 1100], 3)
    | dict.fromkeys([1500, 2000, 3000, 4500], 2)
    | {7000: 1},
)
_LIGHT = Effort(
    dict.fromkeys(_SMALL, 400_000)
    | dict.fromkeys(_MEDIUM, 200_000)
    | dict.fromkeys(_LARGE, 60_000)
    | {n: 50_000_000 // n for n in _HUGE}
    | {20_000: 15_000, 50_000: 8_000, 150_000: 5_000, 1_000_000: 1_500},
    dict.fromkeys(_SMALL, 4)
    | dict.fromkeys(_MEDIUM, 3)
    | dict.fromkeys([125, 200, 320], 2)
    | dict.fromkeys([650, 1500, 4500], 1),
)
#: These take ten times as long as the others, and are not split at the last size.
_COSTLY = {"ahmad_mugdadi", "bhep", "cabana", "modified_anderson_darling"}
#: The largest size that is simulated, where it is not 10,000: these settle slowly.
_LARGEST = {
    **dict.fromkeys([*OMNIBUS_PARTS, "order_statistic"], 20_000),
    "lilliefors": 50_000,
    "modified_lilliefors": 50_000,
    "pearson_chi2": 50_000,
    **dict.fromkeys(["shapiro_wilk", "shapiro_francia", "wasserstein"], 1_000_000),
    **dict.fromkeys(["chen_shapiro", "zhang_wu", "vasicek"], 1_000_000),
}
#: These never settle, so their tables end at the largest size that is simulated.
DRIFTING = {"wasserstein", "chen_shapiro", "zhang_wu", "vasicek"}
#: Below this size, Pearson's statistic takes too few values for a table.
_SMALLEST = {"pearson_chi2": 48}
#: Splitting climbs its steps badly, so a smaller p is marked as extrapolated.
TRUSTED_DOWN_TO = {"pearson_chi2": 1e-9}

#: In small samples, a flat shape becomes the most probable cause of an extreme value
#: only far out, where splitting has lost the way to it. So flat samples are split
#: apart.
_TWO_CAUSES = {
    *["dagostino_pearson", "doornik_hansen", "desgagne_lafaye", "hosking", "smooth"],
    *["ahmad_mugdadi", "chen_shapiro", "vasicek", "cabana"],
}
_TWO_CAUSES_AT = range(6, 350)

#: Where a statistic has a cheap sampler of its asymptotic null, that is drawn too.
SAMPLER_SIZES = [10**k for k in range(5, 11)]
SAMPLER_SAMPLES = 1_000_000
PARTICLES = 1000

#: Samples behind the means and deviations that the self-similarity test divides by.
MOMENT_SAMPLES = dict.fromkeys([*_SMALL, 32, 48, 75, 120, 250, 600], 200_000)

#: Bernstein's test has its own noise g at each size, which moves its null. So small
#: sizes get a row each. Larger ones pool many g, each centred on an ideal sample.
BERNSTEIN_SAMPLES = {n: 100_000 if n <= 30 else 40_000 for n in range(5, 101)}
BERNSTEIN_POOLED = {101: 80_000, 220: 60_000, 500: 40_000, 1500: 16_000}


@cache
def effort(name: str) -> Effort:
    """Return what is simulated for one statistic."""
    first = _SMALLEST.get(name, STATISTICS[name].min_samples)
    last = _LARGEST.get(name, 10_000)
    samples, runs = (
        {
            size: count
            for n, count in counts.items()
            if first <= n <= last
            for size in _stand_ins(name, n)
        }
        for counts in (_LIGHT if name in LATER and name != "pearson_chi2" else _FULL)
    )
    if name in _COSTLY:
        del runs[max(runs)]
    return Effort(dict(sorted(samples.items())), runs)


def is_tabulated(name: str, n: int) -> bool:
    """Return whether a statistic's table covers a size that its test can take."""
    last = _LARGEST[name] if name in DRIFTING else math.inf
    return _SMALLEST.get(name, 0) <= n <= last


def window_ends(n: int) -> tuple[int, int]:
    """Return the first and last size at which Vasicek's window is as it is at n."""
    m = round(math.sqrt(n))
    return m * m - m + 1, m * m + m


def _stand_ins(name: str, n: int) -> tuple[int, ...]:
    if name != "vasicek" or n > 10_000:
        return (n,)
    return (n, *window_ends(n)) if n <= EXACT_UP_TO else window_ends(n)


def regions(name: str, n: int) -> tuple[int, ...]:
    """Return the regions to split: 0 is all samples, -1 the flat ones, 1 the rest."""
    return (-1, 1) if name in _TWO_CAUSES and n in _TWO_CAUSES_AT else (0,)


def sides(name: str) -> tuple[int, ...]:
    """Return the sides of a statistic that are split: 1 is the upper one."""
    tail = "upper" if name in SYMMETRIC else STATISTICS[name].tail
    return {"upper": (1,), "lower": (-1,), "both": (1, -1)}[tail]


_LOGGED, _CORRELATION = Logged(), Correlation()
SCALES: dict[str, Scale] = {
    "anderson_darling": _LOGGED,
    "skewness": Centred(width=8),
    "lin_mudholkar": Centred(width=0.25, outer=0.5),
    "heavy_tails": Centred(-1 / math.sqrt(math.pi), width=0.05, outer=0.5),
    "bimodality": Logged(bound=0.9, unit=2.1, outer=0.5),
    "short_range": Extreme(ends=2),
    "short_tail": Extreme(),
    "stein": Centred(width=1, outer=0.5),
    "zero_bias": _LOGGED,
    "order_statistic": _LOGGED,
    "record_value": _LOGGED,
    "self_similarity": _LOGGED,
    "shapiro_wilk": _CORRELATION,
    "shapiro_francia": _CORRELATION,
    "lilliefors": Logged(inner=0.5),
    "cramer_von_mises": _LOGGED,
    "jarque_bera": _LOGGED,
    "dagostino_pearson": _LOGGED,
    "kurtosis": Centred(width=8),
    "wasserstein": Centred(-2.0, width=2),
    "la_riccia": _LOGGED,
    "modified_lilliefors": Logged(inner=0.5),
    "modified_anderson_darling": _LOGGED,
    "torabi": Logged(inner=1),
    "zhang_wu": Centred(math.pi**2 / 3, width=10, inner=1),
    "pearson_chi2": Classes(),
    "smooth": _LOGGED,
    "cabana": _LOGGED,
    "gel_miao_gastwirth": Centred(1.0, width=2, inner=0.5),
    "bhep": _LOGGED,
    "henze_jimenez_gamero": _LOGGED,
    "vasicek": Entropy(),
    "adjusted_jarque_bera": _LOGGED,
    "robust_jarque_bera": _LOGGED,
    "ahmad_mugdadi": _LOGGED,
    # Its centre is the rate times √(n + 2).
    "bonett_seier": Drifting(float(TESTS["bonett_seier"].limit_law(2).mean()) / 2),
    "chen_shapiro": Centred(width=3, inner=0.5),
    "desgagne_lafaye": _LOGGED,
    "doornik_hansen": _LOGGED,
    "hosking": _LOGGED,
    "omnibus": Evidence(),
    "bernstein": Centred(width=0.03, inner=1),
}
