"""The zero-bias distance, its interval, and the two power approximations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sknormality import ZeroBiasTest, zero_bias_distance
from sknormality.power import power_study, zero_bias_local_power, zero_bias_power
from tests.helpers import SIGMAS, assert_rate, normal, standardized

DISTRIBUTIONS = {
    "uniform": stats.uniform(),
    "laplace": stats.laplace(),
    "gamma(5)": stats.gamma(5),
}
DISTANCES = [
    ("uniform", "empirical", 0.004167),
    ("uniform", "normal", 0.000985),
    ("laplace", "empirical", 0.005225),
    ("laplace", "normal", 0.001367),
    ("gamma(5)", "empirical", 0.01763),
    ("gamma(5)", "normal", 0.01098),
]


def coverage(name, reference, distance, n_samples):
    samples = DISTRIBUTIONS[name].rvs((n_samples, 2000), random_state=0)
    intervals = [
        zero_bias_distance(x, reference=reference).confidence_interval()
        for x in samples
    ]
    return np.mean([low <= distance <= high for low, high in intervals])


@pytest.mark.parametrize(("name", "reference", "distance"), DISTANCES)
def test_population_distance(name, reference, distance):
    x = DISTRIBUTIONS[name].ppf((np.arange(400_000) + 0.5) / 400_000)
    assert zero_bias_distance(x, reference=reference).distance == pytest.approx(
        distance, rel=2e-3
    )


@pytest.mark.parametrize(("name", "reference", "distance"), DISTANCES)
def test_interval_covers(name, reference, distance):
    rate = coverage(name, reference, distance, 500)
    assert_rate(rate, np.clip(rate, 0.93, 0.98), 500)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "reference", "distance"), DISTANCES)
def test_interval_covers_93_to_98_per_cent(name, reference, distance):
    rate = coverage(name, reference, distance, 20_000)
    print(f"coverage {name} {reference}: {rate:.4f}")
    assert 0.93 <= rate <= 0.98


@pytest.mark.parametrize("reference", ["empirical", "normal"])
def test_standard_error_equals_the_literal_influence(reference):
    (y,), a = standardized(np.exp(normal(300) / 2)), 0.7

    def parts(s):
        x, below = y[:, None], y[:, None] <= s
        F_star, F = (
            np.mean(x * (x - s) * below, axis=0),
            (below - (x == s) / 2).mean(axis=0),
        )
        R = F if reference == "empirical" else stats.norm.cdf(s)
        g = (F_star - R) * stats.norm.pdf(s, scale=np.sqrt(a))
        return x, below, F_star, g, (1 - x**2) * s / 2 - x

    s, ds = np.linspace(-7, 7, 20_001, retstep=True)
    x, below, F_star, g, moved = parts(s)
    C = x * (x - s) * below - x * np.mean((x - s) * below, axis=0) - x**2 * F_star
    C += moved * np.mean(x * below, axis=0)
    psi = C @ g * ds
    if reference == "empirical":
        *_, g_at_y, moved_at_y = parts(y)
        psi += moved_at_y @ g_at_y / y.size - below @ g * ds
    standard_error = zero_bias_distance(y, reference=reference, a=a).standard_error
    assert standard_error == pytest.approx(2 * psi.std() / np.sqrt(y.size), rel=2e-3)


def test_equivalence_test_agrees_with_the_interval():
    result = zero_bias_distance(
        pd.Series([*DISTRIBUTIONS["laplace"].rvs(3000, random_state=0), None])
    )
    assert result.n_samples == 3000
    assert result.equivalence_pvalue(
        result.confidence_interval(0.9).high
    ) == pytest.approx(0.05)
    assert result.equivalence_pvalue(0.001) > 0.99
    assert zero_bias_distance(normal(3000)).equivalence_pvalue(0.004) < 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: zero_bias_distance(np.ones(9)), "constant"),
        (lambda: zero_bias_distance(normal(9, 2)), "one sample"),
        (lambda: zero_bias_distance(normal(9), a=0), "a must be"),
        (
            lambda: zero_bias_distance(normal(9)).confidence_interval(95),
            "confidence_level",
        ),
        (lambda: zero_bias_distance(normal(9)).equivalence_pvalue(0), "tolerance"),
        (lambda: zero_bias_power("t(3)", 50), "fourth moment"),
        (lambda: zero_bias_local_power(lambda x: 1.0), "direction"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_power_approximation_is_the_papers_formula():
    n_large, n_samples, test = 5000, 1000, ZeroBiasTest()
    G = test.fit(
        DISTRIBUTIONS["gamma(5)"].rvs((n_large, n_samples), random_state=0)
    ).statistics_
    tau = G.std() / np.sqrt(n_large)
    expected = 10 * (0.01763 - test.null_distribution(100).critical_value() / 100) / tau
    z_score = stats.norm.ppf(zero_bias_power("gamma(5)", 100))
    assert z_score == pytest.approx(expected, rel=SIGMAS / np.sqrt(2 * n_samples))


@pytest.mark.parametrize("reference", ["empirical", "normal"])
def test_local_power_matches_simulation(reference):
    n = 3000

    def direction(x):
        return 3.5 * np.sin(2 * x)

    def contiguous(rng, size):
        x = rng.normal(size=size)  # flipping signs adds an odd term to the density
        return np.where(2 * rng.random(size) < 1 + direction(x) / np.sqrt(n), x, -x)

    simulated = power_study(
        ZeroBiasTest(reference=reference), contiguous, n, n_trials=3000
    )
    assert_rate(
        simulated["power"][0],
        zero_bias_local_power(direction, reference=reference),
        3000,
    )


def test_local_power_ranges_from_alpha_to_one():
    assert zero_bias_local_power(lambda x: 1 + x, alpha=0.1) == pytest.approx(
        0.1, abs=1e-4
    )
    assert zero_bias_local_power(lambda x: 1000 * np.sin(2 * x)) == 1
