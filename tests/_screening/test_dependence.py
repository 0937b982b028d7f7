"""Time series and repeated measurements."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    TimeSeriesSplit,
    cross_validate,
)
from sklearn.pipeline import make_pipeline

from sknormality import (
    DependenceWarning,
    Gaussianizer,
    MissingLabelWarning,
    NormalitySelector,
    OmnibusTest,
    ShapiroWilkTest,
    UntestableColumnWarning,
    clear_cache,
    make_normality_selector,
    make_residual_scorer,
    normality_test,
)
from sknormality.plot import NullDistributionDisplay
from sknormality.power import power_study
from tests.helpers import (
    NAMES,
    ROW_ORDER,
    SIGMAS,
    assert_rate,
    column,
    normal,
    quick,
    slow_but,
)
from tools.studies.dependent import (
    GROUP_SIZES,
    PROCESSES,
    clustered,
    series,
    with_gaps,
)

AR = "AR(1), 0.8"
may_wander = pytest.mark.filterwarnings("ignore:These series")


def assert_near_alpha(rejected):
    """An estimated null is not exact: it is to reject between 3% and 8%."""
    low, high = (SIGMAS * np.sqrt(p * (1 - p) / rejected.size) for p in (0.03, 0.08))
    assert 0.03 - low <= rejected.mean() <= 0.08 + high


@may_wander
@pytest.mark.parametrize("name", ["AR(1), 0.9", "lag 12, 0.8"])
def test_type_i_error_rate_of_series_with_gaps(name):
    X = with_gaps(series(name, 100, 150), 0.1)
    assert_near_alpha(ShapiroWilkTest(dependence="serial").fit(X).reject_)


@may_wander
@pytest.mark.slow
@pytest.mark.parametrize("n", [100, 500])
@pytest.mark.parametrize("name", PROCESSES)
def test_type_i_error_rate_of_series(name, n):
    test = OmnibusTest(dependence="serial", n_jobs=2)
    assert_near_alpha(test.fit(series(name, n, 1000)).reject_)


@may_wander
def test_power_on_series():
    fitted = OmnibusTest(dependence="serial").fit(np.exp(series(AR, 100, 60) / 2))
    assert_rate(fitted.reject_.mean(), 0.92, 60, 400)


@pytest.mark.parametrize("sizes", slow_but(GROUP_SIZES, "uneven, 1 to 100"))
def test_type_i_error_rate_of_groups(sizes):
    X, groups = clustered(GROUP_SIZES[sizes], 0.9, 1500)
    assert_near_alpha(OmnibusTest(dependence="groups").fit(X, groups=groups).reject_)
    assert OmnibusTest().fit(X).reject_.mean() > 0.2


@pytest.mark.parametrize("name", NAMES)
def test_every_test_takes_every_kind_of_rows(name):
    X, groups = clustered([6] * 10, 0.5, 1)
    X = np.c_[series("AR(1), 0.5", 60, 1) + X, groups * np.pi % 1]
    for dependence, given in [
        ("groups", {"groups": groups}),
        ("serial", {}),
        ("panel", {"groups": groups}),
        (None, {"covariates": normal(60, 2, seed=5)}),
    ]:
        test = quick(name, dependence=dependence, n_resamples=39, ties="jitter")
        pvalues = test.fit(X, **given).pvalues_
        assert ((pvalues >= 0) & (pvalues <= 1)).all()
        assert test.score(X, **given) == test.log_pvalues_.mean()


def test_a_non_normal_series_among_200_is_flagged_under_holm():
    X = series("AR(1), 0.5", 300, 200)
    X[:, 7] = np.exp(X[:, 7])
    selector = NormalitySelector(dependence="serial", correction="holm").fit(X)
    assert selector.non_normal_[7]
    assert selector.non_normal_.sum() <= 2
    assert "<0.05" in selector.summary()


def test_simulations_stop_early_unless_their_size_is_given(counting):
    X = series(AR, 1000, 10)
    counting(dependence="serial").fit(X)
    assert counting.rows_seen() < 10 * 1000
    nulls = counting(dependence="serial", n_resamples=250).fit(X[:, :1])._details.nulls
    assert nulls[0].n_resamples == 250


@pytest.mark.parametrize("kind", ["serial", "groups", "covariates"])
def test_results_depend_on_no_other_column_nor_on_workers_or_units(kind):
    X, groups = clustered([20] * 50, 0.3, 12)
    X += series(AR, 1000, 12)
    X[:, 3], X[:, 5] = np.exp(X[:, 3] / 4), with_gaps(X[:, 5], 0.1)
    given = {"serial": {}, "groups": {"groups": groups}}.get(kind, {kind: groups})

    def pvalues(table, **params):
        test = ShapiroWilkTest(dependence=None if kind == "covariates" else kind)
        return test.set_params(**params).fit(table, **given).pvalues_

    expected = pvalues(X)
    clear_cache()
    np.testing.assert_array_equal(pvalues(X[:, ::-1], n_jobs=2)[::-1], expected)
    np.testing.assert_array_equal(pvalues(X[:, 3:6]), expected[3:6])
    np.testing.assert_allclose(pvalues(-1e200 * (X + 1e3)), expected, rtol=1e-6)


def test_missing_values_keep_their_position_in_time():
    x = series("lag 12, 0.8", 400, 1)[:, 0]
    gappy = with_gaps(x, 0.2)
    tests = [
        ShapiroWilkTest(dependence="serial", n_resamples=999).fit(column(values))
        for values in (gappy, gappy[~np.isnan(gappy)])
    ]
    kept, closed = (1 - test._details.nulls[0].quantile(0.05) for test in tests)
    assert kept > 1.2 * closed  # closing the gaps hides the season


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (normal(300).cumsum(), "random walk|trend"),
        (normal(300) + np.linspace(0, 3, 300), "trend"),
        (np.arange(100), "trend"),
        (np.sort(normal(200)), "trend"),
    ],
)
def test_a_series_that_is_not_stationary_gets_a_warning(x, cause):
    with pytest.warns(DependenceWarning, match=f"({cause}).*'x0'") as caught:
        normality_test(x, dependence="serial")
    assert caught[0].filename == __file__


@may_wander
@pytest.mark.parametrize(
    "x",
    [
        np.sin(np.arange(500) / 3),
        np.tile([0.0, 1.0], 100),
        np.r_[normal(99), 1e12],
        with_gaps(np.sin(np.arange(300) / 9), 0.5),
        np.array([0.3, np.nan, 2.0, 1.1]),
        np.r_[normal(5), np.full(1000, np.nan), normal(5, seed=1)],
    ],
)
def test_awkward_series_get_a_pvalue(x):
    assert 0 <= normality_test(x, dependence="serial", ties="jitter").pvalue <= 1


def test_untestable_columns_keep_their_status():
    X = np.c_[series(AR, 300, 1), np.ones(300), np.r_[normal(299), np.inf]]
    frame = pd.DataFrame(X, columns=list("abc")).assign(d="text", e=np.nan)
    with pytest.warns(UntestableColumnWarning):
        statuses = NormalitySelector(dependence="serial").fit(frame).status_
    assert statuses.tolist() == ["ok", "constant", "infinite", "non_numeric", "too_few"]


@pytest.mark.parametrize(
    "relabel",
    [
        lambda g: [f"subject {i}" for i in g],
        lambda g: [(i % 3, str(i // 3)) for i in g],
        lambda g: [frozenset([i]) if i % 2 else i + 0.5 for i in g],
        lambda g: pd.Series(-g, dtype="category"),
        lambda g: np.datetime64("2020-01-01", "ns") + g,
        lambda g: pd.MultiIndex.from_arrays([g % 3, g // 3]),
    ],
)
def test_groups_take_any_labels_in_any_order(relabel):
    X, groups = clustered(GROUP_SIZES["uneven, 1 to 100"], 0.5, 3)
    test = ShapiroWilkTest(dependence="groups")
    expected = test.fit(X, groups=groups).pvalues_
    pvalues = test.fit(X[::-1], groups=relabel(groups[::-1])).pvalues_
    np.testing.assert_allclose(pvalues, expected)


def test_groups_of_one_row_are_independent_rows():
    X = normal(80, 2)
    pvalues = OmnibusTest(dependence="groups").fit(X, groups=range(80)).pvalues_
    np.testing.assert_array_equal(pvalues, OmnibusTest().fit(X).pvalues_)


def test_rows_without_a_group_are_left_out():
    X, groups = clustered([5] * 20, 0.5, 2)
    test = OmnibusTest(dependence="groups")
    expected = test.fit(X[3:], groups=groups[3:]).pvalues_
    with pytest.warns(MissingLabelWarning, match="3 of 100 rows") as caught:
        test.fit(X, groups=[None, np.nan, pd.NA, *groups[3:]])
    np.testing.assert_array_equal(test.pvalues_, expected)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("make", [OmnibusTest, NormalitySelector, "gaussianizer"])
@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (None, "needs groups"),
        ([1, 2], "50 rows, but groups has 2"),
        (["a"] * 50, "only one group"),
        (np.zeros((50, 2)), "one column of labels"),
        ("site", r"groups=frame\['site'\]"),
        ([None] * 50, "all of groups is missing"),
    ],
)
def test_bad_groups_leave_the_estimator_as_it_was(make, groups, message):
    estimator = (
        Gaussianizer(NormalitySelector(dependence="groups"))
        if make == "gaussianizer"
        else make(dependence="groups")
    )
    before = pickle.dumps(estimator.fit(normal(60, 2), groups=np.arange(60) // 3))
    with pytest.raises(ValueError, match=message):
        estimator.fit(normal(50, 3), groups=groups)
    assert pickle.dumps(estimator) == before


def test_groups_that_go_unused_get_a_warning():
    with pytest.warns(DependenceWarning, match="groups was ignored") as caught:
        NormalitySelector().fit(normal(30, 1), groups=np.arange(30) // 3)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: OmnibusTest(dependence="time").fit(normal(9, 1)), "must be one of"),
        (
            lambda: normality_test(normal(9), dependence="serial", calibration="limit"),
            "asymptotic distributions",
        ),
        (
            lambda: normality_test(normal(9), dependence="serial", calibration="deep"),
            "estimated",
        ),
        (lambda: OmnibusTest(dependence="serial").null_distribution(9), "its own null"),
        (lambda: make_normality_selector(dependence="groups"), "needs groups"),
        (
            lambda: make_residual_scorer(OmnibusTest(dependence="groups")),
            "needs groups",
        ),
        (
            lambda: power_study([OmnibusTest(dependence="serial")], ["t(5)"], [9]),
            "independent",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()


@may_wander
@pytest.mark.parametrize("dependence", ["serial", "groups"])
def test_type_i_error_rate_within_classes_that_share_their_sampling_error(dependence):
    y, given = np.arange(120) % 2, {}
    X = series("AR(1), 0.8", 120, 150)
    if dependence == "groups":
        X, given["groups"] = clustered([10] * 12, 0.9, 1000)
    selector = NormalitySelector("shapiro_wilk", by_class=True, dependence=dependence)
    pvalues = selector.fit(X + 50 * y[:, None], y, **given).pvalues_
    assert_near_alpha(pvalues <= 0.05)


def test_type_i_error_rate_of_rounded_groups():
    X, groups = clustered([20] * 50, 0.5, 500)
    selector = NormalitySelector(dependence="groups", correction=None)
    assert_near_alpha(selector.fit((3 * X).round(), groups=groups).non_normal_)


def test_gaussianizer_leaves_normal_groups_alone_and_tests_rows_in_order():
    X, groups = clustered([25] * 16, 0.9, 10)
    X[:, 0] = np.exp(2 * X[:, 0])
    selector = NormalitySelector(dependence="groups")
    fitted = Gaussianizer(selector).fit(X, groups=groups)
    assert (
        fitted.selector_.non_normal_.sum()
        < 3
        < NormalitySelector().fit(X).non_normal_.sum()
    )
    after = selector.fit(fitted.transform(X), groups=groups).pvalues_
    assert fitted.methods_[0] != "none"
    np.testing.assert_allclose(fitted.results_["pvalue_after"], after)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("kind", [NormalitySelector, Gaussianizer, ShapiroWilkTest])
@pytest.mark.parametrize("dependence", [None, "serial", "groups"])
def test_cross_validation(routing, kind, dependence):
    X, groups = clustered([10] * 20, 0.5, 2)
    step = NormalitySelector("shapiro_wilk", keep="all", dependence=dependence)
    if kind is not NormalitySelector:
        step = (
            Gaussianizer(step) if kind is Gaussianizer else kind(dependence=dependence)
        )
    given = {"cv": GroupKFold(2), "groups": groups}
    if dependence == "serial":
        given = {"cv": TimeSeriesSplit(2), "params": {}}  # scikit-learn 1.6 needs it
    elif routing:
        given["params"] = {"groups": given.pop("groups")}
    elif dependence:
        given["params"] = {f"{kind.__name__.lower()}__groups": groups}
    with config_context(enable_metadata_routing=routing):
        scores = cross_validate(
            make_pipeline(step, Ridge()), X, X.sum(axis=1), error_score="raise", **given
        )
    assert (scores["test_score"] > 0.9).all()


@pytest.mark.parametrize("dependence", [None, "groups"])
def test_a_search_routes_groups_to_score(dependence):
    X, groups = clustered([10] * 20, 0.5, 2)
    with config_context(enable_metadata_routing=True):
        test = ShapiroWilkTest(dependence=dependence)
        assert test.get_metadata_routing().fit.requests["groups"] is bool(dependence)
        search = GridSearchCV(
            test, {"alpha": [0.05]}, cv=GroupKFold(2), error_score="raise"
        )
        assert np.isfinite(search.fit(X, groups=groups).best_score_)


@pytest.mark.filterwarnings("ignore:groups was ignored")
def test_a_search_over_dependence_is_told_how_to_get_groups():
    X, groups = clustered([10] * 20, 0.5, 2)
    test, grid = ShapiroWilkTest(), {"dependence": [None, "groups"]}
    search = GridSearchCV(test, grid, cv=GroupKFold(2), error_score="raise")
    with config_context(enable_metadata_routing=True):
        with pytest.raises(ValueError, match=r"set_fit_request\(groups=True\)"):
            search.fit(X, groups=groups)
        test.set_fit_request(groups=True).set_score_request(groups=True)
        scores = search.fit(X, groups=groups).cv_results_["mean_test_score"]
    assert np.isfinite(scores).all()


@pytest.mark.parametrize("make", [OmnibusTest, NormalitySelector])
def test_summary_notes_columns_that_follow_the_row_order(make):
    X = np.c_[normal(200), series(AR, 200, 1), np.r_[normal(199), 1e3]]
    summary = make().fit(X).summary(feature_names=list("abc"))
    assert f"{ROW_ORDER} are correlated in b." in summary
    assert ROW_ORDER not in make(dependence="serial").fit(X).summary()
    assert ROW_ORDER not in make().fit(normal(30, 2000)).summary()


def test_the_null_that_is_drawn_is_the_columns_own():
    test = ShapiroWilkTest(dependence="serial").fit(series(AR, 300, 2))
    null = NullDistributionDisplay.from_estimator(test, 1).null
    assert null.pvalue(test.statistics_[1]) == test.pvalues_[1]
