"""The diagnosis of columns with a known story, in classes, with gaps and with typos."""

from collections import Counter

import numpy as np
import pytest

from sknormality import NormalitySelector
from sknormality._base.reports import details_of
from tests.helpers import column, margin, normal, normal_quantiles
from tools.real_tables import load
from tools.studies.stories import STORIES, Cell, is_misleading

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.UntestableColumnWarning")
N_COLUMNS = 100
#: A size, a share of missing values, rounding, a number of classes, and unequal means.
SETTINGS = [
    (40, 0.5, True, 1, False),
    (40, 0.0, False, 5, False),
    (100, 0.5, False, 5, True),
    (100, 0.0, True, 2, True),
    (400, 0.0, True, 20, True),
]


def q(n):
    return np.random.default_rng(0).permutation(normal_quantiles(n))


def diagnosis(x, y=None):
    selector = NormalitySelector(by_class=y is not None).fit(column(np.asarray(x)), y)
    return {key: values[0] for key, values in selector.results_.items()}


def cell_of(story, size, missing, is_rounded, *classes):
    return Cell(
        story, size, missing, is_rounded and STORIES[story].resolution > 0, *classes
    )


@pytest.mark.parametrize("story", STORIES)
def test_a_story_is_seldom_told_wrongly(story):
    rng = np.random.default_rng(0)
    answers = np.array(
        [cell_of(story, *one).answers(N_COLUMNS, rng) for one in SETTINGS]
    )
    shares = is_misleading(answers).mean(axis=1)
    assert shares.max() < 0.1 + margin(0.1, N_COLUMNS)
    assert shares.mean() < 0.03 + margin(0.03, answers.size)
    assert np.mean(answers[-1] == "true") > 0.6


@pytest.mark.parametrize("story", [one for one in STORIES if one != "normal"])
@pytest.mark.parametrize("n_classes", [2, 10])
def test_classes_drawn_at_random_do_not_change_the_diagnosis(story, n_classes):
    X, y = Cell(story, 200, 0, False, n_classes, False).draw(
        200, np.random.default_rng(1)
    )
    whole, by_class = (
        NormalitySelector(correction=None, by_class=one).fit(X, y).results_
        for one in (False, True)
    )
    both = whole["non_normal"] & by_class["non_normal"]
    differs = np.any(
        [whole[key] != by_class[key] for key in ("cause", "transform", "n_outliers")],
        axis=0,
    )
    # The classes seem to differ in 4.5% of the columns, and may then be told apart.
    assert both.sum() > 100
    assert differs[both].mean() < 0.045 + margin(0.045, both.sum())


@pytest.mark.parametrize("story", STORIES)
@pytest.mark.parametrize("n_classes", [1, 5])
def test_missing_values_do_not_change_the_diagnosis(story, n_classes):
    rng = np.random.default_rng(2)
    X, y = Cell(story, 150, 0, False, n_classes, True).draw(40, rng)
    rows = np.sort(rng.choice(300, 150, replace=False))
    with_gaps, labels = np.full((300, 40), np.nan), rng.integers(0, n_classes, 300)
    with_gaps[rows], labels[rows] = X, y
    selector = NormalitySelector(by_class=n_classes > 1)
    expected = selector.fit(X, y).results_
    results = selector.fit(with_gaps, labels).results_
    for key in ("cause", "departure", "transform", "advice", "n_outliers"):
        np.testing.assert_array_equal(results[key], expected[key], key)


def test_gaps_do_not_make_rows_look_correlated():
    X = np.exp(normal(300, 1000))
    X[np.random.default_rng(1).random(X.shape) < 0.5] = np.nan
    assert details_of(NormalitySelector().fit(X)).follows_order.mean() < 0.02


def test_a_series_with_gaps_is_still_correlated():
    X = normal(300, 50).cumsum(axis=0)
    X[np.random.default_rng(1).random(X.shape) < 0.5] = np.nan
    assert details_of(NormalitySelector().fit(X)).follows_order.all()


