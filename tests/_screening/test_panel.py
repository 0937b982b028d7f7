"""Many series in one column, and the notes on rows that follow their order."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.model_selection import cross_val_score

from sknormality import (
    DependenceWarning,
    Gaussianizer,
    NormalitySelector,
    OmnibusTest,
    ShapiroWilkTest,
    make_normality_selector,
    normality_test,
    report,
)
from tests.helpers import ROW_ORDER, SIGMAS, assert_rate, column, normal, unwrapped
from tools.studies.dependent import (
    PANEL_PROCESSES,
    PANEL_SIZES,
    panel,
    series,
    with_gaps,
)

AR = "AR(1), 0.8"
X, GROUPS = panel([1, 2, 9, 9, 9, 30, 60], AR, 0.5, 3)
X[:, 1], X[:, 2] = with_gaps(X[:, 1], 0.2), np.exp(2 * X[:, 2])


def pvalues(X, groups, **given):
    test = ShapiroWilkTest(dependence="panel", n_resamples=199)
    return test.fit(X, groups=groups, **given).pvalues_


def assert_near_alpha(rejected):
    low, high = (SIGMAS * np.sqrt(p * (1 - p) / rejected.size) for p in (0.03, 0.075))
    assert 0.03 - low <= rejected.mean() <= 0.075 + high


@pytest.mark.filterwarnings("ignore:These series")
def test_type_i_error_rate_of_slow_series():
    X, groups = panel([50] * 4, "AR(1), 0.95", 0.2, 80)
    assert_near_alpha(pvalues(X, groups) <= 0.05)
    assert (
        ShapiroWilkTest(dependence="groups").fit(X, groups=groups).reject_.mean() > 0.25
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:These series")
@pytest.mark.parametrize(("name", "rho", "share"), PANEL_PROCESSES[::2])
@pytest.mark.parametrize("shape", ["5 of 10", "40 of 5", "uneven, 1 to 80"])
def test_type_i_error_rate(shape, name, rho, share):
    X, groups = panel(PANEL_SIZES[shape], name, rho, 600)
    test = OmnibusTest(dependence="panel", n_jobs=2)
    assert_near_alpha(test.fit(with_gaps(X, share), groups=groups).reject_)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:These series")
def test_type_i_error_rate_within_classes_of_rounded_values():
    X, groups = panel([25] * 8, AR, 0.5, 300)
    y = np.arange(200) % 2
    selector = NormalitySelector(dependence="panel", by_class=True)
    selector.fit((4 * X).round() + 50 * column(y), y, groups=groups)
    assert_near_alpha(selector.pvalues_ <= 0.05)


@pytest.mark.slow
def test_power():
    X, groups = panel([50] * 4, AR, 0.3, 25)
    assert_rate(np.mean(pvalues(np.exp(X / 2), groups) <= 0.05), 0.985, 25, 400)


@pytest.mark.parametrize("covariates", [None, normal(120, 2, seed=3)])
def test_neither_interleaving_nor_names_nor_units_matter(covariates):
    expected = pvalues(X, GROUPS, covariates=covariates)
    order = np.argsort(-GROUPS, kind="stable")
    names = [f"site {3 * g % 7}" for g in GROUPS[order]]
    moved = None if covariates is None else covariates[order]
    moved_pvalues = pvalues(1e200 * (5 - X[order]), names, covariates=moved)
    np.testing.assert_allclose(moved_pvalues, expected, rtol=1e-6)


def test_missing_values_keep_their_position():
    kept = ~np.isnan(X[:, 1])
    assert pvalues(X[kept, 1:2], GROUPS[kept]) != pvalues(X[:, 1:2], GROUPS)


def test_simpler_panels_get_the_simpler_null():
    x, reference = series(AR, 100, 1), ShapiroWilkTest(n_resamples=199)
    assert pvalues(x, range(100)) == reference.fit(x).pvalues_
    alone = pvalues(np.r_[x, [[np.nan]]], [0] * 100 + [1])
    assert alone == reference.set_params(dependence="serial").fit(x).pvalues_
    steady, groups = normal(20, 1).repeat(5, axis=0), np.arange(100) // 5
    reference.set_params(dependence="groups", ties="keep")
    assert pvalues(steady, groups) == reference.fit(steady, groups=groups).pvalues_


@pytest.mark.filterwarnings("ignore:These series")
@pytest.mark.parametrize("size", [2, 3, 40])
@pytest.mark.parametrize(
    "x",
    [
        np.sin(np.arange(120) / 3),
        with_gaps(np.sin(np.arange(120) / 9), 0.5),
        np.tile([0.0, 1.0], 60),
        with_gaps(np.arange(120.0), 0.1),
        np.r_[normal(119), 1e12],
        np.r_[0.3, np.nan, 2.0, np.full(116, np.nan), 1.1],
        stats.zscore(normal(3, 40), axis=1).ravel(),
    ],
)
def test_awkward_panels_get_a_pvalue(x, size):
    groups = np.arange(120) // size
    result = normality_test(
        x, "shapiro_wilk", dependence="panel", groups=groups, n_resamples=19
    )
    assert 0 <= result.pvalue <= 1


def test_a_shared_trend_gets_a_warning_until_it_is_a_covariate():
    x, groups = panel([20] * 10, "AR(1), 0.5", 0.5, 1)
    time = pd.Series(groups).groupby(groups).cumcount().to_numpy()
    with pytest.warns(DependenceWarning, match="trend.*'x0'"):
        pvalues(x + 0.2 * column(time), groups)
    pvalues(x + 0.2 * column(time), groups, covariates=time)


def test_every_way_in():
    test = OmnibusTest(n_resamples=99, ties="jitter")
    selector = NormalitySelector(test, dependence="panel")
    words = "p-values allow for serial dependence within 7 groups"
    assert words in selector.fit(X, groups=GROUPS).summary()
    assert ROW_ORDER not in selector.summary()
    fitted = Gaussianizer(selector).fit(X, groups=GROUPS)
    after = selector.fit(fitted.transform(X), groups=GROUPS).pvalues_
    assert fitted.methods_[2] == "box-cox"
    np.testing.assert_allclose(fitted.results_["pvalue_after"], after)
    selector.set_params(by_class=True).fit(X, np.arange(120) % 2, groups=GROUPS)
    assert selector.class_results_["status"].tolist() == ["ok"] * 6
    with config_context(enable_metadata_routing=True):
        test.set_params(dependence="panel")
        scores = cross_val_score(test, X, cv=2, params={"groups": GROUPS})
    assert np.isfinite(scores).all()


@pytest.mark.slow
def test_report():
    page = report(X, groups=GROUPS, dependence="panel")._repr_html_()
    assert "serial dependence within 7 groups" in page


@pytest.mark.parametrize(
    ("params", "groups", "reason"),
    [
        ({}, None, "'panel' needs groups"),
        ({}, [0] * 120, "Use dependence='serial'"),
        ({"test__calibration": "limit"}, GROUPS, "asymptotic distributions"),
        ({"test__calibration": "deep"}, GROUPS, "estimated"),
        ({"purpose": "mean"}, GROUPS, "independent rows"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(params, groups, reason):
    selector = NormalitySelector(dependence="panel").set_params(**params)
    with pytest.raises(ValueError, match=reason):
        selector.fit(X, groups=groups)


def test_a_column_picker_is_refused():
    with pytest.raises(ValueError, match="'panel' needs groups"):
        make_normality_selector(dependence="panel")


def summary_of(X, dependence=None, **given):
    test = ShapiroWilkTest(dependence=dependence, n_resamples=19)
    return unwrapped(test.fit(X, **given).summary())


def test_groups_note_rows_that_follow_their_order():
    x, groups = panel([100] * 4, "AR(1), 0.9", 0.5, 1)
    others = normal(400, 20) + 9 * column(groups)
    others[0, 0], others[:, 1] = 1e6, np.exp(groups) + 1e-3 * others[:, 1]
    summary = summary_of(np.c_[x, others], "groups", groups=groups)
    assert f"{ROW_ORDER} within a group are correlated in x0." in summary
    assert "set dependence='panel'" in summary
    pairs = np.arange(400) // 2
    given = {"groups": pairs // 10, "covariates": pairs.astype(str)}
    assert ROW_ORDER not in summary_of(normal(400, 20), "groups", **given)


@pytest.mark.parametrize("size", [2, 3])
def test_a_design_that_correlates_neighbours_gets_no_note(size):
    design = (np.arange(600) // size).astype(str)
    assert ROW_ORDER not in summary_of(normal(600, 50), covariates=design)


@pytest.mark.parametrize(
    ("name", "size"), [("AR(1), -0.9", 2), ("AR(1), 0.9", 5), (AR, 100)]
)
def test_serial_errors_keep_their_note(name, size):
    design = (np.arange(600) // size).astype(str)
    assert ROW_ORDER in summary_of(series(name, 600, 1), covariates=design)
