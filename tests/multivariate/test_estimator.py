"""The multivariate tests on real kinds of table, and in scikit-learn."""

import pickle
from dataclasses import dataclass
from importlib.metadata import EntryPoint

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sknormality import (
    PluginWarning,
    TiesWarning,
    UntestableColumnWarning,
    clear_cache,
    multivariate,
)
from sknormality._base import lookup
from sknormality.multivariate import (
    BaseMultivariateTest,
    HenzeZirklerTest,
    MultivariateOmnibusTest,
    get_test,
)
from sknormality.plot import MahalanobisDisplay
from sknormality.plot._band import plotted_ranks
from sknormality.plot._distance_band import distance_band
from tests.helpers import assert_rate, normal, unwrapped
from tests.multivariate import literal
from tools.studies.multivariate import NAMES, correlated

TABLE = pd.DataFrame(correlated(normal(60, 3)), columns=list("abc"))
quiet = pytest.mark.filterwarnings(
    "ignore::sknormality.UntestableColumnWarning", "ignore::sknormality.TiesWarning"
)


def default(**params):
    return MultivariateOmnibusTest(**{"n_resamples": 199, **params})


@dataclass(kw_only=True, eq=False, repr=False)
class MomentTest(BaseMultivariateTest):
    power: int = 4

    def compute_statistic(self, y):
        return np.power(y, self.power, out=y).mean(axis=(1, 2))


