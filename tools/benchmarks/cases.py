"""The work that `table` and `release` time.

Imports of sknormality wait until a case is built, since `release` runs two versions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats


class Case(NamedTuple):
    """Some work, and the nearest that other libraries come to it, by their names."""

    run: Callable
    others: dict = {}  # noqa: RUF012 (never changed)


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def selector(X, *y, given=None, **parameters):
    from sknormality import NormalitySelector

    if not hasattr(NormalitySelector(), "diagnose"):  # an earlier release always does
        parameters.pop("diagnose", None)
    return lambda: NormalitySelector(**parameters).fit(X, *y, **(given or {}))


def pingouin_normality(frame):
    import pingouin

    return pingouin.normality(frame)


def screening(X, **parameters):
    return Case(
        selector(X, **parameters),
        {
            "SciPy": lambda: stats.shapiro(X, axis=0),
            "pingouin": lambda: pingouin_normality(pd.DataFrame(X)),
        },
    )


def one_sample(n):
    from sknormality import normality_test

    x = normal(n)
    return Case(lambda: normality_test(x), {"SciPy": lambda: stats.shapiro(x)})


def shapiro_wilk(k):
    from sknormality import normality_test

    X = normal(1100, k)
    return Case(lambda: normality_test(X, "shapiro_wilk"), screening(X).others)


def skewed_regression(n):
    import statsmodels.api as sm

    from sknormality import check_residuals

    values = normal(n, 6)
    X = np.exp(1.5 * values[:, 1:])
    result = sm.OLS(X.sum(axis=1) + values[:, 0], sm.add_constant(X)).fit()
    return Case(
        lambda: check_residuals(result), {"SciPy": lambda: stats.shapiro(result.resid)}
    )


def regression(n, is_faulty):
    """A faulty model's target needs a logarithm, so that remedies are tried."""
    import statsmodels.api as sm

    from sknormality import check_residuals

    values = normal(n, 6)
    y = values.sum(axis=1)
    result = sm.OLS(
        np.exp(y / 4) if is_faulty else y, sm.add_constant(values[:, 1:])
    ).fit()
    return Case(lambda: check_residuals(result))


def with_covariates(X):
    return Case(
        selector(
            X, given={"covariates": np.random.default_rng(1).normal(size=(len(X), 3))}
        )
    )


def by_class(k):
    X, y = np.exp(normal(72, k)), np.arange(72) % 3
    return Case(
        selector(X, y, by_class=True),
        {"SciPy": lambda: [stats.shapiro(X[y == i], axis=0) for i in range(3)]},
    )


def with_a_factor(k):
    factor = (np.arange(72) % 3).astype(str)
    return Case(selector(np.exp(normal(72, k)), given={"covariates": factor}))


