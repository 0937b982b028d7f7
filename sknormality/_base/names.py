"""The one table of the built-in tests' names.

Like a plugin's entry point, a name stands for a public class, which is looked up when
it is asked for. So the omnibus can be in the table and look up its components there.
"""

COLUMN_WISE = {
    "omnibus": "OmnibusTest",
    "stein": "SteinTest",
    "zero_bias": "ZeroBiasTest",
    "order_statistic": "OrderStatisticTest",
    "record_value": "RecordValueTest",
    "self_similarity": "SelfSimilarityTest",
    "bernstein": "BernsteinTest",
    "shapiro_wilk": "ShapiroWilkTest",
    "shapiro_francia": "ShapiroFranciaTest",
    "wasserstein": "WassersteinTest",
    "la_riccia": "LaRicciaTest",
    "anderson_darling": "AndersonDarlingTest",
    "cramer_von_mises": "CramerVonMisesTest",
    "lilliefors": "LillieforsTest",
    "modified_lilliefors": "ModifiedLillieforsTest",
    "modified_anderson_darling": "ModifiedAndersonDarlingTest",
    "torabi": "TorabiTest",
    "zhang_wu": "ZhangWuTest",
    "pearson_chi2": "PearsonChi2Test",
    "smooth": "SmoothTest",
    "cabana": "CabanaTest",
    "jarque_bera": "JarqueBeraTest",
    "dagostino_pearson": "DAgostinoPearsonTest",
    "skewness": "SkewnessTest",
    "kurtosis": "KurtosisTest",
    "gel_miao_gastwirth": "GelMiaoGastwirthTest",
    "lin_mudholkar": "LinMudholkarTest",
    "bhep": "BHEPTest",
    "henze_jimenez_gamero": "HenzeJimenezGameroTest",
    "vasicek": "VasicekTest",
}
#: These came after plugins could have taken them, so a plugin keeps its name.
YIELDING = {
    "adjusted_jarque_bera": "AdjustedJarqueBeraTest",
    "ahmad_mugdadi": "AhmadMugdadiTest",
    "bonett_seier": "BonettSeierTest",
    "chen_shapiro": "ChenShapiroTest",
    "desgagne_lafaye": "DesgagneLafayeTest",
    "doornik_hansen": "DoornikHansenTest",
    "hosking": "HoskingTest",
    "robust_jarque_bera": "RobustJarqueBeraTest",
    "ryan_joiner": "RyanJoinerTest",
}
COLUMN_WISE |= YIELDING
MULTIVARIATE = {
    "mardia_skewness": "MardiaSkewnessTest",
    "mardia_kurtosis": "MardiaKurtosisTest",
    "mori_rohatgi_szekely": "MoriRohatgiSzekelyTest",
    "bhep": "MultivariateBHEPTest",
    "henze_zirkler": "HenzeZirklerTest",
    "energy": "EnergyTest",
    "harmonic_oscillator": "HarmonicOscillatorTest",
    "double_estimation": "DoubleEstimationTest",
    "fourier_stein": "FourierSteinTest",
    "henze_jimenez_gamero": "MultivariateHenzeJimenezGameroTest",
    "henze_visagie": "HenzeVisagieTest",
    "villasenor_alva": "VillasenorAlvaTest",
    "doornik_hansen": "DoornikHansenTest",
    "royston": "RoystonTest",
    "omnibus": "MultivariateOmnibusTest",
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
    "'ryan_joiner'": "rj",
    "'desgagne_lafaye'": "xapd zepd apd epd",
    "'robust_jarque_bera'": "rjb",
    "'adjusted_jarque_bera'": "ajb urzua",
    "'doornik_hansen'": "dh doornikhansen",
    "'pearson_chi2'": "chi2 chisq chisquare",
    "a test in sknormality.multivariate": (
        "hz henzezirkler mardia mardiaskewness mardiakurtosis royston "
        "energy mvn multivariate"
    ),
}
#: What other libraries call the column-wise tests, in letters and digits alone.
HINTS = {name: ours for ours, names in _KNOWN_AS.items() for name in names.split()}