def test_the_order_of_the_rows_does_not_change_the_diagnosis_of_classes():
    rng = np.random.default_rng(3)
    cells = (
        cell_of(story, 100, 0.5, True, 5, True)
        for story in STORIES
        if story != "a total"
    )
    for X, y in (cell.draw(10, rng) for cell in cells):
        first, second = (
            NormalitySelector(by_class=True).fit(X[at], y[at]).results_["departure"]
            for at in (slice(None), rng.permutation(len(y)))
        )
        np.testing.assert_array_equal(first, second)


def test_small_classes_share_the_skew_of_their_column():
    y = np.random.default_rng(1).permutation(100) % 10
    selector = NormalitySelector(by_class=True).fit(column(np.exp(3 + q(100))), y)
    for results in (selector.results_, selector.class_results_):
        flagged = results["non_normal"]
        assert set(results["cause"][flagged]) == {"skew"}
        assert set(results["transform"][flagged]) == {"log(x)"}
        assert not results["n_outliers"].any()


def test_only_the_small_class_with_the_typo_has_an_outlier():
    y = np.arange(60) % 6
    x = 70 + 20 * y + 3 * q(60)
    x[8] = 125  # which is an ordinary value of another class
    selector = NormalitySelector(by_class=True, alpha=0.2).fit(
        column(x + 15 * (x == 125)), y
    )
    assert selector.results_["departure"] == "1 outlier (140) in class 2"
    assert selector.class_results_["n_outliers"].tolist() == [0, 0, 1, 0, 0, 0]
    assert selector.class_results_["departure"][2] == "1 outlier (140)"


@pytest.mark.filterwarnings("ignore::sknormality.DependenceWarning")
@pytest.mark.parametrize(
    "options", [{}, {"censoring": "left"}, {"dependence": "serial"}]
)
def test_a_class_has_only_the_codes_of_its_column(options):
    X, y = (6 + 4 * normal(500, 12)).round(), np.arange(500) % 10
    X[:30:10, 0] = -999
    selector = NormalitySelector(by_class=True, **options).fit(
        X[:, : 2 if options else 12], y
    )
    for results in (selector.results_, selector.class_results_):
        has_codes = ["with NaN" in one for one in results["advice"]]
        assert np.flatnonzero(has_codes).tolist() == [0]


def test_a_total_is_found_by_class_unless_it_is_a_class_of_its_own():
    x = 70 + 8 * q(60)
    x, y = np.r_[x, x.sum()], np.arange(61) % 3
    assert "the last row looks like a total" in diagnosis(x, y)["departure"]
    assert diagnosis(x, np.r_[y[:-1], 3])["advice"] == ""


@pytest.mark.parametrize(
    ("name", "x", "y", "departure", "transform"),
    [
        (
            "InsectSprays",
            "count",
            "spray",
            "right-skewed across the classes",
            "sqrt(x)",
        ),
        (
            "OrchardSprays",
            "decrease",
            "treatment",
            "right-skewed across the classes",
            "log(x)",
        ),
        ("morley", "Speed", "Expt", "3 outliers (620, 720) in class 3", ""),
    ],
)
def test_textbook_groups(name, x, y, departure, transform):
    frame = load("datasets", name)
    results = diagnosis(frame[x], frame[y])
    assert (results["departure"], results["transform"]) == (departure, transform)


def test_a_transform_is_named_where_it_only_evens_the_spread():
    y = np.repeat([0, 1, 2], 40)
    results = diagnosis(3.0**y * np.exp(np.tile(q(40), 3) / 20), y)
    assert not results["non_normal"]
    assert results["transform"] == "log(x)"
    assert results["advice"].startswith("The transform log(x) evens out the spread")


def test_no_transform_evens_spreads_that_do_not_follow_the_level():
    y = np.repeat([0, 1, 2], 40)
    x = 100 + 20 * y + np.array([1, 5, 1])[y] * np.tile(q(40), 3)
    assert diagnosis(x, y)["transform"] == ""


