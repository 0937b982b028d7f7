"""Fit each null as a smooth departure from theory, to the samples at all shapes."""

import numpy as np
from scipy import stats
from scipy.special import log_ndtr, ndtr

from tools.multivariate_tables import theory
from tools.multivariate_tables.plan import TESTS
from tools.multivariate_tables.quantiles import Tail
from tools.multivariate_tables.surface import Surface

UPPER = np.array([-2.3, -1.2, 0, 1, 1.65, 2.3, 3, 3.6, 4.2, 4.75])
BOTH = np.r_[-4.75, -4, -3, -2, -1, 0, 1, 2, 3, 4, 4.75]
JOINT = np.array([-2.3, -1, 0, 1, 1.65, 2.3, 3])
# In normal scores. No single value is trusted further.
ROUGHNESS = 0.004


def component(name, runs):
    """Return quantiles(n, d, scores). `runs` has the samples at each shape."""
    is_both = TESTS[name].tail == "both"
    scores = BOTH if is_both else UPPER

    def expected(n, d, scores):
        """Return theory's quantiles on a scale for heavy tails, and that scale."""
        low, centre, high, *theoretical = getattr(theory, name)(
            n, d, np.r_[-1, 0, 2, scores]
        )
        return np.arcsinh((theoretical - centre) / (high - low)), centre, high - low

    shapes = [shape for shape in runs if name in runs[shape]]
    values, covariances = [], []
    for shape in shapes:
        tail = Tail(runs[shape], name, 1)
        observed, covariance = tail.quantile(ndtr(-scores)), tail.covariance(scores)
        if is_both:
            lower, low = Tail(runs[shape], name, -1), scores < 0
            observed[low] = -lower.quantile(ndtr(scores[low]))
            covariance[np.ix_(low, low)] = lower.covariance(-scores[low])
        covariance += np.diag((ROUGHNESS * (1 + scores**2 / 4)) ** 2)
        prior, centre, width = expected(*shape, scores)
        observed = np.arcsinh((observed - centre) / width)
        slope = np.maximum(np.gradient(observed, scores), 1e-3)
        values.append(np.where(ndtr(-scores) >= tail.reach, observed - prior, np.nan))
        covariances.append(covariance * np.outer(slope, slope))
    # With many columns and few rows, theory is far rougher for the sums over pairs.
    layers = 2 if name in ("bhep", "henze_zirkler") else 1
    surface = Surface(shapes, scores, np.array(values), covariances, layers)

    def quantiles(n, d, scores):
        prior, centre, width = expected(n, d, scores)
        return centre + width * np.sinh(prior + surface(n, d, scores))

    return quantiles


def least_pvalue(parts, runs):
    """Return quantiles(n, d, scores) of -ln of the least p, as above.

    Ranks within a sample stand for the p-values, which leaves only the noise in how
    the parts overlap. Beyond the last score and the most rows, that overlap is kept.
    """

    def independent(scores):
        far = np.log(len(parts)) - log_ndtr(-scores)
        near = -np.expm1(log_ndtr(np.minimum(scores, 6)) / len(parts))
        return np.where(scores < 6, -np.log(near), far)

    shapes = [shape for shape in runs if set(parts) <= set(runs[shape])]
    values, covariances, p = [], [], ndtr(-JOINT)
    for shape in shapes:
        evidence = []
        for name in parts:
            below = (stats.rankdata(runs[shape][name]) - 0.5) / runs[shape][name].size
            sides = {"lower": below, "upper": 1 - below}
            sides["both"] = 2 * np.minimum(below, 1 - below)
            evidence.append(-np.log(sides[TESTS[name].tail]))
        size = evidence[0].size
        observed = np.quantile(np.max(evidence, axis=0), 1 - p, method="hazen")
        values.append(np.where(p * size > 25, observed - independent(JOINT), np.nan))
        # Some third of the binomial variance is left.
        relative = (1 / np.maximum.outer(p, p) - 1) / size / 3
        covariances.append(relative + np.diag(0.2 / (p * size) + 1e-5))
    surface = Surface(shapes, JOINT, np.array(values), covariances)
    most = max(n for n, _ in shapes)

    def quantiles(n, d, scores):
        overlap = surface(min(n, most), d, np.clip(scores, *JOINT[[0, -1]]))
        return independent(scores) + overlap

    return quantiles