def series(n, k, dependence):
    """Half of the columns are normal. A panel has 8 rows for each subject."""
    subjects = np.arange(n) // 8
    pairs = zip(np.linspace(0.3, 0.8, k), normal(n, k).T, strict=True)
    X = np.transpose([signal.lfilter([1], [1, -phi], x) for phi, x in pairs])
    if dependence == "panel":
        X += np.random.default_rng(1).normal(size=(n // 8, k))[subjects]
    X /= X.std(axis=0)
    X[:, 1::2] = np.exp(X[:, 1::2] / 2)
    given = {"groups": subjects} if dependence == "panel" else None
    return Case(selector(X, dependence=dependence, given=given))


def censored(n, k):
    X = normal(n, k)
    X[:, 1::2] = np.exp(X[:, 1::2] / 2)
    limits = np.diag(np.quantile(X, np.linspace(0.05, 0.6, k), axis=0))
    return Case(selector(np.maximum(X, limits), censoring="left"))


def breast_cancer_report(copies):
    from sklearn.datasets import load_breast_cancer

    from sknormality import report

    X = load_breast_cancer(as_frame=True).data
    if copies > 1:
        X = pd.concat([X] * copies, ignore_index=True)
    return Case(lambda: report(X))


def real_tables(copies, **parameters):
    from tools.real_tables import ordinary_tables

    frames = ordinary_tables(100) * copies
    numbers = [frame.select_dtypes("number") for frame in frames]
    fits = [selector(frame, **parameters) for frame in frames]
    return Case(
        lambda: [fit() for fit in fits],
        {"pingouin": lambda: list(map(pingouin_normality, numbers))},
    )


def gaussianizer(k):
    from sklearn.preprocessing import PowerTransformer

    from sknormality import Gaussianizer

    X = np.exp(normal(1000, k))
    return Case(
        lambda: Gaussianizer().fit(X),
        {"PowerTransformer": lambda: PowerTransformer().fit(X)},
    )


def transforming(n, k, repeats, as_frame=False):
    """The columns are skewed, long-tailed, bimodal and normal, in turn."""
    from sknormality import Gaussianizer

    X = normal(1000 + n, k)
    X[:, ::4], X[:, 1::4] = np.exp(X[:, ::4]), np.sinh(X[:, 1::4])
    X[:, 2::4] += 2 * np.sign(X[:, 2::4])
    X = pd.DataFrame(X).add_prefix("x") if as_frame else X
    fitted, new = Gaussianizer().fit(X[:1000]), X[1000:]
    return Case(lambda: [fitted.transform(new) for _ in range(repeats)])


def many_classes(n, **parameters):
    X, y = normal(n, 10), np.arange(n) % (n // 20)
    classes = X[np.argsort(y, kind="stable")].reshape(-1, 20, 10)
    return Case(
        selector(X, y, by_class=True, **parameters),
        {"SciPy": lambda: [stats.shapiro(one, axis=0) for one in classes]},
    )


def gaussianizer_by_class(k):
    from sknormality import Gaussianizer, NormalitySelector

    y = np.arange(210) % 6
    X = np.exp(normal(210, k) + np.random.default_rng(1).normal(size=(6, k))[y] / 2)
    return Case(lambda: Gaussianizer(NormalitySelector(by_class=True)).fit(X, y))


def many_dummies(n):
    import statsmodels.api as sm

    from sknormality import check_residuals

    classes = np.random.default_rng(1).integers(0, 301, n)
    dummies = classes[:, None] == np.arange(1, 301)
    result = sm.OLS(normal(n) + classes % 7, sm.add_constant(dummies * 1.0)).fit()
    return Case(lambda: check_residuals(result))


def joint_normality(n):
    import pingouin

    from sknormality.multivariate import MultivariateOmnibusTest

    X = normal(n, 10)
    return Case(
        lambda: MultivariateOmnibusTest().fit(X),
        {"pingouin": lambda: pingouin.multivariate_normality(X)},
    )


#: Each takes a factor by which to grow its data.
CASES = {
    "one sample of 200": lambda size: one_sample(200 * size),
    "1,100 x 2,000 Shapiro-Wilk": lambda size: shapiro_wilk(2000 * size),
    "100 real tables": real_tables,
    "100 real tables, flags only": lambda size: real_tables(size, diagnose=False),
    "1,100 x 2,000 lognormal": lambda size: screening(
        np.exp(normal(1100, 2000 * size))
    ),
    "1,100 x 2,000 lognormal, flags only": lambda size: screening(
        np.exp(normal(1100, 2000 * size)), diagnose=False
    ),
    "1,100 x 2,000 Shapiro-Wilk, flags only": lambda size: screening(
        normal(1100, 2000 * size), test="shapiro_wilk", diagnose=False
    ),
    "1,000 classes": lambda size: many_classes(20_000 * size),
    "1,000 classes, Shapiro-Wilk, flags only": lambda size: many_classes(
        20_000 * size, test="shapiro_wilk", diagnose=False
    ),
    "1,100 x 2,000 normal": lambda size: screening(normal(1100, 2000 * size)),
    "1,100 x 2,000 rounded": lambda size: screening(
        (5 * normal(1100, 2000 * size)).round()
    ),
    "72 x 12,000 skewed": lambda size: screening(np.exp(normal(72, 12_000 * size))),
    "72 x 12,000 by 3 classes": lambda size: by_class(12_000 * size),
    "72 x 12,000 with a factor": lambda size: with_a_factor(12_000 * size),
    "2,000 x 20 serial": lambda size: series(2000, 20 * size, "serial"),
    "2,000 x 20 panel": lambda size: series(2000, 20 * size, "panel"),
    "1,500 x 40 censored": lambda size: censored(1500, 40 * size),
    "OLS, 700 rows": lambda size: skewed_regression(700 * size),
    "OLS, 15,000 rows": lambda size: skewed_regression(15_000 * size),
    "OLS, 900 rows, correct": lambda size: regression(900 * size, False),
    "OLS, 900 rows, faulty": lambda size: regression(900 * size, True),
    "OLS, 20,000 rows, correct": lambda size: regression(20_000 * size, False),
    "OLS, 20,000 rows, faulty": lambda size: regression(20_000 * size, True),
    "OLS, 300 dummies": lambda size: many_dummies(5000 * size),
    "1,100 x 2,000 with covariates": lambda size: with_covariates(
        normal(1100, 2000 * size)
    ),
    "72 x 12,000 with covariates": lambda size: with_covariates(
        np.exp(normal(72, 12_000 * size))
    ),
    "report of breast cancer": breast_cancer_report,
    "Gaussianizer, 1,000 x 100": lambda size: gaussianizer(100 * size),
    "Gaussianizer by 6 classes": lambda size: gaussianizer_by_class(300 * size),
    "transform, 1 x 32, 200 times": lambda size: transforming(1, 32 * size, 200),
    "transform, 1 x 1, 500 times": lambda size: transforming(1, size, 500),
    "transform, a frame's row, 100 times": lambda size: transforming(
        1, 32 * size, 100, as_frame=True
    ),
    "transform, 1,000 x 32, 20 times": lambda size: transforming(1000 * size, 32, 20),
    "transform, 100,000 x 32": lambda size: transforming(100_000 * size, 32, 1),
    "joint normality, 500 x 10": lambda size: joint_normality(500 * size),
}
