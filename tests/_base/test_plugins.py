"""Entry points and the checker."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from sknormality import (
    BaseNormalityTest,
    HoskingTest,
    OmnibusTest,
    PluginWarning,
    SteinTest,
    available_tests,
    get_test,
)
from sknormality.testing import check_normality_test
from tests.helpers import NAMES, ROOT, normal, quick


@pytest.mark.parametrize("name", NAMES)
def test_built_in_test_passes_the_checker(name):
    test = quick(name)
    check_normality_test(test)
    assert test.n_resamples == 199


def test_checker_allows_for_known_parameters():
    check_normality_test(SteinTest(loc=2, scale=3))


def test_a_plugin_may_have_its_own_init_and_work_in_place():
    class Moment(BaseNormalityTest):
        def __init__(self, order=3):
            self.order = order

        def compute_statistic(self, z):
            return np.power(z, self.order, out=z).mean(axis=1)

    X = np.exp(normal(50, 2))
    alone = [test.fit(X).statistics_ for test in (Moment(4), SteinTest())]
    omnibus = OmnibusTest([Moment(4), "stein"]).fit(X)
    np.testing.assert_array_equal(omnibus.component_statistics_.T, alone)


class UsesItsBatch(BaseNormalityTest):
    def compute_statistic(self, z):
        return z[:, -1] / z.max()


class Unseeded(BaseNormalityTest):
    def compute_statistic(self, z):
        return z[:, -1] + np.random.default_rng().normal(size=len(z))


class NaNOnTies(BaseNormalityTest):
    def compute_statistic(self, z):
        return np.where((np.diff(z) == 0).any(axis=1), np.nan, z[:, -1])


class RoundingNoise(BaseNormalityTest):
    def compute_statistic(self, z):
        return z.sum(axis=1)


class WrongAsymptotics(BaseNormalityTest):
    def compute_statistic(self, z):
        return (z**3).mean(axis=1)

    def limit_law(self, n):
        return stats.norm(scale=n**-0.5)


class JumpsWithSize(BaseNormalityTest):
    def compute_statistic(self, z):
        return z[:, -1] + z.shape[1] % 2


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (UsesItsBatch, "another batch"),
        (Unseeded, "not seeded"),
        (NaNOnTies, "gave NaN"),
        (RoundingNoise, "not invariant to shift"),
        (WrongAsymptotics, "has a type I error rate .* at n=2001"),
        (JumpsWithSize, "has a type I error rate .* at n=123"),
    ],
)
def test_checker_fails_a_broken_test(cls, message):
    with pytest.raises(AssertionError, match=f"{cls.__name__} .*{message}"):
        check_normality_test(cls())


def test_the_example_plugin_installs_and_works_by_name(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    subprocess.run(
        [*pip, "--target", tmp_path, ROOT / "examples" / "plugin"],
        check=True,
        capture_output=True,
    )
    output = subprocess.check_output(
        [sys.executable, "-W", "error", ROOT / "examples" / "use_plugin.py"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        text=True,
    )
    assert "not normal (GearyTest" in output


def test_a_broken_plugin_is_named_and_breaks_nothing_else(tmp_path, monkeypatch):
    info = tmp_path / "some_plugins-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: some_plugins\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[sknormality.tests]\n"
        "missing = no_such_module:Test\n"
        "not_a_test = math:pi\n"
        "stein = tests.helpers:CountingTest\n"
        "working = tests.helpers:CountingTest\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(PluginWarning) as caught:
        assert set(available_tests()) - set(NAMES) == {"working"}
    named = {str(warning.message).split("'")[1] for warning in caught}
    assert named == {"missing", "not_a_test", "stein"}
    assert type(get_test("stein")) is SteinTest
    assert get_test("working", alpha=0.1).alpha == 0.1
    with (
        pytest.warns(PluginWarning, match="no_such_module"),
        pytest.raises(ValueError, match="no test named"),
    ):
        get_test("missing")


def test_a_plugin_keeps_a_name_that_a_later_built_in_test_has(tmp_path, monkeypatch):
    assert type(get_test("hosking")) is HoskingTest
    info = tmp_path / "older_plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: older_plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[sknormality.tests]\n"
        "hosking = tests.helpers:CountingTest\n"
        "chen_shapiro = no_such_module:Test\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(PluginWarning, match=r"pass sknormality.HoskingTest\(\)"):
        assert type(get_test("hosking")).__name__ == "CountingTest"
    with pytest.warns(PluginWarning, match="no_such_module"):
        assert type(get_test("chen_shapiro")).__name__ == "ChenShapiroTest"
