"""Sample the statistics' nulls at one shape, far into their tails.

Direct simulation gives the body. Its most extreme samples start a run of splitting, as
in the library's `_tails/splitting.py`. Splitting can miss a cause that takes over
suddenly, so samples with one far row, or one close pair of rows, are cut out of both
and drawn on purpose, with exact weights.

The library's own formulas do the work, in single precision.
"""

import numpy as np
from scipy import stats

from sknormality._numerics.standardize import batches
from sknormality.calibration._distribution import SIDES
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.multivariate._machinery.pairs import squared_distances, sum_over_pairs

SMALLEST_P = 1e-6
START, FEWEST_PARTICLES, SWEEPS, ACCEPTANCE = 0.03, 120, 5, 0.4
RAREST = 5e-8
CAUSES = {
    ("skewness", 1): ["row"],
    ("kurtosis", 1): ["row"],
    ("bhep", 1): ["pair"],
    ("henze_zirkler", 1): ["pair"],
    ("omnibus", 1): ["row", "pair"],
}


def evaluate(functions, x):
    """Return each function of the whitened samples, for x of shape (batch, d, n)."""
    model, values = WhitenedNormals(x.shape[1]), []
    for rows in batches(len(x), x[0].size, 2**17):
        y = model.from_normals(x[rows])
        values.append([np.ravel(function(y)) for function in functions])
    return np.concatenate(values, axis=1, dtype=float)


class Cause:
    """A far row or a close pair: the leverage of one contrast, which is beta.

    It is so extreme that a sample is expected to have `rare` of them.
    """

    def __init__(self, kind, n, d, rare):
        self.is_row, self.n, self.d, self.rare = kind == "row", n, d, rare
        distribution = stats.beta(d / 2, (n - d - 1) / 2)
        self.n_contrasts = n if self.is_row else n * (n - 1) / 2
        self.leverage = distribution.isf if self.is_row else distribution.ppf
        self.bound = float(self.leverage(rare / self.n_contrasts))

    def count(self, y):
        if self.is_row:
            return (squared_distances(y) > self.bound * (self.n - 1)).sum(axis=1)
        return sum_over_pairs(lambda D, *_: 2 * self.n * self.bound > D, y) / 2

    def draw(self, rng, size):
        """Return samples that have the cause, and their weights."""
        n, span = self.n, np.log(self.rare / RAREST)
        depths = span * (np.arange(size) + rng.random(size)) / size
        expected = self.rare * np.exp(-depths)
        wanted = self.leverage(expected / self.n_contrasts)[:, None, None]
        u = np.eye(1, n)[0] - (1 / n if self.is_row else np.eye(1, n, 1)[0])
        u = (u / np.linalg.norm(u)).astype("f4")
        x = rng.standard_normal((size, self.d, n), dtype="f4")
        x = WhitenedNormals(self.d).from_normals(x).mT
        along = x @ u[:, None]
        now = np.sum(along.astype(float) ** 2, axis=1, keepdims=True) / n
        stretch = np.sqrt(wanted / (1 - wanted) * (1 - now) / now)
        x += ((stretch - 1) * along).astype("f4") * u
        return x, expected * span / size


def count(causes, x):
    """Count the far rows and close pairs in each sample of x, (batch, d, n)."""
    return evaluate([cause.count for cause in causes], x).sum(axis=0)


def split(score, causes, x, values, mass, rng):
    """Return values and weights that stand for the tail which the samples x fill."""
    size, step, weighted = len(x), 0.4, []
    level = values.min()
    # Windows on one long run of noise are far cheaper than new draws.
    noise = rng.standard_normal(x[0].size + 2**20, dtype="f4")
    noise = np.lib.stride_tricks.sliding_window_view(noise, x[0].size)
    seen = [values]
    while True:
        is_last = mass < SMALLEST_P
        level = min(np.quantile(seen, 0.75), np.sort(values)[-2])
        share = 0 if is_last else np.mean(np.array(seen) >= level)
        left = np.flatnonzero((values < level) | is_last)
        weights = np.full(left.size, mass * (1 - share) / left.size)
        if causes:
            weights *= count(causes, x[left]) == 0
        weighted.append([values[left], weights])
        if is_last:
            return np.concatenate(weighted, axis=1)
        copies = np.resize(rng.permutation(np.flatnonzero(values >= level)), size)
        x, values, mass, seen = x[copies], values[copies], mass * share, []
        for _ in range(SWEEPS):
            trial = noise[rng.integers(len(noise), size=size)].reshape(x.shape)
            # Whitening ignores the scale, so one product is enough to try the move.
            trial *= np.float32(step / np.sqrt(1 - step**2))
            trial += x
            [moved] = score(trial)
            kept = moved >= level
            x[kept] = trial[kept] * np.float32(np.sqrt(1 - step**2))
            values[kept] = moved[kept]
            step = min(step * np.exp(kept.mean() - ACCEPTANCE), 0.95)
            seen.append(values.copy())


def sample(statistics, followed, n, d, size, rare, rng):
    """Return simulated values by name, and weighted ones for each followed tail."""
    x = rng.standard_normal((size, d, n), dtype="f4")
    unweighted = evaluate([one.components for one in statistics.values()], x)
    results = dict(zip(statistics, unweighted, strict=True))
    for name in followed:
        function = statistics[name].components
        for side in SIDES[statistics[name].tail]:

            def score(x, side=side, function=function):
                return side * evaluate([function], x)

            causes = [Cause(kind, n, d, rare) for kind in CAUSES.get((name, side), ())]
            values = side * results[name]
            top = np.argsort(values)[-max(round(START * size), FEWEST_PARTICLES) :]
            key, mass, drawn = f"{name} {side}", top.size / size, []
            results[key] = split(score, causes, x[top], values[top], mass, rng)
            for cause in causes:
                samples, weights = cause.draw(rng, 3 * top.size)
                weights /= np.maximum(count(causes, samples), 1)
                drawn.append(np.r_[score(samples), [weights]])
                results[f"{key} cause"] = np.hstack(drawn)
    return results
