"""The multivariate statistics as their papers write them, with n by n matrices."""

import numpy as np
from scipy import linalg, special, stats


def whitened(X, scaled=True):
    centred = stats.zscore(X) if scaled else X - X.mean(axis=0)
    return centred @ linalg.inv(linalg.sqrtm(centred.T @ centred / len(X))).real


def _terms(X):
    Y = whitened(X)
    G = Y @ Y.T
    r = np.diag(G)
    D, P = (((Y[:, None] + sign * Y) ** 2).sum(axis=2) for sign in (-1, 1))
    return *Y.shape, r, G, D, P


def mardia_skewness(X):
    return np.mean(_terms(X)[3] ** 3)


def mardia_kurtosis(X):
    return np.mean(_terms(X)[2] ** 2)


def mori_rohatgi_szekely(X):
    _, _, r, G, _, _ = _terms(X)
    return np.mean(np.outer(r, r) * G)


def bhep(X, beta=1.0):
    (n, d, r, _, D, _), b = _terms(X), beta**2
    return (
        np.exp(-b * D / 2).sum() / n
        - 2 * (1 + b) ** (-d / 2) * np.exp(-b * r / (2 + 2 * b)).sum()
        + n * (1 + 2 * b) ** (-d / 2)
    )


def henze_zirkler(X):
    n, d = X.shape
    return bhep(X, (n * (2 * d + 1) / 4) ** (1 / (d + 4)) / np.sqrt(2))


def energy(X):
    n, d, r, _, D, _ = _terms(X)
    h, shrink = special.gamma((d + 1) / 2) / special.gamma(d / 2), (n - 1) / n
    singles = special.hyp1f1(-0.5, d / 2, -r * shrink / 2).sum()
    return 2 * np.sqrt(2) * h * singles - 2 * n * h - np.sqrt(D * shrink).sum() / n


def harmonic_oscillator(X, a=2.0):
    (n, d, r, _, D, _), c = _terms(X), 2 * a + 1
    singles = np.sum(r * (r + 2 * a * d * c) * np.exp(-r / (2 * c)))
    constant = (a * (a + 1) * d**2 + d * (d + 2) / 4) / (a + 1) ** 2
    return (
        r @ np.exp(-D / (4 * a)) @ r / n
        - 2 * (2 * a / c) ** (d / 2) / c**2 * singles
        + n * (a / (a + 1)) ** (d / 2) * constant
    ) / d**2


def double_estimation(X, a=2.0):
    (n, d, r, _, D, _), s = _terms(X), 1 / (2 * a)
    q = d * (s - 1) - s**2 * D
    weight = (r[:, None] + q) * (r + q) + 2 * d * s**2 - 4 * s**3 * D
    return np.sum(weight * np.exp(-D / (4 * a))) / (n * d**2)


def fourier_stein(X, a=2.0):
    (n, d, r, G, D, _), c = _terms(X), 2 * a + 1
    return (
        (np.pi / a) ** (d / 2) * np.sum(G * np.exp(-D / (4 * a))) / n
        - 2 / c * (2 * np.pi / c) ** (d / 2) * np.sum(r * np.exp(-r / (2 * c)))
        + n * d * (np.pi / (a + 1)) ** (d / 2) / (2 * a + 2)
    )


def henze_jimenez_gamero(X, beta=2.5):
    n, d, r, _, _, P = _terms(X)
    return (
        beta ** (-d / 2) * np.exp(P / (4 * beta)).sum() / n
        - 2 * (beta - 0.5) ** (-d / 2) * np.exp(r / (4 * beta - 2)).sum()
        + n * (beta - 1) ** (-d / 2)
    )


def henze_visagie(X, gamma=5.0):
    n, d, _, G, _, P = _terms(X)
    weight = G + d / (2 * gamma) - P * (2 * gamma - 1) / (4 * gamma**2)
    return 16 * gamma**2 / n * np.sum(np.exp(P / (4 * gamma)) * weight)


def villasenor_alva(X):
    return stats.shapiro(whitened(X, scaled=False), axis=0).statistic.mean()


def doornik_hansen(X):
    Y, n = whitened(X), len(X)
    s, k = stats.skew(Y), stats.kurtosis(Y, fisher=False)
    f = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    A = f * ((n - 2) * (n**2 + 27 * n - 70) + (n - 7) * (n**2 + 2 * n - 5) * s**2)
    chi = f * (n**3 + 37 * n**2 + 11 * n - 313) * (k - 1 - s**2)
    z2 = 3 * np.sqrt(A) * (np.cbrt(chi / (2 * A)) - 1 + 1 / (9 * A))
    return np.sum(stats.skewtest(Y).statistic ** 2 + z2**2)


def royston(X):
    n, d = X.shape
    rho = np.corrcoef(X.T)[np.triu_indices(d, 1)]
    v = 0.21364 + 0.015124 * np.log(n) ** 2 - 0.0018034 * np.log(n) ** 3
    e = d / (1 + (d - 1) * np.mean(rho**5 * (1 - 0.715 * (1 - rho) ** 0.715 / v)))
    return e * np.mean(stats.norm.ppf(stats.shapiro(X, axis=0).pvalue / 2) ** 2)
