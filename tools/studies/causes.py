"""Drawn columns whose cause is clear. Run it to print the manual's confusion table.

python -m tools.studies.causes [n] [columns of each distribution]
"""

import sys
from collections import Counter

import numpy as np

from sknormality import NormalitySelector


def replaced(base, share, values):
    def draw(r, n):
        x, k = base(r, n), max(1, int(share * n))
        x[:k] = values(r, k) if callable(values) else values
        return x

    return draw


def normal(r, n):
    return r.normal(size=n)


def gamma(r, n):
    return r.gamma(4, size=n) / 2


def mixture(share, gap, spread=1):
    return lambda r, n: np.where(
        r.random(n) < share, gap + spread * normal(r, n), normal(r, n)
    )


DISTRIBUTIONS = {
    "discrete": {
        "binary": lambda r, n: r.integers(0, 2, n),
        "five-point scale": lambda r, n: 1 + r.binomial(4, 0.6, n),
        "die": lambda r, n: r.integers(1, 7, n),
        "Poisson(1.2)": lambda r, n: r.poisson(1.2, n),
        "three doses": lambda r, n: r.choice([0.5, 1, 2], n),
    },
    "outliers": {
        "one at 10 s.d.": replaced(normal, 0, 10),
        "1% at 6 to 12 s.d.": replaced(normal, 0.01, lambda r, k: r.uniform(6, 12, k)),
        "2% on both sides": replaced(
            normal, 0.02, lambda r, k: r.choice([-1, 1], k) * r.uniform(8, 20, k)
        ),
        "3% coded -999": replaced(normal, 0.03, -999),
        "10% coded 99, skewed": replaced(gamma, 0.1, 99),
        "slipped decimals": replaced(gamma, 0.01, lambda r, k: 100 * (1 + gamma(r, k))),
    },
    "spike": {
        "limit at -1 s.d.": lambda r, n: np.maximum(normal(r, n), -1),
        "ceiling at 0.5 s.d.": lambda r, n: np.minimum(normal(r, n), 0.5),
        "30% zeros, lognormal": replaced(lambda r, n: r.lognormal(0, 0.7, n), 0.3, 0),
        "70% zeros, gamma": replaced(gamma, 0.7, 0),
        "15% imputed": replaced(normal, 0.15, 0),
        "25% imputed, skewed": replaced(gamma, 0.25, 2),
    },
    "multimodal": {
        "halves, 4.5 apart": mixture(0.5, 4.5),
        "30%, 5 apart": mixture(0.3, 5),
        "15%, 7 apart": mixture(0.15, 7),
        "unequal spreads": mixture(0.5, 8, 2),
        "three": lambda r, n: normal(r, n) + 6 * r.integers(0, 3, n),
    },
    "skew": {
        "lognormal(0.5)": lambda r, n: r.lognormal(0, 0.5, n),
        "lognormal(1)": lambda r, n: r.lognormal(0, 1, n),
        "lognormal(2)": lambda r, n: r.lognormal(0, 2, n),
        "exponential": lambda r, n: r.exponential(size=n),
        "minus gamma(4)": lambda r, n: -gamma(r, n),
        "beta(2, 8)": lambda r, n: 8 * r.beta(2, 8, n),
    },
    "heavy_tails": {
        "t(2)": lambda r, n: r.standard_t(2, n),
        "t(3)": lambda r, n: r.standard_t(3, n),
        "t(4)": lambda r, n: r.standard_t(4, n),
        "Laplace": lambda r, n: r.laplace(size=n),
    },
    "light_tails": {
        "uniform": lambda r, n: r.uniform(0, 3.5, n),
        "beta(1.5, 1.5)": lambda r, n: 4 * r.beta(1.5, 1.5, n),
        "beta(2, 2)": lambda r, n: 4.5 * r.beta(2, 2, n),
    },
}


def beside_normal(*far):
    return lambda r, n: np.r_[far, normal(r, n - len(far))]


# Cases that are barely detectable, which the table leaves out.
HARD_DISTRIBUTIONS = {
    "outliers": {
        "6, 7 and 25": beside_normal(6, 7, 25),
        "5 and 30": beside_normal(5, 30),
        "-6, 7 and 25": beside_normal(-6, 7, 25),
        "-6, -7 and -8": beside_normal(-6, -7, -8),
    },
    "multimodal": {
        "40%, 3.5 apart": mixture(0.4, -3.5),
        "halves, 3.2 apart": mixture(0.5, 3.2),
        "30%, 4 apart": mixture(0.3, 4),
        "30%, 3.5 apart": mixture(0.3, 3.5),
    },
    "light_tails": {
        "blurred uniform": lambda r, n: r.uniform(0, 3.5, n) + 0.3 * normal(r, n),
    },
}


def heaped(base, spacing, share):
    """Whole numbers, of which a share are rounded to multiples of `spacing`."""

    def draw(r, n):
        x = base(r, n)
        return np.where(r.random(n) < share, spacing * np.rint(x / spacing), np.rint(x))

    return draw


def rounded_twice(factor):
    return lambda r, n: np.rint(factor * np.rint(r.gamma(9, 2, n)))


# Each has one mode, whatever the ties make of its histogram.
UNIMODAL = {
    "uniform": lambda r, n: r.random(n),
    "normal, 90% heaped at fives": heaped(lambda r, n: r.normal(70, 8, n), 5, 0.9),
    "lognormal, 60% heaped at tens": heaped(
        lambda r, n: r.lognormal(3.5, 0.7, n), 10, 0.6
    ),
    "whole miles in whole kilometres": rounded_twice(1.609),
    "whole units in coarser ones": rounded_twice(0.7),
    "whole numbers, 25% imputed": replaced(
        lambda r, n: np.rint(r.normal(50, 4, n)), 0.25, 50
    ),
}


def share_with_modes(draw, n, count):
    """Return the share of columns whose words name modes, as the cause or beside it."""
    rng = np.random.default_rng(0)
    X = np.column_stack([draw(rng, n) for _ in range(count)])
    words = NormalitySelector().fit(X).results_["departure"]
    return np.mean(["modes" in one for one in words])


def count_causes(draw, n, count, seed=0):
    """Half of the columns are rounded to 0.1, about a tenth of a deviation."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([draw(rng, n) for _ in range(count)]).astype(float)
    X[:, ::2] = X[:, ::2].round(1)
    return Counter(NormalitySelector().fit(X).results_["cause"].tolist())


if __name__ == "__main__":
    n, count = map(int, [*sys.argv[1:], *["300", "200"][len(sys.argv) - 1 :]])
    said = [*DISTRIBUTIONS, "irregular", ""]
    print("| drawn |", " | ".join(cause or "not flagged" for cause in said), "|")
    for cause, draws in DISTRIBUTIONS.items():
        each = {name: count_causes(draw, n, count) for name, draw in draws.items()}
        total = sum(each.values(), Counter())
        shares = (f"{100 * total[one] / total.total():.0f}" for one in said)
        print(f"| {cause} |", " | ".join(shares), "|")
        for name, counts in each.items():
            if counts[cause] < 0.9 * count:
                print(f"    {name}: {dict(counts)}", file=sys.stderr)
    print()
    for cause, draws in HARD_DISTRIBUTIONS.items():
        for name, draw in draws.items():
            counts = count_causes(draw, n, count)
            print(f"| {name} | {cause} | {100 * counts[cause] / count:.0f} |")
    print()
    for name, draw in UNIMODAL.items():
        print(f"| {name} | {100 * share_with_modes(draw, n, 5 * count):.1f} |")
