"""Which statistics get a table, and how much is simulated at which sizes."""

import math

import sknormality as sk
from sknormality._base.test import procedure_of
from sknormality._default_test.shapes import (
    Bimodality,
    HeavyTails,
    ShortRange,
    ShortTail,
)
from sknormality.calibration._nulls.scales import (
    Centred,
    Correlation,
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
    "dagostino_pearson": sk.DAgostinoPearsonTest(),
    "kurtosis": sk.KurtosisTest(),
}
STATISTICS = {name: procedure_of(test).statistic for name, test in TESTS.items()}
OMNIBUS_PARTS = list(TESTS)[:7]
#: Negating the data negates these, so one side tells all.
SYMMETRIC = {"skewness", "lin_mudholkar", "stein"}

#: Up to here each size has a row of its own. Beyond, rows are smoothed across sizes.
EXACT_UP_TO = 24
_SMALL = range(3, EXACT_UP_TO + 1)

#: Plain samples at each size, which all statistics share.
SAMPLES = {
    **dict.fromkeys(_SMALL, 1_000_000),
    **dict.fromkeys([28, 33, 40, 48, 58, 70, 85, 100], 600_000),
    **dict.fromkeys([125, 160, 200, 250, 320, 400, 500, 650, 800], 400_000),
    **{n: 400_000_000 // n for n in [1100, 1500, 2000, 3000, 4500, 7000, 10_000]},
    20_000: 60_000,
    50_000: 40_000,
    150_000: 24_000,
    1_000_000: 3_000,
}
#: Beyond each size, only these are simulated: the others are near their limit laws.
_SLOW_TO_SETTLE = {
    10_000: [
        *OMNIBUS_PARTS,
        *["shapiro_wilk", "shapiro_francia", "lilliefors", "order_statistic"],
    ],
    20_000: ["shapiro_wilk", "shapiro_francia", "lilliefors"],
    50_000: ["shapiro_wilk", "shapiro_francia"],
}
#: Where a statistic has a cheap sampler of its large-sample law, that is drawn too.
SAMPLER_SIZES = [10**k for k in range(5, 11)]
SAMPLER_SAMPLES = 1_000_000

#: Independent runs of splitting at each size, for each statistic and side.
RUNS = {
    **dict.fromkeys(_SMALL, 12),
    **dict.fromkeys([28, 33, 40, 48, 58, 70, 85, 100], 8),
    **dict.fromkeys([125, 160, 200, 250, 320, 400, 500], 4),
    **dict.fromkeys([650, 800, 1100], 3),
    **dict.fromkeys([1500, 2000, 3000, 4500], 2),
    7000: 1,
}
PARTICLES = 1000

#: Samples behind the means and deviations that the self-similarity test divides by.
MOMENT_SAMPLES = dict.fromkeys([*_SMALL, 32, 48, 75, 120, 250, 600], 200_000)

#: Bernstein's test has its own noise g at each size, which moves its null. So small
#: sizes get a row each. Larger ones pool many g, each centred on an ideal sample.
BERNSTEIN_SAMPLES = {n: 100_000 if n <= 30 else 40_000 for n in range(5, 101)}
BERNSTEIN_POOLED = {101: 80_000, 220: 60_000, 500: 40_000, 1500: 16_000}


def simulated_at(n: int) -> list[str]:
    """Return the statistics that plain samples of size `n` are given to."""
    names = list(STATISTICS)
    for size, slow in _SLOW_TO_SETTLE.items():
        names = slow if n > size else names
    return [name for name in names if n >= STATISTICS[name].min_samples]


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
    "omnibus": Evidence(),
    "bernstein": Centred(width=0.03, inner=1),
}
