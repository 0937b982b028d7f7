"""The type I error rate and the power of `check_residuals`, for each kind of model.

    python -m tools.studies.models [trials] [word ...]

It prints the figures of docs/kinds-of-data/models.md, in about ten minutes.
"""

import sys
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy import signal
from sklearn.linear_model import GammaRegressor, PoissonRegressor

from sknormality import OmnibusTest, check_residuals

F = sm.families
LOG = F.links.Log()


def design(r, n):
    """Return X with its intercept, and means from about 1 to 7."""
    X = sm.add_constant(r.uniform(-1, 1, (n, 2)))
    return X, np.exp(X @ [1, 0.6, -0.4])


def glm(family, draw):
    def fit(r, n):
        X, mu = design(r, n)
        return sm.GLM(draw(r, mu), X, family()).fit()

    return fit


def counts(model, draw, **params):
    def fit(r, n):
        X, mu = design(r, n)
        y = draw(r, mu)
        rows = y >= ("Truncated" in model.__name__)
        return model(y[rows], X[rows], **params).fit(disp=0, maxiter=100)

    return fit


def scikit_learn(model, draw):
    def fit(r, n):
        X, mu = design(r, n)
        return model(alpha=0).fit(X[:, 1:], y := draw(r, mu)), X[:, 1:], y

    return fit


def poisson(r, mu):
    return r.poisson(mu)


def overdispersed(r, mu):
    return r.poisson(mu * r.gamma(2, 1 / 2, mu.size))


def extra_zeros(r, mu):
    return r.poisson(2 * mu) * (r.random(mu.size) > 0.2)


def gamma(r, mu):
    return mu * r.gamma(1.5, 1 / 1.5, mu.size)


def trials(r, mu):
    sizes = r.integers(2, 20, mu.size)
    return np.c_[(k := r.binomial(sizes, mu / (3 + mu))), sizes - k]


def generalised(r, n):
    X, sigma = design(np.random.default_rng(0), n)[0], 0.8 ** abs(np.c_[:n] - np.r_[:n])
    y = X.sum(axis=1) + np.linalg.cholesky(sigma) @ r.normal(size=n)
    return sm.GLS(y, X, sigma).fit()


def series(r, n, phi):
    return 100 + signal.lfilter([1], [1, -phi], r.normal(size=n + 300))[300:]


def autocorrelated(r, n):
    X = design(r, n)[0]
    return sm.GLSAR(X.sum(axis=1) + series(r, n, 0.7), X, 1).iterative_fit(5)


def walk(r, n):
    y = np.where(r.random(n) < 0.1, np.nan, series(r, n, 1))
    return sm.tsa.SARIMAX(y, order=(0, 1, 0), use_exact_diffuse=True).fit(disp=0)


def smoothing(r, n):
    y = np.exp(3 + 0.03 * np.arange(n) + 0.1 * r.normal(size=n))
    return sm.tsa.ExponentialSmoothing(y, trend="add", use_boxcox=0.0).fit()


