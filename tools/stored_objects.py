"""One of every public object that can be pickled, and what each must still do.

To store what a release writes, run this with that release on the path:

    python -m tools.stored_objects tests/data/stored/<version>
"""

import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression, PoissonRegressor, Ridge

import sknormality as sk
from sknormality import calibration, multivariate, onnx, plot, power, testing

Q = stats.norm.ppf((np.arange(60) + 0.5) / 60)
TABLE = np.c_[Q, np.exp(Q), np.exp(Q / 2) - 1, Q + 4 * np.sign(Q)]
PROBABILITIES = [0.01, 0.3, 0.5, 0.95]
ORDER = np.argsort(np.cos(7.0 * np.arange(60)))
#: Columns that are neither sorted nor functions of each other, with two outliers.
MIXED = np.column_stack([np.roll(x[ORDER], 9 * j) for j, x in enumerate(TABLE.T)])
MIXED[:2, 0] = 40, 50
#: The same, with the lowest quarter of each column at a detection limit.
CENSORED = np.maximum(MIXED, np.sort(MIXED, axis=0)[15])
GROUPS, TIME = np.arange(60) // 5, np.arange(60.0)
#: The same, with a missing-value code, a total in the last row, and two spikes.
FAULTY = MIXED.copy()
FAULTY[:3, 0], FAULTY[-1, 1], FAULTY[::3, 2] = 999, MIXED[:-1, 1].sum(), 0
FAULTY[:, 3] = MIXED[:, 3].clip(-5, 5)
#: The calls that a disk cache holds: a test's name, its parameters and fit's.
CACHED = [
    ("shapiro_wilk", {"calibration": "deep", "n_resamples": 199}, {}),
    ("shapiro_wilk", {"dependence": "serial"}, {}),
    ("shapiro_wilk", {"dependence": "groups"}, {"groups": GROUPS}),
    ("shapiro_wilk", {"n_resamples": 19}, {"covariates": TIME}),
    ("multivariate omnibus", {"n_resamples": 19}, {}),
]


def estimators():
    """Return fitted estimators, each with its summary and its image of `TABLE`."""
    S, G, cheap = sk.NormalitySelector, sk.Gaussianizer, {"n_resamples": 199}
    fitted = [
        *(sk.get_test(name, **cheap).fit(TABLE) for name in sk.available_tests()),
        sk.OmnibusTest().fit(TABLE),
        sk.OmnibusTest(["stein", sk.ZeroBiasTest(a=3)], **cheap).fit(TABLE),
        sk.ShapiroWilkTest(calibration="deep", **cheap).fit(TABLE),
        S().fit(TABLE),
        S(keep="all").fit(MIXED),
        S(by_class=True, keep="all").fit(MIXED, GROUPS % 2),
        S(dependence="serial", keep="all").fit(np.cumsum(MIXED, axis=0) % 7),
        S(dependence="groups", keep="all").fit(TABLE, groups=GROUPS),
        S(keep="all").fit(MIXED, covariates=TIME),
        S(censoring="left", keep="all").fit(CENSORED),
        S(censoring="left", by_class=True, keep="all").fit(CENSORED, GROUPS % 2),
        S(dependence="panel", keep="all").fit(MIXED, groups=GROUPS),
        S(purpose="mean", min_effect=0.1, keep="all").fit(MIXED),
        S(keep="all").fit(FAULTY),
        S(by_class=True, keep="all").fit(FAULTY, GROUPS % 2),
        S(by_class=True, keep="all").fit(
            MIXED * (1 + 5 * (TIME < 9))[:, None], TIME < 9
        ),
        S(by_class=True, keep="all").fit(MIXED, GROUPS % 2, covariates=TIME),
        S(keep="all").fit(MIXED * TIME[:, None], covariates=TIME),
        sk.ShapiroWilkTest(censoring="left").fit(CENSORED),
        sk.ShapiroWilkTest(dependence="panel").fit(MIXED, groups=GROUPS),
        G(S(censoring="left")).fit(CENSORED),
        G(S(by_class=True)).fit(MIXED, GROUPS % 2),
        *(G(scale=scale).fit(TABLE) for scale in ("transformed", "all", "original")),
        *(G(method=method).fit(TABLE) for method in ("yeo-johnson", "quantile")),
        G(clip=True).fit(TABLE),
    ]
    stored = [(one, one.summary(), one.transform(TABLE)) for one in fitted]
    checks = residual_checks()
    joint = [
        *(
            multivariate.get_test(name, **cheap).fit(MIXED)
            for name in multivariate.available_tests()
        ),
        multivariate.get_test("omnibus", by_class=True, **cheap).fit(MIXED, GROUPS % 2),
    ]
    return stored, checks, joint


