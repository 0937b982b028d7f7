"""What write-ups and shortened summaries say."""

import re
import warnings

import numpy as np
import pytest
import scipy
import statsmodels.formula.api as smf
from sklearn.linear_model import Ridge

import sknormality as sk
from sknormality import Gaussianizer, NormalitySelector, TiesWarning, multivariate
from tests.helpers import column, normal, normal_quantiles, unwrapped
from tools.real_tables import load

CHICKS = load("datasets", "ChickWeight")
BOSTON = load("MASS", "Boston")


def test_safe_is_conditional_where_neighbouring_rows_are_correlated():
    selector = NormalitySelector(by_class=True).fit(CHICKS[["weight"]], CHICKS["Diet"])
    assert selector.results_["verdict_mean"] == "safe"
    headline = unwrapped(selector.summary().split("\n\n")[0])
    assert "safe for weight only if the rows are independent" in headline
    assert "but only if the observations are independent" in selector.write_up()

    whole = NormalitySelector().fit(CHICKS[["weight"]])
    assert '"safe" holds only if' in whole.summary().split("\n\n")[0]
    shuffled = NormalitySelector().fit(
        CHICKS[["weight"]].sample(frac=1, random_state=0)
    )
    assert "only if" not in shuffled.summary() + shuffled.write_up()
    assert shuffled.results_["verdict_mean"] == whole.results_["verdict_mean"]


def test_many_classes_are_summed_up():
    y = np.r_[np.arange(2000) % 100, 100]
    with pytest.warns(sk.UntestableColumnWarning):
        selector = NormalitySelector(by_class=True).fit(np.exp(normal(2001, 1)), y)
    n_significant = np.sum(selector.class_results_["pvalue"] <= 0.05)
    text = selector.write_up()
    assert len(text) < 1000
    assert "each of 100 groups of 20 observations (2,000 in all)" in text
    assert f"in {n_significant} of them, against 5.0 expected" in text
    assert "Another 1 could not be tested" in text


@pytest.mark.parametrize("by_class", [False, True])
def test_censoring_has_its_count_and_its_limits(by_class):
    x = np.clip(np.random.default_rng(0).permutation(normal_quantiles(100)), -1, 1.5)
    selector = NormalitySelector(censoring="both", by_class=by_class)
    text = selector.fit(column(x), np.arange(100) % 2).write_up()
    assert "23 were censored at a lower limit of -1 or an upper limit of 1.5" in text


@pytest.mark.parametrize(
    "fit",
    [
        lambda: NormalitySelector().fit(BOSTON[["rm"]], covariates=BOSTON[["age"]]),
        lambda: NormalitySelector(dependence="serial").fit(column(normal(99).cumsum())),
        lambda: sk.check_residuals(smf.ols("medv ~ rm", BOSTON).fit()),
        lambda: sk.check_residuals(Ridge(), BOSTON[["rm"]], BOSTON["medv"], cv=5),
        lambda: sk.check_residuals(
            smf.mixedlm("weight ~ Time", CHICKS[:120], groups="Chick").fit()
        ),
    ],
    ids=["covariates", "series", "least squares", "folds", "mixed"],
)
def test_a_write_up_speaks_of_no_program_and_defines_its_symbols(fit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        text = fit().write_up()
    assert not re.search(r"simulat|\w=|[Pp]ass |results_|p = 1\.000", text)
    assert "T denotes the test statistic, and n the number" in text


def test_a_write_up_of_one_column_counts_them_all():
    X = np.c_[np.exp(normal(50, 3)), np.ones(50)]
    with pytest.warns(sk.UntestableColumnWarning):
        selector = NormalitySelector().fit(X)
    assert "in x1 at" in selector.write_up(1)
    assert "correction for 3 variables" in selector.write_up("x2")
    assert "correction for 2 variables" in selector.fit(X[:, :2]).write_up(1)


@pytest.mark.parametrize("estimator", [NormalitySelector(), Gaussianizer()], ids=repr)
def test_advice_and_notes_shrink_with_the_table(estimator):
    estimator.fit(load("modeldata", "ames"))
    ten, twenty, full = (estimator.summary(n).splitlines() for n in (10, 20, None))
    assert len(ten) <= 31
    assert len(ten) < len(twenty) <= 45 < len(full)
    assert {"What to do", "Notes"} <= set(ten)


def test_a_hidden_column_keeps_its_error_in_the_data():
    X = np.exp(3 * normal(200, 30))
    X[:, -1] = normal_quantiles(200)
    X[-1, -1] = X[:-1, -1].mean()
    summary = NormalitySelector().fit(X).summary(5)
    assert "\nx29 " not in summary
    assert "What to do\n- Leave out the last row" in summary


@pytest.mark.filterwarnings("ignore:Precision loss")  # as the groups are all alike
@pytest.mark.parametrize("sizes", [(10, 90), (30,) * 10], ids=["t-test", "ANOVA"])
def test_the_advised_permutation_test_drops_missing_values(sizes):
    groups = [np.r_[np.exp(2 * normal_quantiles(n)), np.nan] for n in sizes]
    y = np.repeat(range(len(sizes)), np.add(sizes, 1))
    advice = (
        NormalitySelector(by_class=True)
        .fit(column(np.hstack(groups)), y)
        .results_["advice"][0]
    )
    call = re.search(
        r"scipy\.stats\.(ttest_ind|permutation_test)\(.*?\)(?=\. )", advice
    )[0]
    call = call.replace("'greater'", "'greater', n_resamples=99, rng=0")
    call = call.replace("PermutationMethod()", "PermutationMethod(99, rng=0)")
    names = {
        "scipy": scipy,
        "groups": groups,
        "a": groups[0],
        "b": groups[1],
    }
    assert eval(call, names).pvalue > 0.05


def test_a_jitter_that_could_not_be_applied_gives_the_warning():
    x = 5 * (34.4 + 1.6 * np.random.default_rng(2).normal(size=500)).round()
    test = sk.ShapiroWilkTest(ties="jitter")
    for call in (
        lambda: sk.normality_test(x, test),
        lambda: test.fit(column(x)),
        lambda: NormalitySelector(test).fit(column(x)),
        lambda: sk.zero_bias_distance(x, ties="jitter"),
    ):
        with pytest.warns(TiesWarning, match="so coarse"):
            call()
    assert NormalitySelector().fit(column(x)).results_["cause"] == "discrete"
    assert sk.f_normality(column(x))[1] < 0.05


@pytest.mark.parametrize("module", [sk, multivariate], ids=["columns", "joint"])
def test_all_words_can_be_written_on_windows(module):
    X = np.exp(normal(12, 2))
    for name in module.available_tests():
        test = module.get_test(name, n_resamples=19).fit(X)
        text = test.summary() + (test.write_up(0) if module is sk else "")
        assert text.encode("cp1252").decode("cp1252") == text
