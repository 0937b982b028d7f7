"""From the samples at one shape to quantiles, with their errors."""

import numpy as np
from scipy.special import ndtr

from tools.multivariate_tables.sampling import FEWEST_PARTICLES, SMALLEST_P, START

# The variance of ln p that each level of splitting adds, times the particles.
LEVEL_NOISE = 3.0


class Tail:
    """The upper tail of `side` times a statistic."""

    def __init__(self, run, name, side):
        self.unweighted, key = side * run[name], f"{name} {side}"
        self.size = self.unweighted.size
        self.particles = max(START * self.size, FEWEST_PARTICLES)
        #: The chance at which direct counts hand over, and the least that is known.
        self.handover = self.reach = 10 / self.size
        if key in run:
            drawn = run.get(f"{key} cause", np.empty((2, 0)))
            weighted = np.hstack([run[key], drawn])
            order = np.argsort(-weighted[0])
            self.values, self.weights = weighted[:, order]
            self.is_cause = order >= run[key].shape[1]
            self.handover, self.reach = self.particles / self.size / 4, SMALLEST_P

    def chance(self, value):
        """Return the chance of a value at least as large."""
        counted = np.mean(self.unweighted >= value)
        if counted >= self.handover or self.reach == self.handover:
            return counted
        return self.weights[self.values >= value].sum()

    def quantile(self, p):
        """Return the values that are exceeded with the chances p."""
        quantiles = np.quantile(self.unweighted, 1 - p, method="weibull")
        if self.reach < self.handover:
            beyond = np.cumsum(self.weights) - self.weights / 2
            far = np.interp(p, beyond, self.values)
            quantiles = np.where(p < self.handover, far, quantiles)
        return quantiles

    def covariance(self, scores):
        """Return the covariance of the errors in these normal scores."""
        p = ndtr(-scores)
        larger = np.maximum.outer(p, p)
        relative = (1 / np.maximum(larger, self.handover) - 1) / self.size
        if self.reach < self.handover:
            levels = np.log(np.maximum(self.handover / larger, 1)) / np.log(4)
            relative += LEVEL_NOISE * levels / self.particles
            # What the drawn cause explains has only the error of its own weights.
            count = np.searchsorted(-self.values, -self.quantile(p))
            drawn = self.weights * self.is_cause
            mass, squares = (np.r_[0, np.cumsum(drawn**k)][count] for k in (1, 2))
            is_far = p < self.handover
            rest = np.clip(1 - is_far * mass / p, 0.1, 1)
            relative *= np.outer(rest, rest)
            relative += np.minimum.outer(squares, squares) * np.outer(*[is_far / p] * 2)
        slope = p * np.exp(scores**2 / 2) * np.sqrt(2 * np.pi)
        return relative * np.outer(slope, slope)
