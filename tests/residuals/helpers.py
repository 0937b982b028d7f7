"""Data and calls that the tests of the readers share."""

import numpy as np
import statsmodels.api as sm

from sknormality import check_residuals
from sknormality.residuals._readers.choose import read_model

k, U, RNG = sm.add_constant, np.linspace(0, 1, 200), np.random.default_rng
X, COUNTS = U[:, None], RNG(0).poisson(np.exp(U - 0.5))
WALK = 100 + RNG(0).normal(0, 2.5, 600).cumsum()


def read(model, X=None, y=None, sample_weight=None):
    return read_model(model, X, y, sample_weight, 0)


def pvalue(*arguments, **params):
    return check_residuals(*arguments, **params).pvalues_[0]