#: The usual name of each test, and the symbol of its statistic.
_USUAL_NAMES = {
    "OmnibusTest": ("omnibus", "T"),
    "SteinTest": ("Stein U-statistic", "Delta"),
    "ZeroBiasTest": ("zero-bias", "G"),
    "OrderStatisticTest": ("order-statistic", "T"),
    "RecordValueTest": ("record-value", "T"),
    "SelfSimilarityTest": ("self-similarity", "T"),
    "BernsteinTest": ("Bernstein", "D*"),
    "ShapiroWilkTest": ("Shapiro-Wilk", "W"),
    "ShapiroFranciaTest": ("Shapiro-Francia", "W'"),
    "WassersteinTest": ("Wasserstein", "BCMR"),
    "LaRicciaTest": ("LaRiccia", "T"),
    "AndersonDarlingTest": ("Anderson-Darling", "A²"),
    "CramerVonMisesTest": ("Cramér-von Mises", "W²"),
    "LillieforsTest": ("Lilliefors", "D"),
    "ModifiedLillieforsTest": ("modified Lilliefors", "D"),
    "ModifiedAndersonDarlingTest": ("modified Anderson-Darling", "MAD"),
    "TorabiTest": ("Torabi-Montazeri-Grané", "Hn"),
    "ZhangWuTest": ("Zhang-Wu", "Z"),
    "PearsonChi2Test": ("Pearson chi-squared", "X²"),
    "SmoothTest": ("data-driven smooth", "W"),
    "CabanaTest": ("Cabaña-Cabaña", "T"),
    "JarqueBeraTest": ("Jarque-Bera", "JB"),
    "DAgostinoPearsonTest": ("D'Agostino-Pearson", "K²"),
    "SkewnessTest": ("D'Agostino skewness", "z"),
    "KurtosisTest": ("Anscombe-Glynn kurtosis", "z"),
    "GelMiaoGastwirthTest": ("Gel-Miao-Gastwirth", "R"),
    "LinMudholkarTest": ("Lin-Mudholkar", "Z"),
    "BHEPTest": ("Baringhaus-Henze-Epps-Pulley", "BHEP"),
    "HenzeJimenezGameroTest": ("Henze-Jiménez-Gamero", "T"),
    "VasicekTest": ("Vasicek entropy", "K"),
    "AdjustedJarqueBeraTest": ("adjusted Jarque-Bera", "AJB"),
    "AhmadMugdadiTest": ("Ahmad-Mugdadi", "T"),
    "BonettSeierTest": ("Bonett-Seier", "z"),
    "ChenShapiroTest": ("Chen-Shapiro", "QH*"),
    "DesgagneLafayeTest": ("Desgagné-Lafaye de Micheaux", "T"),
    "DoornikHansenTest": ("Doornik-Hansen", "E"),
    "HoskingTest": ("Hosking L-moment", "T"),
    "RobustJarqueBeraTest": ("robust Jarque-Bera", "RJB"),
    "RyanJoinerTest": ("Ryan-Joiner", "RJ"),
    "MardiaSkewnessTest": ("Mardia skewness", "statistic"),
    "MardiaKurtosisTest": ("Mardia kurtosis", "statistic"),
    "MoriRohatgiSzekelyTest": ("Móri-Rohatgi-Székely", "statistic"),
    "MultivariateBHEPTest": ("BHEP", "statistic"),
    "HenzeZirklerTest": ("Henze-Zirkler", "statistic"),
    "EnergyTest": ("energy", "statistic"),
    "HarmonicOscillatorTest": ("harmonic oscillator", "statistic"),
    "DoubleEstimationTest": ("double estimation", "statistic"),
    "FourierSteinTest": ("Fourier-Stein", "statistic"),
    "MultivariateHenzeJimenezGameroTest": ("Henze-Jiménez-Gamero", "statistic"),
    "HenzeVisagieTest": ("Henze-Visagie", "statistic"),
    "VillasenorAlvaTest": ("Villaseñor-Alva", "statistic"),
    "RoystonTest": ("Royston", "statistic"),
    "MultivariateOmnibusTest": ("multivariate omnibus", "statistic"),
}


def usual_name(test: object) -> tuple[str, str]:
    """Return a test's name for a sentence, and the symbol of its statistic."""
    cls = type(test)
    if not _is_built_in(cls):
        return cls.__name__, "statistic"
    name, symbol = _USUAL_NAMES[cls.__name__]
    known = [vars(test).get(one) for one in ("loc", "scale")]
    if cls.__name__ == "LillieforsTest" and None not in known:
        name = "Kolmogorov-Smirnov"
    return f"{name} test", symbol


def is_omnibus(test: object) -> bool:
    return _is_built_in(type(test)) and type(test).__name__ == "OmnibusTest"


def _is_built_in(cls: type) -> bool:
    return cls.__module__.startswith("sknormality.") and cls.__name__ in _USUAL_NAMES
