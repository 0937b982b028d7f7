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
