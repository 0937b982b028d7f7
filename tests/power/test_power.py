import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sknormality import ShapiroWilkTest, ZeroBiasTest
from sknormality.power import (
    available_alternatives,
    get_alternative,
    power_study,
    required_sample_size,
)
from tests.helpers import assert_rate


def test_result_is_a_table_with_wilson_limits():
    study = pd.DataFrame(
        power_study(
            ["stein", ZeroBiasTest(a=2)], ["normal", "t(3)"], [10, 20], n_trials=300
        )
    )
    assert study["test"].tolist() == ["stein"] * 4 + ["zero_bias(a=2)"] * 4
    assert study["alternative"].tolist() == ["normal", "normal", "t(3)", "t(3)"] * 2
    assert study["n"].tolist() == [10, 20] * 4
    for row in study.itertuples():
        expected = stats.binomtest(round(row.power * 300), 300).proportion_ci(
            method="wilson"
        )
        assert (row.lower, row.upper) == pytest.approx(expected)


def test_samples_do_not_depend_on_the_tests_the_workers_or_other_cells():
    def power(tests, alternatives, sizes, **params):
        return power_study(tests, alternatives, sizes, n_trials=5000, **params)["power"]

    (alone,) = power("shapiro_wilk", "t(5)", 30)
    both = power(
        ["shapiro_wilk", ShapiroWilkTest(alpha=0.5)],
        ["gumbel", "t(5)"],
        [20, 30],
        n_jobs=2,
    )
    assert both[3] == both[7] == alone
    assert power("shapiro_wilk", "t(5)", 30, random_state=1) != alone


def test_every_form_of_alternative():
    alternatives = [
        "uniform",
        stats.uniform(2, scale=3),
        stats.Uniform(a=0, b=1),
        lambda rng, size: rng.random(size),
    ]
    study = power_study({"SW": "shapiro_wilk"}, alternatives, 50)
    assert study["alternative"][:2].tolist() == ["uniform", "uniform(2, scale=3)"]
    for power in study["power"]:
        assert_rate(power, 0.75, 2000, 10_000)  # Betsch and Ebner's Table 5


def test_alpha_and_progress(capsys):
    study = power_study("stein", "normal", 20, alpha=0.2, verbose=1)
    assert_rate(study["power"][0], 0.2, 2000, 9999)
    assert "Power study" in capsys.readouterr().err


@pytest.mark.parametrize("name", available_alternatives())
def test_catalogue_draws_follow_their_distribution(name):
    distribution = get_alternative(name)
    assert (
        stats.kstest(distribution.rvs(2000, random_state=0), distribution.cdf).pvalue
        > 1e-4
    )
    is_symmetric = np.allclose(
        distribution.ppf([0.1, 0.3]) + distribution.ppf([0.9, 0.7]),
        2 * distribution.median(),
    )
    assert is_symmetric == (name in available_alternatives("symmetric"))


def test_required_sample_size_reaches_the_power():
    n = required_sample_size("shapiro_wilk", "uniform", power=0.75)
    assert (
        47 <= n <= 53
    )  # the power is 75% at n = 50, and rises 2 points with each value
    with pytest.raises(ValueError, match="Raise max_n"):
        required_sample_size("stein", "uniform", max_n=200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], "t(3)", 20), "tests must hold"),
        (("stein", "t3", 20), "no alternative named 't3'"),
        (("stein", 3, 20), "An alternative must be"),
        (("stein", lambda rng, size: rng.random(3), 20), "of the shape"),
        (("kurtosis", "t(3)", 4), "sample size for KurtosisTest"),
        (("bernstein", "t(3)", 10**4), "cheaper test"),
        (("stein", "t(3)", []), "sample_sizes"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        power_study(*arguments)
