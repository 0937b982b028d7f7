"""Ties must neither hide a valley nor make one."""

import numpy as np
import pytest
from sklearn.datasets import load_iris

from sknormality import NormalitySelector
from sknormality._screening.findings import shape
from sknormality._screening.values.sorted_columns import (
    DistinctValues,
    starts_new_value,
)
from tests.helpers import column, margin, normal
from tests.helpers import normal_quantiles as q
from tools.studies.causes import UNIMODAL, heaped, mixture, share_with_modes

# R's datasets::faithful$waiting: the counts of 43 to 96 minutes.
WAITING = np.arange(43.0, 97).repeat(
    np.r_[
        [1, 0, 3, 5, 4, 3, 5, 5, 6, 5, 7, 9, 6, 4, 3, 4, 7, 6, 0, 4, 3, 4, 3, 2, 1, 1],
        [2, 4, 5, 1, 7, 6, 8, 9, 12, 15, 10, 8, 13, 12, 14, 10, 6, 6, 2, 6, 3, 6, 1, 1],
        [2, 1, 0, 1],
    ]
)
NARROW = np.arange(-3, 4).repeat([1, 4, 9, 40, 9, 4, 1])


def words(x):
    return NormalitySelector().fit(column(x)).results_["departure"][0]


@pytest.mark.parametrize("scale", [1, -1, 1 / 60, 1e-200, 1e200])
@pytest.mark.parametrize(
    "x",
    [
        WAITING,
        load_iris().data[:, 3],
        np.r_[NARROW, np.rint(20 + 4 * q(150))],
        np.rint(np.r_[2 * q(60), 30 + 2 * q(15)]),
    ],
    ids=["faithful", "iris", "narrow mode", "empty valley"],
)
def test_two_rounded_modes(x, scale):
    assert words(scale * x) == "two modes"


def test_a_point_mass_on_a_mode_is_still_a_spike():
    x = np.rint(np.r_[5 * q(200), 40 + 5 * q(200), np.zeros(100)])
    assert words(x) == "23% at 0; otherwise two modes"


@pytest.mark.parametrize("n", [300, 3000])
def test_heaping_hides_no_deep_valley(n):
    draw = heaped(lambda rng, n: 10 * mixture(0.4, 5)(rng, n), 5, 0.6)
    assert share_with_modes(draw, n, 100) > 0.97 - margin(0.97, 100)


@pytest.mark.parametrize("n", [100, 500, 5000])
@pytest.mark.parametrize("name", UNIMODAL)
def test_ties_make_no_modes(name, n):
    assert share_with_modes(UNIMODAL[name], n, 200) < 0.03 + margin(0.03, 200)


@pytest.mark.parametrize("edges_of", [shape.slice_edges, shape.blurred_edges])
def test_a_row_is_sliced_alike_in_any_company(edges_of):
    rng, sizes = np.random.default_rng(0), np.array([60, 900, 200, 1000, 45, 300])
    x = np.full((sizes.size, sizes.max()), np.nan)
    for row, n, draw in zip(x, sizes, UNIMODAL.values(), strict=True):
        row[:n] = np.sort(draw(rng, n))
    is_new, rows = starts_new_value(x, sizes), np.arange(sizes.size)
    together = edges_of(DistinctValues.of(x, is_new, sizes, rows))
    alone = [edges_of(DistinctValues.of(x, is_new, sizes, i))[0] for i in rows[:, None]]
    np.testing.assert_allclose(together, alone)


def test_the_excess_mass_is_that_of_its_definition():
    n = 200
    edges = np.sort(normal(30, n) + 4 * (normal(30, n, seed=1) > 0))
    edges, cdf = edges[:, shape.slice_ranks(n)], shape.slice_ranks(n) / n
    for row, excess in zip(edges, shape._excess_mass(edges, np.r_[n]), strict=True):
        widths, by_density = np.sort(np.diff(row)), []
        for rank in shape._DENSITY_RANKS:
            totals = cdf - row / (shape.SLICES * widths[[rank, rank + 2]].mean())
            masses = np.triu(totals - totals[:, None])  # from one edge to a later one
            two = max(masses[:, : i + 1].max() + masses[i:].max() for i in range(41))
            by_density.append(two - masses.max())
        assert excess == pytest.approx(max(by_density))