def residual_checks():
    """Return a check of each kind of model that has a null distribution of its own."""
    import pandas as pd
    import statsmodels.api as sm

    X, y = TIME[:, None], TABLE[:, 1] + TIME / 30
    skewed, counts = np.exp(TIME / 30 + MIXED[:, 2]), np.rint(4 * MIXED[:, 1])
    mixed = sm.MixedLM(MIXED[:, 1] + np.cos(GROUPS), sm.add_constant(X), GROUPS).fit()
    fits = [
        (LinearRegression(), y),
        (Ridge(), y),
        (LinearRegression(), skewed),
        (LinearRegression(), MIXED[:, :2]),
        (PoissonRegressor(), counts),
    ]
    labelled = pd.Series(MIXED[:, 0] + TIME, [f"row {i}" for i in range(60)])
    design, fan = sm.add_constant(X), TIME**2 * Q[ORDER]
    return [
        *(
            sk.check_residuals(model.fit(X, target), X, target)
            for model, target in fits
        ),
        sk.check_residuals(sm.tsa.ARIMA(MIXED[:, 1], order=(1, 0, 0)).fit()),
        sk.check_residuals(mixed),
        sk.check_residuals(mixed, effects="random"),
        sk.check_residuals(sm.OLS(labelled, design).fit()),
        sk.check_residuals(sm.OLS(fan, design).fit()),
        sk.check_residuals(sm.OLS(fan, design).fit(cov_type="HC3")),
        sk.check_residuals(sm.OLS(TIME**2 / 99 + Q[ORDER], design).fit()),
        sk.check_residuals(sm.OLS(fan, np.eye(3)[GROUPS // 4]).fit()),
        sk.check_residuals(sm.OLS(y, np.ones(60)).fit()),
        sk.check_residuals(sm.Poisson(counts * (GROUPS % 2), design).fit(disp=0)),
        sk.check_residuals(sm.OLS(TIME * Q[ORDER], np.c_[design, Q[ORDER] + y]).fit()),
        sk.check_predictions(y, TIME / 20, y_std=1 + TIME / 60, X=X),
        sk.check_residuals(Ridge(), X, y, cv=3),
    ]


def fill_cache(folder):
    """Return the p-values of the calls in `CACHED`."""
    pvalues = []
    for name, params, given in CACHED:
        if name.startswith("multivariate"):
            test = multivariate.get_test(name.split()[1], memory=folder, **params)
            pvalues.append(test.fit(MIXED).pvalue_)
        else:
            test = sk.get_test(name, memory=folder, **params)
            pvalues.append(test.fit(TABLE[:, :2], **given).pvalues_)
    return pvalues


def build(checks, joint):
    cheap = {"n_resamples": 199}
    test = sk.ZeroBiasTest(**cheap).fit(TABLE)
    selector = sk.NormalitySelector(test).fit(TABLE)
    far = test.null_distribution(60)
    far.pvalue(50.0)  # makes it fit its tail, which is then pickled too
    study = power.power_study(test, "t(5)", [20, 30], n_trials=50)
    displays = [
        plot.CoverageDisplay.from_estimator(checks[-1]),
        plot.NullDistributionDisplay.from_estimator(test),
        plot.PowerDisplay.from_study(study),
        plot.QQDisplay.from_sample(TABLE[:, 1]),
        plot.QQDisplay.from_sample(CENSORED[:, 1], censoring="left"),
        plot.ScreeningDisplay.from_estimator(selector),
        plot.ZeroBiasDisplay.from_sample(TABLE[:, 1]),
        plot.DistributionDisplay.from_estimator(sk.Gaussianizer().fit(MIXED), MIXED),
        plot.MahalanobisDisplay.from_estimator(joint[0], MIXED),
        plot.ResidualDisplay.from_estimator(checks[2]),
    ]
    for display in [*displays, displays[-1].qq]:  # figures are matplotlib's to keep
        for name in [name for name in vars(display) if name.endswith("_")]:
            delattr(display, name)
    distance = sk.zero_bias_distance(TABLE[:, 1])
    warned = [getattr(sk, name)("text") for name in sk.exceptions.__all__]
    return {
        "tests": [sk.get_test(name, **cheap) for name in sk.available_tests()],
        "pickers": [sk.make_normality_selector(test=test, min_effect=0.2)],
        "scorers": [sk.make_residual_scorer(test)],
        "values": [
            sk.normality_test(Q, test),
            sk.normality_test(TABLE, test),
            distance,
            distance.confidence_interval(),
            *warned,
        ],
        "summaries": [selector.summary()],
        "nulls": [
            far,
            sk.SteinTest(calibration="limit").null_distribution(60),
            sk.ZeroBiasTest(calibration="limit").null_distribution(60),
            sk.SelfSimilarityTest(calibration="limit", **cheap).null_distribution(60),
            calibration.SimulatedNull(Q, "both"),
            sk.OmnibusTest().null_distribution(61),
            sk.SkewnessTest().null_distribution(60),
            sk.SteinTest(calibration="deep", **cheap).null_distribution(12),
            sk.ShapiroWilkTest(**cheap).null_distribution(130),
            sk.JarqueBeraTest(**cheap).null_distribution(300_000),
        ],
        "laws": [
            calibration.WeightedChiSquare([2, 1]),
            power.get_alternative("mixture(0.1, 5, 1)"),
        ],
        "displays": displays,
        "checks": checks,
        "joint": joint,
        "reports": [sk.report(MIXED), sk.report(checks[2])],
        "maps": [
            sk.Gaussianizer(method=method).fit(np.c_[1 / (4 - Q), np.exp(Q)])
            for method in ("auto", "box-cox", "yeo-johnson", "quantile")
        ],
        "functions": [
            getattr(module, name)
            for module in (sk, calibration, multivariate, plot, power)
            for name in module.__all__
        ],
    }


def signatures():
    """Return every public function and method, with its parameters and defaults."""
    by_name = {}
    for module in (sk, calibration, multivariate, onnx, plot, power, testing):
        for name in module.__all__:
            owner = getattr(module, name)
            methods = [m for m in dir(owner) if inspect.isclass(owner) and m[0] != "_"]
            for member in ["", *methods]:
                value = getattr(owner, member) if member else owner
                try:
                    parameters = inspect.signature(value).parameters.values()
                except (TypeError, ValueError):
                    parameters = []
                is_ours = "sknormality" in str(getattr(value, "__module__", ""))
                if is_ours or isinstance(value, property):
                    by_name[f"{module.__name__}.{name}.{member}".rstrip(".")] = (
                        " ".join(
                            f"{'*' * (p.kind == p.KEYWORD_ONLY)}{p.name}"
                            + f"={p.default!r}" * (p.default is not p.empty)
                            for p in parameters
                        )
                    )
    return by_name


def use_scorer(scorer):
    x = np.cos(np.arange(60))[:, None]
    return scorer(LinearRegression().fit(x, Q + Q**2 / 9), x, Q + Q**2 / 9)


def use_maps(gaussianizer):
    """Far beyond the training range, both ways."""
    X = np.tile(np.linspace(-12, 12, 49)[:, None], 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.ExtrapolationWarning)
        return [gaussianizer.transform(X), gaussianizer.inverse_transform(X)]


USES = {
    "tests": lambda test: test.fit(TABLE).statistics_[0],
    "pickers": lambda picker: picker(TABLE),
    "scorers": use_scorer,
    "values": lambda value: f"{type(value).__name__} {value}",
    "summaries": lambda summary: summary + summary._repr_html_(),
    "nulls": lambda null: [
        null.quantile(PROBABILITIES),
        null.pvalue(null.quantile(PROBABILITIES)),
    ],
    "laws": lambda distribution: distribution.logsf([0.5, 3.0]),
    "displays": lambda display: type(display.plot().figure_).__name__,
    "checks": lambda check: f"{check.summary()} {check.residuals_.round(6).tolist()}",
    "joint": lambda test: f"{test.summary()} {test.pvalue_} {test.outlying_rows_}",
    "reports": lambda report: repr(report) + report._repr_html_(),
    "maps": use_maps,
    "functions": lambda function: function.__name__,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := Path(sys.argv[1])).mkdir()  # what a release wrote is never replaced
    stored, *others = estimators()
    objects = pickle.dumps(build(*others))
    outcomes = {
        kind: [np.asarray(USES[kind](item)).tolist() for item in items]
        for kind, items in pickle.loads(objects).items()
    }
    (folder / "estimators.pkl").write_bytes(pickle.dumps(stored))
    (folder / "objects.pkl").write_bytes(pickle.dumps((objects, outcomes)))
    for name in ("omnibus", "zero_bias", "self_similarity"):
        sk.get_test(name, n_resamples=19, memory=folder / "cache").null_distribution(60)
    pvalues = fill_cache(folder / "cache")
    (folder / "signatures.json").write_text(json.dumps(signatures(), indent=0) + "\n")
    (folder / "cached_pvalues.pkl").write_bytes(pickle.dumps(pvalues))
