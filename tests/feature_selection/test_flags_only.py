"""`diagnose=False` gives the same flags, and no diagnosis, with every other feature."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    make_normality_selector,
    report,
)
from sknormality._screening import screen
from sknormality.plot import ScreeningDisplay

N = 240
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "normal": RNG.normal(size=N),
        "skewed": RNG.lognormal(size=N),
        "rounded": RNG.normal(50, 4, N).round(),
        "coded": np.where(np.arange(N) % 30 == 7, -999, RNG.normal(20, 3, N)),
        "gaps": np.where(RNG.random(N) < 0.2, np.nan, RNG.standard_t(3, N)),
        "id": np.arange(N),
        "text": "a",
    }
)
CLASSES, COVARIATE = np.arange(N) % 4, RNG.normal(size=N)
FEATURES = {
    "plain": ({}, {}),
    "min_effect": ({"min_effect": 0.3, "correction": "holm"}, {}),
    "shapiro_wilk": ({"test": "shapiro_wilk"}, {}),
    "by_class": ({"by_class": True}, {"y": CLASSES}),
    "covariates": ({}, {"covariates": COVARIATE}),
    "both": ({"by_class": True}, {"y": CLASSES, "covariates": COVARIATE}),
    "censoring": ({"censoring": "left"}, {}),
    "serial": ({"dependence": "serial"}, {}),
    "groups": ({"dependence": "groups"}, {"groups": np.arange(N) // 6}),
}
SAME = "statistic pvalue adjusted_pvalue effect_size non_normal status skewness".split()  # noqa: SIM905
BLANK = "departure cause advice transform verdict_mean verdict_limits".split()  # noqa: SIM905

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("parameters", "given"), FEATURES.values(), ids=FEATURES)
def test_only_the_diagnosis_differs(parameters, given):
    full = NormalitySelector(**parameters).fit(TABLE, **given)
    quick = NormalitySelector(**parameters, diagnose=False).fit(TABLE, **given)
    assert quick.results_.keys() == full.results_.keys()
    for key in SAME:
        np.testing.assert_array_equal(quick.results_[key], full.results_[key], key)
    for key in BLANK:
        assert (quick.results_[key] == "").all(), key
    for key, values in quick.results_.items():
        assert values.dtype.kind == full.results_[key].dtype.kind, key
    assert not quick.results_["n_outliers"].any()
    pd.testing.assert_frame_equal(quick.transform(TABLE), full.transform(TABLE))

    summary = quick.summary()
    assert "diagnose=False" in summary
    assert "safe" not in summary
    assert "significant departure" in quick.write_up("skewed")
    assert len(quick.to_frame()) == TABLE.shape[1]
    assert pickle.loads(pickle.dumps(quick)).summary() == summary


def test_a_lazy_frame_gives_the_same_results():
    numbers = TABLE.drop(columns="text")
    lazy = pl.DataFrame(numbers.to_dict("list"), nan_to_null=True).lazy()
    results = NormalitySelector(diagnose=False).fit(lazy).results_
    np.testing.assert_array_equal(
        results["pvalue"], NormalitySelector().fit(numbers).pvalues_
    )


def test_displays_and_reports_show_the_flags():
    quick = NormalitySelector(diagnose=False).fit(TABLE)
    display = ScreeningDisplay.from_estimator(quick)
    np.testing.assert_array_equal(display.flagged, quick.results_["non_normal"])
    assert "diagnose=False" in report(TABLE, diagnose=False)._repr_html_()


def test_purpose_is_refused():
    with pytest.raises(ValueError, match="needs the verdicts"):
        NormalitySelector(purpose="mean", diagnose=False).fit(TABLE)


def test_a_gaussianizer_diagnoses_all_the_same():
    quick = NormalitySelector(diagnose=False)
    pd.testing.assert_frame_equal(
        Gaussianizer(quick).set_output(transform="pandas").fit_transform(TABLE),
        Gaussianizer().set_output(transform="pandas").fit_transform(TABLE),
    )
    assert quick.diagnose is False


def test_a_column_picker_diagnoses_only_for_a_purpose(monkeypatch):
    flagged = list(NormalitySelector().fit(TABLE).get_feature_names_out())
    assert make_normality_selector(purpose="mean")(TABLE)
    monkeypatch.delattr(screen, "diagnose")
    assert make_normality_selector()(TABLE) == flagged
