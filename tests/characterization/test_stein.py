from itertools import combinations

import numpy as np
import pytest

from sknormality import SteinTest
from tests.helpers import SIGMAS, assert_level, normal, statistic_of

KNOWN = [{}, {"loc": 2.0}, {"scale": 3.0}, {"loc": 2.0, "scale": 3.0}]


@pytest.mark.parametrize("known", KNOWN, ids=str)
def test_equals_the_mean_over_pairs(known):
    x = 1 + 2 * np.exp(normal(25))
    w = x - known.get("loc", x.mean())
    variance = known.get("scale", x.std(ddof=1)) ** 2
    pairs = [(min(a, b) ** 2 - a * b) / (2 * variance) for a, b in combinations(w, 2)]
    assert statistic_of(SteinTest(**known), x) == pytest.approx(np.mean(pairs) - 0.5)


@pytest.mark.parametrize(
    ("known", "variance"),
    list(zip(KNOWN, [0.12402, 0.44233, 0.62402, 0.94233], strict=True)),
)
def test_limit_variance_matches_simulation(known, variance):
    test = SteinTest(**known)
    assert 1000 * test.limit_law(1000).var() == pytest.approx(variance, abs=1e-5)
    simulated = test.null_distribution(1000).statistics
    error = np.sqrt(2 / simulated.size)
    assert 1000 * simulated.var() == pytest.approx(variance, rel=SIGMAS * error)


@pytest.mark.parametrize("known", KNOWN[1:], ids=str)
def test_level_with_known_parameters(known):
    assert_level(SteinTest(**known), 12, 10_000)
