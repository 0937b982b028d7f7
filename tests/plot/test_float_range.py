"""Values at the ends of the float range are drawn, with no warning."""

import matplotlib.pyplot as plt
import numpy as np

from sknormality import NormalitySelector, report
from sknormality.plot import DistributionDisplay, QQDisplay, ZeroBiasDisplay
from tests.helpers import normal

TOP, U = np.finfo(float).max, np.linspace(-1, 1, 60)
X = np.c_[TOP * U, TOP * (0.75 + U / 4), np.r_[normal(58), -TOP, TOP]]


def test_report():
    assert report(np.c_[X, TOP * np.sign(U)]).html.count("<img") == 4


def test_displays():
    displays = [
        DistributionDisplay.from_estimator(NormalitySelector().fit(X), X),
        ZeroBiasDisplay.from_sample(X[:, 0]),
        QQDisplay.from_sample(X[:, 1], detrend=True),
        qq := QQDisplay.from_sample(X[:, 0]),
    ]
    np.testing.assert_allclose(qq.sample_quantiles / TOP, U, atol=1e-12)
    for display in displays:
        display.figure_.canvas.draw()
        plt.close(display.figure_)
