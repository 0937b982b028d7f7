"""Normality tests in scikit-learn's style, calibrated by simulation."""

from sknormality import multivariate as multivariate
from sknormality import onnx as onnx
from sknormality._base.composite import CompositeNormalityTest
from sknormality._base.result import NormalityTestResult
from sknormality._base.test import BaseNormalityTest
from sknormality._default_test import OmnibusTest
from sknormality._functions import available_tests, get_test, normality_test
from sknormality._support.cache import clear_cache
from sknormality.calibration import NullDistribution
from sknormality.characterization._bernstein import BernsteinTest
from sknormality.characterization._order_statistic import OrderStatisticTest
from sknormality.characterization._record_value import RecordValueTest
from sknormality.characterization._self_similarity import SelfSimilarityTest
from sknormality.characterization._stein import SteinTest
from sknormality.characterization._zero_bias import ZeroBiasTest
from sknormality.characterization._zero_bias_distance import (
    ZeroBiasDistance,
    zero_bias_distance,
)
from sknormality.classical._chi_square import PearsonChi2Test
from sknormality.classical._correlation import (
    ChenShapiroTest,
    LaRicciaTest,
    RyanJoinerTest,
    ShapiroFranciaTest,
    ShapiroWilkTest,
    WassersteinTest,
)
from sknormality.classical._edf import (
    AndersonDarlingTest,
    CramerVonMisesTest,
    LillieforsTest,
    ModifiedAndersonDarlingTest,
    ModifiedLillieforsTest,
    TorabiTest,
    ZhangWuTest,
)
from sknormality.classical._entropy import VasicekTest
from sknormality.classical._independence import AhmadMugdadiTest
from sknormality.classical._l_moments import HoskingTest
from sknormality.classical._moment_variants import (
    AdjustedJarqueBeraTest,
    BonettSeierTest,
    DoornikHansenTest,
    RobustJarqueBeraTest,
)
from sknormality.classical._moments import (
    DAgostinoPearsonTest,
    GelMiaoGastwirthTest,
    JarqueBeraTest,
    KurtosisTest,
    LinMudholkarTest,
    SkewnessTest,
)
from sknormality.classical._polynomial import CabanaTest, SmoothTest
from sknormality.classical._second_power import DesgagneLafayeTest
from sknormality.classical._transforms import BHEPTest, HenzeJimenezGameroTest
from sknormality.exceptions import (
    AmbiguousColumnWarning,
    BadReadWarning,
    CacheWarning,
    DependenceWarning,
    EmptySelectionWarning,
    ErrorLawWarning,
    ExtrapolationWarning,
    MissingLabelWarning,
    OutOfRangeWarning,
    PluginWarning,
    SlowSimulationWarning,
    SuspectDataWarning,
    TiesWarning,
    UntestableColumnWarning,
)
from sknormality.feature_selection import (
    NormalitySelector,
    f_normality,
    make_normality_selector,
)
from sknormality.metrics import make_residual_scorer
from sknormality.plot._report import report
from sknormality.preprocessing import Gaussianizer
from sknormality.residuals import ResidualCheck, check_predictions, check_residuals

from sknormality import _legacy as _legacy  # isort: skip (it needs all the rest)

__version__ = "0.5.0"

__all__ = [
    "AdjustedJarqueBeraTest",
    "AhmadMugdadiTest",
    "AmbiguousColumnWarning",
    "AndersonDarlingTest",
    "BHEPTest",
    "BadReadWarning",
    "BaseNormalityTest",
    "BernsteinTest",
    "BonettSeierTest",
    "CabanaTest",
    "CacheWarning",
    "ChenShapiroTest",
    "CompositeNormalityTest",
    "CramerVonMisesTest",
    "DAgostinoPearsonTest",
    "DependenceWarning",
    "DesgagneLafayeTest",
    "DoornikHansenTest",
    "EmptySelectionWarning",
    "ErrorLawWarning",
    "ExtrapolationWarning",
    "Gaussianizer",
    "GelMiaoGastwirthTest",
    "HenzeJimenezGameroTest",
    "HoskingTest",
    "JarqueBeraTest",
    "KurtosisTest",
    "LaRicciaTest",
    "LillieforsTest",
    "LinMudholkarTest",
    "MissingLabelWarning",
    "ModifiedAndersonDarlingTest",
    "ModifiedLillieforsTest",
    "NormalitySelector",
    "NormalityTestResult",
    "NullDistribution",
    "OmnibusTest",
    "OrderStatisticTest",
    "OutOfRangeWarning",
    "PearsonChi2Test",
    "PluginWarning",
    "RecordValueTest",
    "ResidualCheck",
    "RobustJarqueBeraTest",
    "RyanJoinerTest",
    "SelfSimilarityTest",
    "ShapiroFranciaTest",
    "ShapiroWilkTest",
    "SkewnessTest",
    "SlowSimulationWarning",
    "SmoothTest",
    "SteinTest",
    "SuspectDataWarning",
    "TiesWarning",
    "TorabiTest",
    "UntestableColumnWarning",
    "VasicekTest",
    "WassersteinTest",
    "ZeroBiasDistance",
    "ZeroBiasTest",
    "ZhangWuTest",
    "available_tests",
    "check_predictions",
    "check_residuals",
    "clear_cache",
    "f_normality",
    "get_test",
    "make_normality_selector",
    "make_residual_scorer",
    "normality_test",
    "report",
    "zero_bias_distance",
]
