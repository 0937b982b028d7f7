"""The plot of a model's residuals, and the report of a check."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LinearRegression

from sknormality import NormalitySelector, ShapiroWilkTest, check_residuals, report
from sknormality.plot import ResidualDisplay
from tests.helpers import normal
from tests.plot.test_report import MARKUP, tags_of

TEST = ShapiroWilkTest(n_resamples=199)
X, NOISE = normal(400, 1), normal(400, seed=1)
FAN, BEND = X[:, 0] + np.exp(X[:, 0] / 2) * NOISE, 4 * X[:, 0] + X[:, 0] ** 2 + NOISE


def check(y, X=X, weights=None):
    model = LinearRegression().fit(X, y, weights)
    return check_residuals(model, X, y, test=TEST, sample_weight=weights)


def lines_of(display):
    """Return the points, and the lines of the mean and of its upper bound."""
    display.figure_.canvas.draw()
    points, _, mean, upper, _ = display.axes_[0].lines
    return points.get_xydata(), mean.get_ydata(), upper.get_ydata()


def test_a_fan_and_a_bend_show_in_the_lines():
    result = check(np.c_[FAN, BEND])
    points, mean, upper = lines_of(ResidualDisplay.from_estimator(result))
    expected = np.c_[result.fitted_values_[:, 0], result.residuals_[:, 0]]
    np.testing.assert_array_equal(points, expected)
    assert (upper - mean)[-1] > 3 * (upper - mean)[0]
    _, mean, _ = lines_of(ResidualDisplay.from_estimator(result, "residuals 1"))
    assert min(mean[0], mean[-1]) > 1 > 0 > mean[mean.size // 2]


def test_each_class_of_a_factor_is_a_bin():
    classes = np.arange(72) % 6
    result = check(10 * classes + NOISE[:72], np.eye(6)[classes][:, 1:])
    _, mean, _ = lines_of(ResidualDisplay.from_estimator(result))
    assert mean == pytest.approx(np.zeros(6), abs=1e-9)


def test_rows_that_were_left_out_are_not_drawn():
    result = check(FAN, weights=1.0 * (np.arange(400) >= 30))
    assert len(lines_of(ResidualDisplay.from_estimator(result))[0]) == 370


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_scales(scale):
    _, mean, upper = lines_of(ResidualDisplay.from_estimator(check(scale * FAN)))
    assert (upper > mean).all()


def test_an_intercept_alone_has_one_bin():
    result = check_residuals(sm.OLS(NOISE, np.ones(400)).fit(), test=TEST)
    assert lines_of(ResidualDisplay.from_estimator(result))[1].size == 1


def test_random_effects_are_drawn_by_position():
    groups = np.arange(400) // 10
    model = sm.MixedLM(X[groups, 0] + NOISE, np.ones(400), groups).fit()
    result = check_residuals(model, test=TEST, effects="random")
    assert ResidualDisplay.from_estimator(result).axes_[0].get_xlabel() == "Position"


def test_given_axes_and_wrong_arguments():
    figure, axes = plt.subplots(1, 3)
    display = ResidualDisplay.from_estimator(check(FAN), axes=axes[:2])
    assert display.figure_ is figure
    with pytest.raises(ValueError, match="two matplotlib Axes"):
        display.plot(axes)
    with pytest.raises(ValueError, match="result of check_residuals"):
        ResidualDisplay.from_estimator(NormalitySelector(TEST).fit(X))


def test_residuals_that_were_not_tested():
    with pytest.warns(UserWarning, match="not tested"):
        exact = check(2 * X[:, 0])
    with pytest.raises(ValueError, match="were not tested"):
        ResidualDisplay.from_estimator(exact)
    assert "could not be tested" in report(exact).html


def test_the_report_has_the_summary_and_the_plots_in_terms_of_y():
    html = report(check(np.exp(X[:, 0] + NOISE / 2))).html
    assert "<h1>The checks of this model found" in html
    assert "After <code>log(y)</code>" in html
    assert "log(x)" not in html
    pictures = [a["alt"] for tag, a in tags_of(html) if tag == "img"]
    assert len(pictures) == 3
    assert pictures[0].startswith("Residuals against fitted values")


def test_row_labels_stay_text_in_the_report():
    y = pd.Series(X[:, 0] + NOISE, index=[MARKUP, *range(1, 400)])
    y.iloc[0] += 20
    html = report(check(y)).html
    assert "&lt;script&gt;" in html
    assert "script" not in {tag for tag, _ in tags_of(html)}
