"""Randomised quantile residuals, which are normal if the fitted distribution is right.

After Dunn and Smyth, "Randomized quantile residuals": Φ⁻¹ of F(y), or for a count of a
uniform draw between F(y - 1) and F(y).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, chdtrc, ndtri_exp

from sknormality._model_checks.fit import ModelFit, ModelTraits
from sknormality._screening.values.rounded_targets import target_resolutions
from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray, FrozenDistribution

# A spread is noted if it is this unlikely, and this far from 1.
_UNLIKELY, _NOTABLE = 0.01, 0.05
_LOWEST_LOG = -1e4  # of a value that the distribution rules out


class Masses(NamedTuple):
    """P(Y < y), P(Y = y), P(Y > y) and the log density at y, each of shape (n,)."""

    below: FloatArray
    at: FloatArray | float
    above: FloatArray
    log_density: FloatArray

    @classmethod
    def of_counts(cls, distribution: FrozenDistribution, y: FloatArray) -> "Masses":
        return cls(
            distribution.cdf(y - 1),
            distribution.pmf(y),
            distribution.sf(y),
            distribution.logpmf(y),
        )

    @classmethod
    def of_continuous(cls, distribution: FrozenDistribution, y: FloatArray) -> "Masses":
        return cls(distribution.cdf(y), 0.0, distribution.sf(y), distribution.logpdf(y))

    def slopes(self, z: FloatArray) -> FloatArray:
        """Return the derivative of each quantile residual z with respect to its y."""
        return np.sqrt(2 * np.pi) * np.exp(self.log_density + z**2 / 2)


def quantile_residuals(
    name: str,
    distribution: str,
    masses: Masses,
    y: FloatArray,
    means: FloatArray,
    seed: int,
) -> ModelFit:
    """Turn the probabilities of the observed values into normal quantiles.

    `name` and `distribution` are for the note. The target y and the fitted `means` have
    the shape (n_rows,).
    """
    below, at, above, log_density = masses
    v = generator(seed, Stream.QUANTILES).random(below.size) + 2**-54
    lower, upper = below + v * at, above + (1 - v) * at
    # From the nearer tail. Where that underflows, the density is nearly as small.
    nearer = np.minimum(lower, upper)
    logs = np.where(nearer > 0, np.log(nearer), np.clip(log_density, _LOWEST_LOG, -30))
    z = np.where(lower < upper, 1, -1) * ndtri_exp(logs) + 0 * nearer
    kind = "randomised " * np.ndim(at) + "quantile residuals"
    note = (
        f"The {kind} of {name} were tested. They are normal if its fitted "
        f"{distribution} distribution is correct."
    )
    cell_widths = None
    if not np.ndim(at):  # a continuous target may be rounded
        cell_widths = target_resolutions(y[:, None]) * masses.slopes(z)[:, None]
    return ModelFit(
        z[:, None],
        (note,),
        ModelTraits(has_additive_errors=False, is_as_measured=False),
        why_no_verdicts="quantile residuals are not the errors of the model themselves",
        advice="another_family",
        predictions=means[:, None],
        target=y[:, None],
        cell_widths=cell_widths,
    )


def describe_spread(z: FloatArray, n_fitted: int) -> tuple[str, str]:
    """Return a note and a hint if the standard deviation of z is not 1, or else "".

    A normality test cannot see a wrong standard deviation. This is for amounts whose
    dispersion was given, since counts have a test of their own.
    """
    z = z[~np.isnan(z)]
    squares, df = z @ z, max(z.size - n_fitted, 1)
    spread = np.sqrt(squares / max(z.size, 1))
    text = f"The residuals have a standard deviation of {spread:.2f} instead of 1."
    if chdtrc(z.size, squares) < _UNLIKELY and spread > 1 + _NOTABLE:
        return (
            f"{text} This shows overdispersion, so the model's confidence intervals "
            "are too narrow.",
            "Use a family that allows more variance.",
        )
    if chdtr(df, squares) < _UNLIKELY and squares < df * (1 - _NOTABLE) ** 2:
        return (
            f"{text} This shows underdispersion, or a model that overfits.",
            "Check the model on held-out rows, or use a family with less variance.",
        )
    return "", ""
