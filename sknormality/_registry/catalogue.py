"""The names of the built-in tests."""

from sknormality._base.test import BaseNormalityTest
from sknormality.characterization._bernstein import BernsteinTest
from sknormality.characterization._order_statistic import OrderStatisticTest
from sknormality.characterization._record_value import RecordValueTest
from sknormality.characterization._self_similarity import SelfSimilarityTest
from sknormality.characterization._stein import SteinTest
from sknormality.characterization._zero_bias import ZeroBiasTest
from sknormality.classical._chi_square import PearsonChi2Test
from sknormality.classical._correlation import (
    LaRicciaTest,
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
from sknormality.classical._moments import (
    DAgostinoPearsonTest,
    GelMiaoGastwirthTest,
    JarqueBeraTest,
    KurtosisTest,
    LinMudholkarTest,
    SkewnessTest,
)
from sknormality.classical._polynomial import CabanaTest, SmoothTest
from sknormality.classical._transforms import BHEPTest, HenzeJimenezGameroTest

# The omnibus, which looks up its components here, adds its own name.
BUILT_IN_TESTS: dict[str, type[BaseNormalityTest]] = {
    "stein": SteinTest,
    "zero_bias": ZeroBiasTest,
    "order_statistic": OrderStatisticTest,
    "record_value": RecordValueTest,
    "self_similarity": SelfSimilarityTest,
    "bernstein": BernsteinTest,
    "shapiro_wilk": ShapiroWilkTest,
    "shapiro_francia": ShapiroFranciaTest,
    "wasserstein": WassersteinTest,
    "la_riccia": LaRicciaTest,
    "anderson_darling": AndersonDarlingTest,
    "cramer_von_mises": CramerVonMisesTest,
    "lilliefors": LillieforsTest,
    "modified_lilliefors": ModifiedLillieforsTest,
    "modified_anderson_darling": ModifiedAndersonDarlingTest,
    "torabi": TorabiTest,
    "zhang_wu": ZhangWuTest,
    "pearson_chi2": PearsonChi2Test,
    "smooth": SmoothTest,
    "cabana": CabanaTest,
    "jarque_bera": JarqueBeraTest,
    "dagostino_pearson": DAgostinoPearsonTest,
    "skewness": SkewnessTest,
    "kurtosis": KurtosisTest,
    "gel_miao_gastwirth": GelMiaoGastwirthTest,
    "lin_mudholkar": LinMudholkarTest,
    "bhep": BHEPTest,
    "henze_jimenez_gamero": HenzeJimenezGameroTest,
    "vasicek": VasicekTest,
}

_KNOWN_AS = {
    "'lilliefors', the Kolmogorov-Smirnov test with an estimated mean and variance": (
        "ks ks1samp kolmogorov kolmogorovsmirnov lillie"
    ),
    "'shapiro_wilk'": "sw shapiro swilk",
    "'shapiro_francia'": "sf",
    "'anderson_darling'": "ad anderson normalad",
    "'cramer_von_mises'": "cvm",
    "'jarque_bera'": "jb",
    "'dagostino_pearson'": "normal k2 dagostino",
    "'pearson_chi2'": "chi2 chisq chisquare",
    "a test in sknormality.multivariate": (
        "hz henzezirkler mardia mardiaskewness mardiakurtosis royston doornikhansen "
        "energy mvn multivariate"
    ),
}
#: What other libraries call the tests.
HINTS = {name: ours for ours, names in _KNOWN_AS.items() for name in names.split()}
