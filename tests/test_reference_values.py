"""Statistics of real samples, against R, SciPy and second implementations."""

import json

import numpy as np
import pytest

from sknormality import SteinTest, get_test
from sknormality.classical._l_moments import l_moment_ratios
from tests.helpers import DATA, REFERENCE, column, standardized, statistic_of

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.TiesWarning")

CATALOGUE = json.loads((DATA / "catalogue.json").read_text(encoding="utf-8"))
CASES = [
    pytest.param(sample["x"], case, id=f"{name}-{case['test']}-{index}")
    for name, sample in REFERENCE.items()
    for index, case in enumerate(sample["cases"] + CATALOGUE[name])
    if "statistic" in case
]


@pytest.mark.parametrize(("x", "case"), CASES)
def test_statistic(x, case):
    statistic = statistic_of(get_test(case["test"], **case["params"]), x)
    assert statistic == pytest.approx(case["statistic"], rel=case["rtol"], abs=0)


@pytest.mark.parametrize("name", CATALOGUE)
def test_l_moment_ratios(name):
    (case,) = (case for case in CATALOGUE[name] if case["test"] == "hosking")
    ratios = np.ravel(l_moment_ratios(standardized(REFERENCE[name]["x"])))
    np.testing.assert_allclose(ratios, [case["l_skewness"], case["l_kurtosis"]], 1e-7)


@pytest.mark.parametrize(
    ("name", "expected"), [("oxboys_height", 0.58), ("frets_l1", 0.77)]
)
def test_stein_pvalues_of_kattumannils_samples(name, expected):
    pvalue = SteinTest().fit(column(REFERENCE[name]["x"])).pvalues_[0]
    # Four standard errors of a doubled tail at B = 9,999, and the rounding.
    assert pvalue == pytest.approx(
        expected, abs=4 * (expected * (2 - expected) / 9999) ** 0.5 + 0.005
    )
