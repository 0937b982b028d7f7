"""Gaussianizer beside scikit-learn's transformers, on held-out halves of real tables.

    python -m tools.studies.gaussianizer [--tuning]

It prints the figures of the manual in a few minutes, and needs the `benchmark` extra.
With `--tuning`, it uses the collections on which the rules were set.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import r2_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    PowerTransformer,
    QuantileTransformer,
    StandardScaler,
)

from sknormality import Gaussianizer, OutOfRangeWarning
from tools.real_tables import HELD_OUT, real_tables, tuning_packages

TRANSFORMERS = {
    "none": FunctionTransformer(),
    "`PowerTransformer`": PowerTransformer(),
    "`QuantileTransformer`": QuantileTransformer(output_distribution="normal"),
    '"auto"': Gaussianizer(),
    '"auto", with `clip=True`': Gaussianizer(clip=True),
    '"power"': Gaussianizer(method="power"),
    '"power", with `selector="all"`': Gaussianizer("all", method="power"),
    '"yeo-johnson"': Gaussianizer(method="yeo-johnson"),
}
N_TARGETS = 3  # columns of each table that are predicted from the others, in turn
LARGE, MIN_ROWS_FOR_A_MODEL = 200, 300


class Figures(NamedTuple):
    effect_sizes: np.ndarray
    #: R² of each regression, as `scores_of_models` lists them.
    scores: np.ndarray
    n_warnings: int


def effect_sizes(X):
    n = len(X)
    scores = stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    correlations = [np.corrcoef(np.sort(x), scores)[0, 1] for x in X.T]
    return np.sqrt(1 - np.nan_to_num(correlations) ** 2)


def scores_of_models(transformer, X, seen, unseen, j):
    """Return the R² of four regressions of column j on the others.

    Three use the transformed features: ridge and neighbours with a power-transformed
    target, and ridge with the target as it is. The last transforms only the target.
    """
    (train, test), rest = np.array_split(X, 2), np.arange(X.shape[1]) != j

    def score(model, target):
        target.fit(train[:, [j]])
        y, y_new = (target.transform(one[:, [j]])[:, 0] for one in (train, test))
        model = make_pipeline(StandardScaler(), model).fit(seen[:, rest], y)
        # One wild prediction must not decide the mean.
        return max(r2_score(y_new, model.predict(unseen[:, rest])), -1)

    target = clone(transformer).fit(train[:, [j]])
    line = LinearRegression().fit(train[:, rest], target.transform(train[:, [j]]))
    predicted = target.inverse_transform(line.predict(test[:, rest]))
    return [
        score(Ridge(), PowerTransformer()),
        score(KNeighborsRegressor(), PowerTransformer()),
        score(Ridge(), FunctionTransformer()),
        r2_score(test[:, j], predicted) if np.isfinite(predicted).all() else -np.inf,
    ]


def count_warnings(fitted, test):
    """Return for how many columns `transform` warns."""
    count = 0
    for j in range(test.shape[1] * isinstance(fitted, Gaussianizer)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OutOfRangeWarning)
            fitted.subset(j).transform(test[:, [j]])
        count += any(one.category is OutOfRangeWarning for one in caught)
    return count


def study(transformer, tables):
    effects, scores, n_warnings = [], [], 0
    for X in tables:
        train, test = np.array_split(X, 2)
        fitted = clone(transformer).fit(train)
        seen, unseen = fitted.transform(train), fitted.transform(test)
        effects.extend(effect_sizes(unseen))
        n_warnings += count_warnings(fitted, test)
        if len(X) >= MIN_ROWS_FOR_A_MODEL:
            targets = range(X.shape[1] - N_TARGETS, X.shape[1])
            scores += [
                scores_of_models(transformer, X, seen, unseen, j) for j in targets
            ]
    return Figures(np.array(effects), np.array(scores), n_warnings)


def compare(tables):
    rows = {name: study(one, tables) for name, one in TRANSFORMERS.items()}
    untouched, usual = rows["none"], rows["`PowerTransformer`"]
    is_large = np.concatenate([[len(X) >= LARGE] * X.shape[1] for X in tables])
    print(
        f"{len(tables)} tables, {is_large.size} columns ({is_large.sum()} from {LARGE} "
        f"rows), {len(usual.scores)} regressions\n"
        f"| transform | effect size | worse by 0.05 | from {LARGE} rows | ridge "
        "| neighbours | ridge, raw target | failed targets | warns |"
    )
    for name, (effects, scores, n_warnings) in rows.items():
        is_worse = effects > usual.effect_sizes + 0.05
        means = " | ".join(f"{one:.3f}" for one in scores[:, :3].mean(axis=0))
        n_failed = np.sum(scores[:, 3] < untouched.scores[:, 3] - 0.5)
        print(
            f"| {name} | {effects.mean():.3f} | {is_worse.mean():.1%} "
            f"| {is_worse[is_large].mean():.1%} | {means} | {n_failed} "
            f"| {n_warnings / effects.size:.1%} |"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    packages = tuning_packages() if "--tuning" in sys.argv else HELD_OUT
    compare([X for _, X in real_tables(packages)])
