"""The multivariate tests, by name."""

from typing import Any

from sknormality._base.registry import Registry
from sknormality._base.result import NormalityTestResult
from sknormality._tables.wrap import with_a_row
from sknormality.multivariate._base import BaseMultivariateTest
from sknormality.multivariate._bhep import MultivariateBHEPTest
from sknormality.multivariate._doornik_hansen import DoornikHansenTest
from sknormality.multivariate._double_estimation import DoubleEstimationTest
from sknormality.multivariate._energy import EnergyTest
from sknormality.multivariate._fourier_stein import FourierSteinTest
from sknormality.multivariate._harmonic_oscillator import HarmonicOscillatorTest
from sknormality.multivariate._henze_jimenez_gamero import (
    MultivariateHenzeJimenezGameroTest,
)
from sknormality.multivariate._henze_visagie import HenzeVisagieTest
from sknormality.multivariate._henze_zirkler import HenzeZirklerTest
from sknormality.multivariate._mardia_kurtosis import MardiaKurtosisTest
from sknormality.multivariate._mardia_skewness import MardiaSkewnessTest
from sknormality.multivariate._mori_rohatgi_szekely import MoriRohatgiSzekelyTest
from sknormality.multivariate._omnibus import MultivariateOmnibusTest
from sknormality.multivariate._royston import RoystonTest
from sknormality.multivariate._villasenor_alva import VillasenorAlvaTest

BUILT_IN_TESTS: dict[str, type[BaseMultivariateTest]] = {
    "mardia_skewness": MardiaSkewnessTest,
    "mardia_kurtosis": MardiaKurtosisTest,
    "mori_rohatgi_szekely": MoriRohatgiSzekelyTest,
    "bhep": MultivariateBHEPTest,
    "henze_zirkler": HenzeZirklerTest,
    "energy": EnergyTest,
    "harmonic_oscillator": HarmonicOscillatorTest,
    "double_estimation": DoubleEstimationTest,
    "fourier_stein": FourierSteinTest,
    "henze_jimenez_gamero": MultivariateHenzeJimenezGameroTest,
    "henze_visagie": HenzeVisagieTest,
    "villasenor_alva": VillasenorAlvaTest,
    "doornik_hansen": DoornikHansenTest,
    "royston": RoystonTest,
    "omnibus": MultivariateOmnibusTest,
}
_TESTS = Registry(
    BaseMultivariateTest, BUILT_IN_TESTS, "sknormality.multivariate_tests", "energy"
)


def available_tests() -> list[str]:
    """List the names of the multivariate tests, plugins included.

    Returns
    -------
    list of str
        In alphabetical order.

    Examples
    --------
    >>> from sknormality import multivariate
    >>> "henze_zirkler" in multivariate.available_tests()
    True
    """
    return _TESTS.names()


def get_test(name: str, **params: Any) -> BaseMultivariateTest:
    """Build a multivariate test from its name.

    Parameters
    ----------
    name : str
        One of `available_tests`.
    **params
        The test's parameters.

    Returns
    -------
    BaseMultivariateTest
        An unfitted test.

    Examples
    --------
    >>> from sknormality import multivariate
    >>> multivariate.get_test("bhep", beta=0.5)
    MultivariateBHEPTest(beta=0.5)
    """
    return _TESTS.build(name, params)


def normality_test(
    X: Any,
    test: str | BaseMultivariateTest = "omnibus",
    *,
    y: Any = None,
    **params: Any,
) -> NormalityTestResult:
    """Test whether the numeric columns of a table are jointly normal.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
        Independent rows. Incomplete ones are left out.
    test : str or BaseMultivariateTest, default="omnibus"
        A name from `available_tests`, or a test.
    y : array-like of shape (n_samples,), optional
        Class labels, for ``by_class=True``.
    **params
        Parameters of the test.

    Returns
    -------
    NormalityTestResult
        `statistic` and `pvalue`, which are NaN for an untestable table.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import multivariate
    >>> X = np.random.default_rng(0).normal(size=(50, 3))
    >>> multivariate.normality_test(X).pvalue > 0.05
    True
    """
    fitted = _TESTS.resolve(test, "test").set_params(**params).fit(with_a_row(X), y)
    return NormalityTestResult(fitted.statistic_, fitted.pvalue_)