@pytest.mark.parametrize("scale", [1e-200, 1e200, -1])
def test_classes_are_diagnosed_in_any_units(scale):
    y = np.arange(90) % 3
    x = 70 + 30 * y + 3 * q(90)
    x[4] += 60
    results = diagnosis(scale * x, y)
    assert (results["cause"], results["n_outliers"]) == ("outliers", 1)


def test_a_low_typo_is_no_skew():
    x = np.random.default_rng(1).normal(70, 10, 30).round(1)
    x[7] /= 10
    results = diagnosis(x)
    assert (results["departure"], results["transform"]) == ("1 outlier (7.58)", "")


@pytest.mark.parametrize(
    ("name", "departure", "transform"),
    [
        ("chem", "2 outliers (28.95, 5.28)", ""),
        ("abbey", "1 outlier (125); otherwise right-skewed", "log(x)"),
        ("galaxies", "two modes", ""),
    ],
)
def test_textbook_columns(name, departure, transform):
    results = diagnosis(load("MASS", name).iloc[:, -1])
    assert (results["departure"], results["transform"]) == (departure, transform)


@pytest.mark.parametrize("ratio", [2, 3, 10])
def test_titres_get_a_logarithm(ratio):
    results = diagnosis(10 * float(ratio) ** (3 + 2 * q(200)).round())
    assert (results["departure"], results["transform"]) == ("right-skewed", "log(x)")


def test_most_subsamples_of_the_geyser_have_two_modes():
    waiting, rng = load("datasets", "faithful")["waiting"], np.random.default_rng(0)
    X = np.column_stack([rng.permutation(waiting)[:200] for _ in range(100)])
    assert Counter(NormalitySelector().fit(X).results_["cause"])["multimodal"] > 80


def test_the_rest_of_a_censored_normal_is_seldom_called_skewed():
    words = (
        NormalitySelector()
        .fit(np.maximum(normal(400, 300), -0.3))
        .results_["departure"]
    )
    assert np.mean(["otherwise" in one for one in words]) < 0.1


def test_a_spike_of_the_whole_column_is_not_put_down_to_one_class():
    cars = load("ggplot2", "mpg")
    assert diagnosis(cars["hwy"], cars["manufacturer"])["departure"].endswith(
        "across the classes"
    )


def test_a_spike_in_one_class_is_given_as_its_share_of_that_class():
    y = np.repeat([0, 1, 2], 60)
    x = 10.0 * (1 + y) + np.tile(q(60), 3)
    x[:24] = 10
    assert diagnosis(x, y)["departure"] == "40% at 10 in class 0"


def test_small_classes_keep_the_spike_that_they_hold():
    y = np.repeat(range(6), 12)
    x = (50 + 10 * q(72)).round(1)
    x[[*range(5), *range(12, 17)]], x[[*range(36, 41), *range(48, 52)]] = 0, 100
    results = NormalitySelector(by_class=True).fit(column(x), y).class_results_
    np.testing.assert_array_equal(
        results["spike_value"], [0, 0, np.nan, 100, 100, np.nan]
    )
    np.testing.assert_allclose(12 * results["spike_share"], [5, 5, 0, 5, 4, 0])


def test_a_class_of_nothing_but_codes_is_named():
    y = np.arange(60) % 4
    assert "Replace -999" in diagnosis(np.where(y, 70 + 8 * q(60), -999), y)["advice"]


def test_a_constant_with_gaps_is_not_correlated():
    x = np.where(np.random.default_rng(0).random(200) < 0.5, np.nan, 63.7)
    assert "correlated" not in NormalitySelector().fit(np.c_[x, q(200)]).summary()


def test_a_class_that_is_mostly_at_a_detection_limit_is_not_discrete():
    cell = Cell("a detection limit", 100, 0.0, True, 2, True)
    answers = cell.answers(200, np.random.default_rng(0))
    assert np.mean(answers == "discrete") < 0.01 + margin(0.01, 200)
