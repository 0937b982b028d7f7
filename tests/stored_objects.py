"""One of every public object that can be pickled, and what each must still do.

To store what a release writes, run this with that release on the path:

    python -m tests.stored_objects tests/data/stored/<version>
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression

import sknormality as sk
from sknormality import calibration, plot, power

Q = stats.norm.ppf((np.arange(60) + 0.5) / 60)
TABLE = np.c_[Q, np.exp(Q), np.exp(Q / 2) - 1, Q + 4 * np.sign(Q)]
LEVELS = [0.01, 0.3, 0.5, 0.95]


def build():
    cheap = {"n_resamples": 199}
    test = sk.ZeroBiasTest(**cheap).fit(TABLE)
    selector = sk.NormalitySelector(test).fit(TABLE)
    far = test.null_distribution(60)
    far.pvalue(50.0)  # makes it fit its tail, which is then pickled too
    study = power.power_study(test, "t(5)", [20, 30], n_trials=50)
    displays = [
        plot.NullDistributionDisplay.from_estimator(test),
        plot.PowerDisplay.from_study(study),
        plot.QQDisplay.from_sample(TABLE[:, 1]),
        plot.ScreeningDisplay.from_estimator(selector),
        plot.ZeroBiasDisplay.from_sample(TABLE[:, 1]),
    ]
    for display in displays:  # figures are matplotlib's to keep readable
        for name in [name for name in vars(display) if name.endswith("_")]:
            delattr(display, name)
    distance = sk.zero_bias_distance(TABLE[:, 1])
    warnings = [getattr(sk, name)("text") for name in sk.exceptions.__all__]
    return {
        "tests": [sk.get_test(name, **cheap) for name in sk.available_tests()],
        "pickers": [sk.make_normality_selector(test=test, min_effect=0.2)],
        "scorers": [sk.make_residual_scorer(test)],
        "values": [
            sk.normality_test(Q, test),
            sk.normality_test(TABLE, test),
            distance,
            distance.confidence_interval(),
            *warnings,
        ],
        "summaries": [selector.summary()],
        "nulls": [
            far,
            sk.SteinTest(calibration="limit").null_distribution(60),
            sk.ZeroBiasTest(calibration="limit").null_distribution(60),
            sk.SelfSimilarityTest(calibration="limit", **cheap).null_distribution(60),
            calibration.SimulatedNull(Q, "both"),
        ],
        "laws": [
            calibration.WeightedChiSquare([2, 1]),
            power.get_alternative("mixture(0.1, 5, 1)"),
        ],
        "displays": displays,
        "functions": [
            getattr(module, name)
            for module in (sk, calibration, plot, power)
            for name in module.__all__
        ],
    }


def use_scorer(scorer):
    x = np.cos(np.arange(60))[:, None]
    return scorer(LinearRegression().fit(x, Q + Q**2 / 9), x, Q + Q**2 / 9)


USES = {
    "tests": lambda test: test.fit(TABLE).statistics_[0],
    "pickers": lambda picker: picker(TABLE),
    "scorers": use_scorer,
    "values": lambda value: f"{type(value).__name__} {value}",
    "summaries": lambda summary: summary + summary._repr_html_(),
    "nulls": lambda null: [null.quantile(LEVELS), null.pvalue(null.quantile(LEVELS))],
    "laws": lambda law: law.logsf([0.5, 3.0]),
    "displays": lambda display: type(display.plot().figure_).__name__,
    "functions": lambda function: function.__name__,
}

if __name__ == "__main__":
    objects = pickle.dumps(build())
    outcomes = {
        kind: [np.asarray(USES[kind](item)).tolist() for item in items]
        for kind, items in pickle.loads(objects).items()
    }
    with Path(sys.argv[1], "objects.pkl").open("xb") as file:
        pickle.dump((objects, outcomes), file)