def mixed(r, n, is_even=True, slope=False, errors="normal", effects="normal"):
    shares = np.ones(n // 5) if is_even else np.geomspace(1, 30, n // 5)
    groups = np.r_[: n // 5, r.choice(n // 5, n - n // 5, p=shares / shares.sum())]
    groups = np.arange(n) // 5 if is_even else groups
    X = design(r, n)[0]
    Z = X[:, : 1 + slope]
    u = getattr(r, effects)(size=(n // 5, Z.shape[1]))
    y = X.sum(axis=1) + np.sum(Z * u[groups], axis=1) + getattr(r, errors)(size=n)
    return sm.MixedLM(y, X, groups, Z).fit(method=["bfgs", "powell"])


RIGHT = {
    "GLS": generalised,
    "GLSAR": autocorrelated,
    "random walk with gaps": walk,
    "AR(1), 0.98": lambda r, n: sm.tsa.ARIMA(series(r, n, 0.98), order=(1, 0, 0)).fit(),
    "RecursiveLS": lambda r, n: sm.RecursiveLS(r.normal(size=n), design(r, n)[0]).fit(),
    "smoothing, Box-Cox": smoothing,
    "GLM, Poisson": glm(F.Poisson, poisson),
    "GLM, Poisson, small means": glm(F.Poisson, lambda r, mu: r.poisson(mu / 5)),
    "GLM, negative binomial": glm(
        partial(F.NegativeBinomial, alpha=0.5), overdispersed
    ),
    "GLM, binomial": glm(F.Binomial, trials),
    "GLM, gamma": glm(partial(F.Gamma, LOG), gamma),
    "GLM, inverse Gaussian": glm(
        partial(F.InverseGaussian, LOG), lambda r, mu: r.wald(mu, 8)
    ),
    "NegativeBinomial": counts(sm.NegativeBinomial, overdispersed),
    "GeneralizedPoisson": counts(sm.GeneralizedPoisson, poisson),
    "ZeroInflatedPoisson": counts(sm.ZeroInflatedPoisson, extra_zeros),
    "TruncatedLFPoisson": counts(sm.TruncatedLFPoisson, poisson),
    "HurdleCountModel": counts(sm.HurdleCountModel, poisson),
    "PoissonRegressor": scikit_learn(PoissonRegressor, poisson),
    "GammaRegressor": scikit_learn(GammaRegressor, gamma),
    "MixedLM": mixed,
    "MixedLM, uneven": partial(mixed, is_even=False),
    "MixedLM, uneven, slopes": partial(mixed, is_even=False, slope=True),
}
WRONG = {
    "wrong: overdispersed as Poisson": glm(
        F.Poisson, lambda r, mu: r.poisson(mu * r.exponential(size=mu.size))
    ),
    "wrong: mildly overdispersed": glm(F.Poisson, overdispersed),
    "wrong: extra zeros as Poisson": glm(F.Poisson, extra_zeros),
    "wrong: lognormal as gamma": glm(
        partial(F.Gamma, LOG), lambda r, mu: r.lognormal(np.log(mu))
    ),
    "wrong: MixedLM, exponential errors": partial(mixed, errors="exponential"),
    "wrong: MixedLM, exponential effects": partial(mixed, effects="exponential"),
}


def rates(name, n, count, seed=0):
    """Return the shares rejected, noted for dispersion, and with effects rejected."""
    rng, outcomes = np.random.default_rng(seed), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for trial in range(count):
            fitted = (RIGHT | WRONG)[name](rng, n)
            test = OmnibusTest(ties="jitter", random_state=trial)
            if "Mixed" in name:  # each fit has a null of its own
                test.n_resamples = 399
            elif "GLS" in name:
                test.n_resamples, test.random_state = (
                    (9999, 0) if name == "GLS" else (399, trial)
                )
            check = partial(
                check_residuals,
                *(fitted if type(fitted) is tuple else [fitted]),
                test=test,
            )
            errors = check()
            effects = check(effects="random") if "Mixed" in name else None
            is_noted = "dispersion" in errors.summary()
            outcomes.append(
                [
                    errors.non_normal_[0],
                    is_noted,
                    effects.pvalues_[0] <= 0.05 if effects else np.nan,
                ]
            )
    return np.mean(outcomes, axis=0)


if __name__ == "__main__":
    count, *words = sys.argv[1:] or [1000]
    cases = [
        (name, n)
        for name in RIGHT | WRONG
        for n in (50, 200)
        if any(word in name for word in words or [""])
    ]
    print(f"{'in %':42}rejected, dispersion noted, effects rejected")
    all_rates = Parallel(-1, return_as="generator")(
        delayed(rates)(*case, int(count), seed) for seed, case in enumerate(cases)
    )
    for (name, n), row in zip(cases, all_rates, strict=True):
        print(f"{name:36}n={n:<4}", *(f"{100 * x:6.1f}" for x in row), flush=True)
