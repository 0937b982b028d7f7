"""A smooth surface over rows, columns and normal scores: a Gaussian process."""

import numpy as np
from scipy import linalg, optimize

# The logs of an amplitude, of its growth along the scores, and of the correlation
# lengths in ln (n - d), ln d and the score; then its powers of n - d and of d.
STARTS = np.array([[-3, -2, 1, 0.8, 1, -0.5, 0], [-6, -3, 0.4, -0.8, 0.2, -1.2, 2.5]])
BOUNDS = [(-9, 1), (-7, 0), (-0.5, 2.5), (-2, 2), (-0.3, 2.5), (-2.5, 0), (-2, 5)]


class Surface:
    """Fitted to values of shape (shapes, scores), with NaN where they are not known.

    It is a sum of `layers`, each with its own settings, fitted by maximum likelihood.
    """

    def __init__(self, shapes, scores, values, covariances, layers=1):
        self.shapes, self.scores = np.array(shapes, dtype=float), scores
        self.known = np.flatnonzero(np.isfinite(values))
        self.values = values.ravel()[self.known]
        self.noise = linalg.block_diag(*covariances)[np.ix_(self.known, self.known)]
        start, bounds = STARTS[:layers].ravel(), BOUNDS * layers
        best = optimize.minimize(self._misfit, start, bounds=bounds, tol=1e-4)
        self.settings, self.weights = best.x.reshape(layers, -1), np.zeros(values.shape)
        self.weights.flat[self.known] = linalg.cho_solve(
            self._factor(self.settings), self.values
        )

    def __call__(self, n, d, scores):
        kernels = (self._kernels(s, np.array([[n, d]]), scores) for s in self.settings)
        return sum(across[0] @ self.weights @ along.T for across, along in kernels)

    def _kernels(self, settings, shapes, scores):
        amplitude, growth, *lengths, length = np.exp(settings[:5])

        def coordinates(shapes):
            n, d = shapes.T
            logs = np.c_[np.log((n - d) / 50), np.log(d / 8)]
            return logs / lengths, amplitude * np.exp(logs @ settings[5:])

        (a, size_a), (b, size_b) = coordinates(shapes), coordinates(self.shapes)
        across = _matern(np.linalg.norm(a[:, None] - b, axis=2))
        along = _matern(np.abs(scores[:, None] - self.scores) / length)
        along *= np.outer(1 + growth * scores**2, 1 + growth * self.scores**2)
        return across * np.outer(size_a, size_b), along

    def _factor(self, settings):
        prior = sum(
            np.kron(*self._kernels(layer, self.shapes, self.scores))
            for layer in settings.reshape(-1, len(BOUNDS))
        )
        if self.known.size < len(prior):
            prior = prior[np.ix_(self.known, self.known)]
        prior += self.noise
        return linalg.cho_factor(prior.T, overwrite_a=True, check_finite=False)

    def _misfit(self, settings):
        factor = self._factor(settings)
        squares = self.values @ linalg.cho_solve(
            factor, self.values, check_finite=False
        )
        return squares / 2 + np.log(factor[0].diagonal()).sum()


def _matern(distance):
    t = np.sqrt(5) * distance
    return (1 + t + t * t / 3) * np.exp(-t)
