import numpy as np
import pytest

from sknormality import SelfSimilarityTest
from tests.helpers import REFERENCE, SIGMAS, assert_level, column, normal, standardized

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.TiesWarning")


def literal_discrepancies(y, beta, n_levels, t_max, n_grid):
    t, step = np.linspace(-t_max, t_max, n_grid, retstep=True)
    U = np.sqrt(len(y)) * (
        np.exp(1j * np.outer(t, y)).mean(axis=1) - np.exp(-(t**2) / 2)
    )

    def term(m):
        return m * np.interp(t / np.sqrt(m), t, U) / np.exp(-(t**2) / (2 * m))

    weight = step * np.exp(-(beta + 1) * t**2)
    return [
        np.sum(weight * np.abs(term(m + 1) - term(m)) ** 2)
        for m in range(1, n_levels + 1)
    ]


@pytest.mark.parametrize("name", REFERENCE)
def test_discrepancies_of_the_reference_samples(name):
    test = SelfSimilarityTest(n_resamples=19).fit(column(REFERENCE[name]["x"]))
    np.testing.assert_allclose(
        test.discrepancies_, [REFERENCE[name]["self_similarity_q"]], 1e-7
    )


@pytest.mark.parametrize(
    "settings", [(1, 20, 4, 100), (0.3, 5, 7, 51), (2, 1, 1, 4), (1, 3, 2, 5)]
)
@pytest.mark.parametrize("n", [7, 30_000])
def test_equals_the_literal_form(settings, n):
    z = standardized([normal(n), np.r_[normal(n - 1), 1e6]])
    params = dict(zip(["beta", "n_levels", "t_max", "n_grid"], settings, strict=True))
    expected = [literal_discrepancies(y, *settings) for y in z]
    np.testing.assert_allclose(
        SelfSimilarityTest(**params).compute_components(z), expected, 1e-7
    )


def test_statistic_is_the_largest_standardised_discrepancy():
    test = SelfSimilarityTest().fit(normal(25, 20_000))
    Q, error = test.discrepancies_, np.sqrt(1 / 9999 + 1 / 20_000)
    expected = np.max(np.abs(Q - Q.mean(axis=0)) / Q.std(axis=0), axis=1)
    # A standard deviation's relative error is √(kurtosis - 1)/2 ≈ 2 times `error`.
    np.testing.assert_allclose(
        test.statistics_, expected, 2 * SIGMAS * error, SIGMAS * error
    )
    np.testing.assert_allclose(
        test.compute_statistic(standardized(normal(25, 20_000).T[:5])),
        test.statistics_[:5],
    )


def test_limit_process_has_the_papers_covariances():
    test = SelfSimilarityTest()
    Q = test._sample_limit(np.random.default_rng(0), 20_000, 0)
    s = np.linspace(-4, 4, 100)[50:, None]
    st, envelope = s * s.T, np.exp(-(s**2) / 2 - s.T**2 / 2)
    factors = []
    for covariance in (np.cosh(st) - 1 - st**2 / 2, np.sinh(st) - st):
        values, vectors = np.linalg.eigh(envelope * covariance)
        factors.append((vectors * np.sqrt(np.maximum(values, 0))).T)
    means = test._discrepancies(np.hstack(factors).T).sum(axis=0)
    assert (
        np.abs(Q.mean(axis=0) - means) < SIGMAS * Q.std(axis=0) / np.sqrt(len(Q))
    ).all()


def test_null_means_at_n_100():
    Q = SelfSimilarityTest().compute_components(standardized(normal(20_000, 100)))[
        :, [0, -1]
    ]
    errors = Q.std(axis=0) / np.sqrt(len(Q))
    assert (np.abs(Q.mean(axis=0) - [0.0189, 1.78e-6]) < SIGMAS * errors).all()


@pytest.mark.parametrize("n", [2000, 2001])
def test_level_on_both_sides_of_the_switch_to_the_limit(n):
    assert_level(SelfSimilarityTest(n_resamples=4999), n, 4000)


def test_one_limit_serves_all_sizes():
    test = SelfSimilarityTest(beta=2)
    assert test.null_distribution(3000) is test.null_distribution(10**7)


@pytest.mark.parametrize(
    "params",
    [
        {"beta": 0},
        {"n_levels": 0},
        {"n_levels": 10**6},
        {"t_max": -1},
        {"n_grid": 10**9},
    ],
)
def test_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))} must be"):
        SelfSimilarityTest(**params).fit(normal(20, 1))


def test_a_grid_without_weight_is_refused():
    with pytest.raises(ValueError, match="Lower beta"):
        SelfSimilarityTest(beta=100, t_max=30, n_grid=4).fit(normal(20, 1))
