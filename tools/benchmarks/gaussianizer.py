"""Gaussianizer beside scikit-learn's transformers, on held-out halves of real tables.

    python -m tools.benchmarks.gaussianizer [--released FOLDER] [R package ...]

FOLDER is a checkout of another version, whose Gaussianizer then gets a row too.
"""

import argparse
import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import (
    FunctionTransformer,
    PowerTransformer,
    QuantileTransformer,
)

from sknormality import Gaussianizer

N_TARGETS = 3  # columns of each table that are predicted from the others, in turn


def effect_sizes(X):
    n = len(X)
    scores = stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    correlations = [np.corrcoef(np.sort(x), scores)[0, 1] for x in X.T]
    return np.sqrt(1 - np.nan_to_num(correlations) ** 2)


def study(transformer, tables):
    """Return held-out effect sizes, and R² with it on the features and the target."""
    effects, neighbours, targets = [], [], []
    for X in tables:
        train, test = np.array_split(X, 2)
        fitted = clone(transformer).fit(train)
        seen, unseen = fitted.transform(train), fitted.transform(test)
        effects.extend(effect_sizes(unseen))
        for j in range(X.shape[1] - N_TARGETS, X.shape[1]):
            rest = np.arange(X.shape[1]) != j
            model = KNeighborsRegressor().fit(seen[:, rest], train[:, j])
            neighbours.append(r2_score(test[:, j], model.predict(unseen[:, rest])))

            target = clone(transformer).fit(train[:, [j]])
            line = LinearRegression().fit(
                train[:, rest], target.transform(train[:, [j]])
            )
            predicted = target.inverse_transform(line.predict(test[:, rest]))
            is_finite = np.isfinite(predicted).all()
            targets.append(r2_score(test[:, j], predicted) if is_finite else -np.inf)
    return np.array(effects), np.array(neighbours), np.array(targets)


def study_elsewhere(folder, tables):
    program = (
        f"import pickle, runpy, sys; m = runpy.run_path({__file__!r}); "
        "scores = m['study'](m['Gaussianizer'](), pickle.load(sys.stdin.buffer)); "
        "pickle.dump(scores, sys.stdout.buffer)"
    )
    output = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", program],
        input=pickle.dumps(tables),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": folder},
    )
    return pickle.loads(output)


def main():
    from tools.real_tables import PACKAGES, real_tables

    parser = argparse.ArgumentParser()
    parser.add_argument("packages", nargs="*", default=PACKAGES)
    parser.add_argument("--released")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = [X for _, X in real_tables(arguments.packages)]
    transformers = {
        "untouched": FunctionTransformer(),
        "PowerTransformer": PowerTransformer(),
        "QuantileTransformer": QuantileTransformer(output_distribution="normal"),
        "Gaussianizer": Gaussianizer(),
        'Gaussianizer(scale="all")': Gaussianizer(scale="all"),
        "Gaussianizer(clip=True)": Gaussianizer(clip=True),
    }
    rows = {name: study(one, tables) for name, one in transformers.items()}
    if arguments.released:
        rows["Gaussianizer, released"] = study_elsewhere(arguments.released, tables)

    baseline_effects, _, baseline_targets = rows["untouched"]
    print(
        f"{len(tables)} tables, {baseline_effects.size} columns, "
        f"{baseline_targets.size} regressions\n"
        f"{'':27}effect size  worse by 0.02  neighbours' R²  wrecked targets"
    )
    for name, (effects, neighbours, targets) in rows.items():
        print(
            f"{name:27}{effects.mean():11.3f}"
            f"{np.mean(effects > baseline_effects + 0.02):15.1%}"
            f"{neighbours.mean():16.3f}{np.sum(targets < baseline_targets - 0.5):17}"
        )


if __name__ == "__main__":
    main()
