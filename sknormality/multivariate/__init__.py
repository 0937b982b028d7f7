"""Tests of whether the columns of a table are jointly normal."""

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
from sknormality.multivariate._machinery.base import BaseMultivariateTest
from sknormality.multivariate._machinery.functions import (
    available_tests,
    get_test,
    normality_test,
)
from sknormality.multivariate._mardia_kurtosis import MardiaKurtosisTest
from sknormality.multivariate._mardia_skewness import MardiaSkewnessTest
from sknormality.multivariate._mori_rohatgi_szekely import MoriRohatgiSzekelyTest
from sknormality.multivariate._omnibus import MultivariateOmnibusTest
from sknormality.multivariate._royston import RoystonTest
from sknormality.multivariate._villasenor_alva import VillasenorAlvaTest

__all__ = [
    "BaseMultivariateTest",
    "DoornikHansenTest",
    "DoubleEstimationTest",
    "EnergyTest",
    "FourierSteinTest",
    "HarmonicOscillatorTest",
    "HenzeVisagieTest",
    "HenzeZirklerTest",
    "MardiaKurtosisTest",
    "MardiaSkewnessTest",
    "MoriRohatgiSzekelyTest",
    "MultivariateBHEPTest",
    "MultivariateHenzeJimenezGameroTest",
    "MultivariateOmnibusTest",
    "RoystonTest",
    "VillasenorAlvaTest",
    "available_tests",
    "get_test",
    "normality_test",
]
