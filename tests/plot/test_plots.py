import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

from sknormality import NormalitySelector, ShapiroWilkTest, SteinTest, ZeroBiasTest
from sknormality.plot import (
    NullDistributionDisplay,
    PowerDisplay,
    QQDisplay,
    ScreeningDisplay,
    ZeroBiasDisplay,
)
from sknormality.plot._band import BandTest, plotted_ranks
from sknormality.power import power_study
from tests.helpers import normal, normal_quantiles, standardized

HOSTILE = r"_cost in $\notacommand{$"


@pytest.mark.parametrize(
    ("n", "n_samples"),
    [
        (5, 20_000),
        (30, 20_000),
        (178, 20_000),
        (1001, 20_000),
        *(
            pytest.param(n, 20_000, marks=pytest.mark.slow)
            for n in (1000, 20_000, 100_000)
        ),
    ],
)
def test_band_holds_all_points_of_94_to_96_per_cent_of_samples(n, n_samples):
    lower, upper = BandTest().band(n, 0.95)
    held = []
    for seed in range(n_samples // 200):
        points = standardized(normal(200, n, seed=seed))[:, plotted_ranks(n) - 1]
        held.append(((lower <= points) & (points <= upper)).all(axis=1))
    print(f"\nband at n={n}: {np.mean(held):.2%}", end="")
    assert 0.94 <= np.mean(held) <= 0.96


def test_qq_plot_is_in_the_units_of_the_sample():
    x = 170 + 8 * normal(60)
    display = QQDisplay.from_sample(pd.Series([*x, None], name="height"))
    np.testing.assert_allclose(display.sample_quantiles, np.sort(x))
    np.testing.assert_allclose(
        [display.lower, display.upper], x.mean() + x.std() * BandTest().band(60, 0.95)
    )
    assert display.ax_.get_title() == "height"
    assert (QQDisplay.from_sample(x, confidence_level=0.99).upper > display.upper).all()


def test_qq_plot_of_a_million_values_keeps_the_extremes():
    x = np.r_[normal_quantiles(999_999), 9]
    display = QQDisplay.from_sample(x)
    assert display.sample_quantiles.size <= 1000
    np.testing.assert_allclose(display.sample_quantiles[-30:], x[-30:])
    assert display.sample_quantiles[display.outside] == pytest.approx([9])
    fitted, _, outside = display.plot(detrend=True).ax_.lines
    assert not fitted.get_ydata().any()
    assert outside.get_ydata() == pytest.approx(9 - display.fitted_quantiles[-1:])


def test_zero_bias_curves_meet_for_normal_data():
    display = ZeroBiasDisplay.from_sample(normal_quantiles(5000), reference="normal")
    np.testing.assert_allclose(
        display.zero_bias_cdf, stats.norm.cdf(display.grid), atol=1e-3
    )


def test_screening_bars_are_sorted_and_show_untestable_columns():
    q = normal_quantiles(100)
    frame = pd.DataFrame({"text": "a", "bell": q, "skewed": np.exp(q)})
    selector = NormalitySelector().fit(frame)
    ax = ScreeningDisplay.from_estimator(selector).ax_
    names = sorted(ax.get_yticklabels(), key=lambda text: text.get_position()[1])
    assert [text.get_text() for text in names] == ["skewed", "bell"]
    assert [bar.get_width() for bar in ax.patches] == selector.effect_sizes_[
        [2, 1]
    ].tolist()
    assert "Not tested (not numeric): text." in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(
    "test",
    [SteinTest(), ShapiroWilkTest(), ZeroBiasTest(calibration="limit")],
    ids=repr,
)
def test_null_plot_marks_critical_values_and_statistic(test):
    test.fit(pd.DataFrame({"a": normal(50), "far": np.exp(3 * normal(50))}))
    ax = NullDistributionDisplay.from_estimator(test, "a").ax_
    critical = np.atleast_1d(test.null_distribution(50).critical_value())
    assert [line.get_xdata()[0] for line in ax.lines] == [
        *critical,
        test.statistics_[0],
    ]
    legend = NullDistributionDisplay.from_estimator(test, 1).ax_.get_legend()
    assert f"observed {test.statistics_[1]:.4g}" in legend.get_texts()[-1].get_text()


def test_power_curves_show_the_study():
    study = power_study(["stein", "zero_bias"], "gumbel", [50, 20], n_trials=200)
    _, ax = plt.subplots()
    display = PowerDisplay.from_study(pd.DataFrame(study), ax=ax)
    assert display.ax_ is ax
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), study["power"][[3, 2]])


def hostile_frame(n_columns):
    frame = pd.DataFrame(normal(50, n_columns)).add_prefix("x")
    return frame.assign(**{HOSTILE: np.exp(2 * normal(50))})


@pytest.mark.parametrize(
    "draw",
    [
        lambda: QQDisplay.from_sample(hostile_frame(0)),
        lambda: ZeroBiasDisplay.from_sample(normal(50), name=HOSTILE),
        lambda: ScreeningDisplay.from_estimator(
            NormalitySelector().fit(hostile_frame(2))
        ),
        lambda: ScreeningDisplay.from_estimator(SteinTest().fit(hostile_frame(99))),
        lambda: NullDistributionDisplay.from_estimator(
            SteinTest().fit(hostile_frame(0))
        ),
        lambda: PowerDisplay.from_study(power_study({HOSTILE: "stein"}, "t(3)", 9)),
        lambda: PowerDisplay.from_study(power_study("stein", {HOSTILE: "t(3)"}, 9)),
    ],
)
def test_names_are_drawn_as_text(draw):
    figure = draw().figure_
    figure.canvas.draw()  # would raise if the name were read as a formula
    assert any(HOSTILE in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: QQDisplay.from_sample(np.ones(9)), "constant"),
        (
            lambda: QQDisplay.from_sample(normal(9), confidence_level=95),
            "confidence_level",
        ),
        (lambda: ZeroBiasDisplay.from_sample(normal(9, 2)), "one sample"),
        (lambda: ScreeningDisplay.from_estimator(SteinTest()), "not fitted"),
        (
            lambda: NullDistributionDisplay.from_estimator(
                SteinTest().fit(normal(9, 1)), "a"
            ),
            "feature must",
        ),
        (lambda: PowerDisplay.from_study({"n": [1]}), "power_study"),
    ],
)
def test_bad_input_names_the_cause(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_matplotlib_is_imported_only_to_draw(monkeypatch):
    code = "import sys, sknormality.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        ZeroBiasDisplay.from_sample(normal(9))
