"""Print the levels and power in docs/kinds-of-data/censoring.md.

python -m tools.studies.censoring [level] [jitter] [power]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy import stats
from sknormality._screening.judging.judge import judge
from sknormality._screening.judging.measure import measure_table

from sknormality import OmnibusTest, get_test
from sknormality._base.names import COLUMN_WISE
from sknormality._base.test import spec_of
from sknormality._input.containers.wrap import as_table
from sknormality._numerics.censoring import CensoredCounts, effect_against
from sknormality._numerics.normal import blom_scores
from sknormality.calibration._models.censored import CensoredNormals
from sknormality.power import get_alternative

#: The shares of the law that lie beyond the lower and the upper limit.
SHARES = [(0.1, 0), (0, 0.4), (0.7, 0), (0.2, 0.3)]
LAWS = ["exponential", "lognormal(1)", "gamma(4)", "gumbel", "weibull(2)", "t(3)"]
LAWS += ["t(5)", "laplace", "logistic", "uniform", "mixture(0.2, 3, 1)"]


def censored(law, n, trials, shares, seed=0):
    """Columns whose values beyond two fixed limits are held at them."""
    X = law.rvs(size=(n, trials), random_state=np.random.default_rng([seed, n]))
    return X.clip(law.ppf(shares[0]), law.isf(shares[1]))


def censored_by_rank(n, trials, shares, seed):
    """Normal columns that have the same counts at their limits, and so one null."""
    X = np.sort(np.random.default_rng([seed, n]).normal(size=(n, trials)), axis=0)
    low, high = (max(round(n * share) - 1, 0) for share in shares)
    return X.clip(X[low], X[-1 - high])


def side_of(shares):
    return "both" if all(shares) else "left" if shares[0] else "right"


def rejected(names, X, censoring):
    """Each test's share of rejections. The columns are measured once for them all."""
    measured = measure_table(spec_of(OmnibusTest(censoring=censoring)), as_table(X))
    is_tested = measured.status == "ok"
    z = np.array(
        [
            CensoredNormals(CensoredCounts(*piles)).from_normals(x[None])[0]
            for x, piles in zip(X.T[is_tested], measured.piles[is_tested], strict=True)
        ]
    )
    for name in names:
        procedure = spec_of(get_test(name, censoring=censoring))
        components = np.full((X.shape[1], procedure.statistic.n_components), np.nan)
        components[is_tested] = procedure.statistic.components(z)
        pvalues = judge(procedure, replace(measured, components=components)).pvalues
        yield 100 * np.mean(pvalues[is_tested] <= 0.05)


def level():
    for n, trials in [(20, 8000), (100, 6000), (1000, 3000)]:
        table = np.array(
            [
                list(
                    rejected(COLUMN_WISE, censored_by_rank(n, trials, s, i), side_of(s))
                )
                for i, s in enumerate(SHARES)
            ]
        )
        print(f"n={n}, {trials} samples for each of {SHARES}, and their mean")
        for name, row in zip(COLUMN_WISE, table.T, strict=True):
            print(f"  {name:26}", *row.round(1), f"{row.mean():6.2f}", flush=True)


def jitter():
    for n, trials in [(20, 4000), (100, 4000), (1000, 2000)]:
        for step in (0.1, 0.3):
            found = []
            for i, shares in enumerate(SHARES):
                X = step * np.round(censored(stats.norm, n, trials, shares, i) / step)
                test = OmnibusTest(ties="jitter", censoring=side_of(shares)).fit(X)
                found.append(100 * test.reject_[test.status_ == "ok"].mean())
            print(f"n={n}, step {step}:", *np.round(found, 1), flush=True)


def shapiro_francia(X, k):
    """The censored test of Royston, "A toolkit for testing for non-normality"."""
    scores = blom_scores(len(X))[k:]
    return np.array([effect_against(x[k:], scores) for x in np.sort(X.T)])


def power(trials=500):
    rows = []
    for n, share in [(n, share) for n in (30, 100) for share in (0.2, 0.5)]:
        k, rng = round(n * share), np.random.default_rng(n)
        critical = np.quantile(shapiro_francia(rng.normal(size=(n, 20_000)), k), 0.95)
        for law in LAWS:
            drawn = get_alternative(law).rvs(size=(n, trials), random_state=rng)
            for X in (np.sort(drawn, axis=0), np.sort(-drawn, axis=0)):
                ours = OmnibusTest(censoring="left").fit(np.maximum(X, X[k - 1]))
                rows.append(
                    [ours.reject_.mean(), np.mean(shapiro_francia(X, k) > critical)]
                )
    print("mean power, default and Shapiro-Francia:", 100 * np.mean(rows, axis=0))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Some columns were not tested")
    for part in (power, jitter, level):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
