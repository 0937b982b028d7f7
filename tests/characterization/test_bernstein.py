import json
import tracemalloc

import numpy as np
import pytest

from sknormality import BernsteinTest
from sknormality.characterization._bernstein import _enrichment
from sknormality.characterization._hoeffding import mean_hoeffding_d
from tests.helpers import DATA, assert_level, normal, statistic_of
from tests.literal import hoeffding_d

PAIRS = json.loads((DATA / "hoeffding.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", PAIRS)
def test_hoeffding_d_against_hmisc(name):
    u, v = (np.array([[PAIRS[name][key]]]) for key in "uv")
    assert mean_hoeffding_d(u, v)[0] == pytest.approx(PAIRS[name]["d"], rel=1e-12)


@pytest.mark.parametrize("n", [5, 64, 255, 256, 257, 320, 1001, 5000])
def test_hoeffding_d_equals_the_pairwise_form(n):
    u = normal(2, 2, n)
    v = np.stack([normal(2, n, seed=1), [u[1, 0], u[1, 1] ** 2]])
    expected = hoeffding_d(u, v).mean(axis=1)
    np.testing.assert_allclose(mean_hoeffding_d(u, v), expected, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("known", [{}, {"loc": 1.0, "scale": 2.0}], ids=str)
def test_equals_the_mean_over_the_draws(known):
    x = np.exp(normal(30))
    y = (np.sort(x) - known.get("loc", x.mean())) / known.get("scale", x.std())
    g = _enrichment(0, 100, 30)
    assert statistic_of(BernsteinTest(**known), x) == pytest.approx(
        hoeffding_d(y + g, y - g).mean()
    )


@pytest.mark.parametrize(
    "known", [{}, {"loc": 1.0}, {"loc": 1.0, "scale": 2.0}], ids=str
)
def test_level(known):
    assert_level(BernsteinTest(**known), 10, 10_000)


def test_builds_no_table_of_pairs():
    tracemalloc.start()
    BernsteinTest(n_draws=1).compute_statistic(np.sort(normal(1, 5000)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5000**2 / 8  # less than one bit for each pair


@pytest.mark.parametrize(("n", "n_draws"), [(5001, 100), (300, 10_000)])
def test_too_large_a_sample_is_refused_with_a_cheaper_test(n, n_draws):
    with pytest.raises(ValueError, match=r"at most .* ZeroBiasTest"):
        BernsteinTest(n_draws=n_draws).fit(normal(n, 1))
    with pytest.raises(ValueError, match="at most"):
        BernsteinTest(n_draws=n_draws).null_distribution(n)