@quiet
@parametrize_with_checks(
    [
        *(get_test(name, n_resamples=19) for name in NAMES),
        default(by_class=True, n_resamples=19),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("X", "status", "named", "others"),
    [
        (
            TABLE.assign(d=TABLE.a - 3 * TABLE.c),
            "singular",
            "'a', 'c' and 'd' are",
            "'b'",
        ),
        (
            TABLE.assign(d=TABLE.a + TABLE.b).astype("f4"),
            "singular",
            "'a', 'b' and 'd'",
            "'c'",
        ),
        (TABLE.assign(d=1e9 + TABLE.b), "singular", "'b' and 'd' are", "'a'"),
        (TABLE.assign(d=[0.3, 0.1 * 3] * 30), "singular", "constant: drop 'd'", "'a'"),
        (TABLE.assign(d=np.r_[np.inf, TABLE.a[1:]]), "infinite", "in 'd'", "'a'"),
        (
            TABLE.mask(TABLE.index.to_series() == 7, 1e36, axis=0),
            "singular",
            "row 7 lies",
            "linear",
        ),
        (TABLE[:4], "too_few", "'a', 'b' and 'c' need 5", "missing"),
        (TABLE.assign(d=np.nan), "too_few", "missing in 'd'", "infinite"),
        (TABLE.astype(str), "too_few", "no column is numeric", "infinite"),
    ],
)
def test_untestable_tables_get_a_status_and_their_columns_named(
    X, status, named, others
):
    with pytest.warns(UntestableColumnWarning, match=named) as caught:
        test = default().fit(X)
    assert others not in str(caught[0].message)
    assert caught[0].filename == __file__
    assert (test.status_, test.reject_) == (status, False)
    assert np.isnan([test.statistic_, test.pvalue_, test.log_pvalue_]).all()
    assert named in unwrapped(test.summary())


def test_nearly_collinear_columns_are_tested():
    close = TABLE.assign(b=TABLE.a + 1e-7 * TABLE.b)
    statistic = get_test("energy", n_resamples=19).fit(close).statistic_
    assert statistic == pytest.approx(literal.energy(TABLE.to_numpy()), rel=1e-6)


def test_incomplete_rows_and_other_columns_are_left_out_and_counted(make_frame):
    data = {**TABLE.to_dict("list"), "town": ["x", "y"] * 30}
    data["a"][:2] = None, None
    frame = make_frame(data)
    test = default().fit(frame)
    assert (test.n_samples_, test.n_features_in_) == (58, 4)
    assert test.pvalue_ == default().fit(TABLE[2:]).pvalue_
    assert "Left out (missing values): 2 rows." in test.summary()
    assert "Left out (not numeric): town." in test.summary()
    assert test.transform(frame).equals(frame)
    assert test.score(frame) == test.log_pvalue_


def test_summary_names_components_columns_and_rows():
    X = TABLE.assign(b=np.exp(2 * TABLE.b)).rename(columns={"b": "<b>"})
    X.iloc[0, 0], X.iloc[17] = np.nan, [4, 1, -4]
    test = default().fit(X)
    text = test.summary()
    rows = text.split("\n\n")[1].lower().replace("-", "_").splitlines()[1:-1]
    for name, row in zip(test.component_names_, rows, strict=True):
        assert all(word in row for word in name.split("_"))
    assert "not normal on their own: <b>" in text
    assert 17 in test.outlying_rows_
    assert "17" in text.partition("far from the rest")[2]
    assert "on their own: &lt;b&gt;" in text._repr_html_()
    assert "<b>" not in text._repr_html_().replace("<p><b>", "")


@pytest.mark.parametrize("name", ["omnibus", "energy"])
@pytest.mark.parametrize(
    ("column", "words"),
    [
        (TABLE.a > 0, "discrete"),
        (TABLE.a.round(), "discrete"),
        ((4 * TABLE.a).round(), "jitter"),
    ],
)
def test_coarse_columns_get_a_warning(name, column, words):
    with pytest.warns(TiesWarning, match=words) as caught:
        get_test(name, n_resamples=19).fit(TABLE.assign(a=column * 1.0))
    assert "'a'" in str(caught[0].message)


def test_jitter_restores_the_level_of_rounded_tables():
    tables = [(3 * normal(600, 2, seed=seed)).round() for seed in range(200)]
    test = get_test("villasenor_alva", ties="jitter", n_resamples=1999)
    assert_rate(np.mean([test.fit(X).reject_ for X in tables]), 0.05, 200, 1999)
    with pytest.warns(TiesWarning):
        assert test.set_params(ties="keep").fit(tables[0]).reject_


def test_classes_are_tested_apart_and_combined():
    X = np.r_[TABLE, 6 + 3 * normal(50, 3, seed=1), normal(3, 3)]
    y = ["p"] * 60 + ["q"] * 50 + ["tiny"] * 3
    assert default().fit(X).reject_
    with pytest.warns(UntestableColumnWarning, match="in class 'tiny'"):
        test = default(by_class=True).fit(X, y)
    alone = [default().fit(rows).pvalue_ for rows in (X[:60], X[60:110])]
    assert test.pvalue_ == pytest.approx(stats.combine_pvalues(alone).pvalue)
    assert test.n_samples_ == 110
    assert test.class_results_["status"].tolist() == ["ok", "ok", "too_few"]


@quiet
def test_it_watches_a_pipeline_before_discriminant_analysis(make_frame):
    wine = load_wine(as_frame=True)
    X, y = make_frame(wine.data.iloc[:, :4].to_dict("list")), wine.target
    model = QuadraticDiscriminantAnalysis()
    watched = make_pipeline(default(by_class=True), model)
    np.testing.assert_array_equal(
        cross_val_score(watched, X, y, cv=2), cross_val_score(model, X, y, cv=2)
    )
    assert watched.fit(X, y)[0].class_results_["n_samples"].tolist() == [59, 71, 48]


@pytest.mark.parametrize("name", NAMES)
def test_slow_tests_refuse_long_tables_and_name_another(name):
    test = get_test(name, n_resamples=19)
    if test.max_samples == np.inf:
        assert test.fit(normal(10_001, 2)).status_ == "ok"
    else:
        with pytest.raises(ValueError, match=r"at most [\d,]+ rows.*the default test"):
            test.fit(normal(test.max_samples + 1, 2))
        assert not hasattr(test, "n_features_in_")


def test_workers_and_caches_are_the_engines(tmp_path, monkeypatch):
    expected = default(n_resamples=2999).fit(TABLE).pvalue_
    clear_cache()
    test = default(n_resamples=2999, n_jobs=2, memory=tmp_path)
    assert test.fit(TABLE).pvalue_ == expected
    clear_cache()
    monkeypatch.delattr("sknormality.calibration._sampling.plain.simulate")
    assert test.fit(TABLE).pvalue_ == expected


def test_a_pickle_holds_results_and_no_data():
    test = default().fit(X := normal(900, 3))
    stored = pickle.dumps(test)
    assert len(stored) < X[:, 0].nbytes
    assert pickle.loads(stored).summary() == test.summary()


def test_subclasses():
    class Shifted(HenzeZirklerTest):
        def compute_statistic(self, y):
            return -super().compute_statistic(y)

    X = np.exp(TABLE)
    assert MomentTest(n_resamples=199).fit(X).reject_
    assert MomentTest(power=3).fit(X).statistic_ == pytest.approx(
        np.mean(literal.whitened(X.to_numpy()) ** 3)
    )
    assert Shifted(n_resamples=199).fit(X).pvalue_ == 1


def test_plugins(monkeypatch):
    def entry_points(group):
        homes = {"moment": f"{__name__}:MomentTest", "plain": "sknormality:SteinTest"}
        assert group == "sknormality.multivariate_tests"
        return [EntryPoint(name, home, group) for name, home in homes.items()]

    monkeypatch.setattr(lookup, "entry_points", entry_points)
    assert multivariate.normality_test(np.exp(TABLE), "moment", power=3).pvalue < 0.01
    with pytest.warns(PluginWarning, match="not a subclass of BaseMultivariateTest"):
        assert multivariate.available_tests() == sorted([*NAMES, "moment"])


@pytest.mark.parametrize(
    ("n", "d"), [(12, 3), (1200, 4), pytest.param(30_000, 2, marks=pytest.mark.slow)]
)
def test_the_band_holds_normal_tables(n, d):
    lower, upper = distance_band(n, d, 0.9, 0)
    held = []
    for seed in range(1500):
        r = np.sort((literal.whitened(normal(n, d, seed=seed)) ** 2).sum(axis=1))
        held.append(((lower <= (r := r[plotted_ranks(n) - 1])) & (r <= upper)).all())
    assert_rate(np.mean(held), 0.9, 1500, 9999)


def test_the_plot_numbers_far_rows_by_their_position_in_the_table():
    X = TABLE.copy()
    X.iloc[0, 0], X.iloc[17] = np.nan, [4, 0, -4]
    display = MahalanobisDisplay.from_estimator(default().fit(X), X)
    assert [text.get_text() for text in display.ax_.texts] == ["row 17"]
    with pytest.raises(ValueError, match="constant: drop 'd'"):
        MahalanobisDisplay.from_sample(X.assign(d=1))
