"""Each regressor and kind of result is read, warned of or refused with a reason."""

import importlib
import inspect
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.tsa.api as tsa
from sklearn.cluster import KMeans
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import Ridge
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import all_estimators, get_tags

from sknormality import ErrorLawWarning, ShapiroWilkTest, check_residuals
from tests.helpers import ALLOWS_FOR_FIT, normal, unwrapped

N, RNG = 120, np.random.default_rng(0)
X = sm.add_constant(normal(N, 2) / 2)
MU, GROUPS = np.exp(X @ [1, 0.4, -0.3]), np.arange(N) // 6
Y, Y2 = 9 + X.sum(axis=1) + normal(N, seed=1), 9 + normal(N, 2, seed=2)
COUNTS, CATEGORIES = RNG.poisson(MU), RNG.integers(3, size=N)
AMOUNTS, SHARES, BINARY = MU * RNG.gamma(5, 0.2, N), RNG.beta(4, 6, N), CATEGORIES % 2
SPREAD = RNG.poisson(MU * RNG.gamma(3, 2 / 3, N))
REGIMES = 5 * (np.cumsum(RNG.random(N) < 0.1) % 2) + normal(N, seed=3)
TEST = ShapiroWilkTest(n_resamples=99)


def find(path):
    """Return a class that older releases of statsmodels may lack."""
    module, _, name = path.rpartition(".")
    cls = getattr(pytest.importorskip(f"statsmodels.{module}"), name, None)
    return cls or pytest.skip(f"no {name}")


def glm(y, family, **params):
    return sm.GLM(y, X, family).fit(**params)


def counts(name):
    return SPREAD if "Negative" in name else COUNTS


def truncated(name):
    y = counts(name)
    return getattr(sm, name)(y[y > 0], X[y > 0]).fit(disp=0)


def gam(model, y):
    smoother = find("gam.api.BSplines")(X[:, 1], df=5, degree=3)
    return find(f"gam.generalized_additive_model.{model}")(
        y, X[:, :1], smoother=smoother, alpha=[1]
    ).fit()


def moments():
    model = find("sandbox.regression.gmm.LinearIVGMM")(Y, X, X)
    return model.fit(np.ones(3), maxiter=1, optim_args={"disp": 0})


def bayes(name, y):
    dummies = np.eye(20)[GROUPS]
    return getattr(sm, name)(y, X, dummies, np.zeros(20, int)).fit_vb()


F, QUIET = sm.families, {"disp": 0}
CASES = {
    ALLOWS_FOR_FIT: {
        "OLS": lambda: sm.OLS(Y, X).fit(),
        "robust errors": lambda: sm.OLS(Y, X).fit().get_robustcov_results(),
        "two targets": lambda: sm.OLS(Y2, X).fit(),
        "WLS": lambda: sm.WLS(Y, X, MU).fit(),
        "GLS": lambda: sm.GLS(Y, X).fit(),
        "GLSAR": lambda: sm.GLSAR(Y, X, 2).iterative_fit(),
        "MultivariateLS": lambda: find("multivariate.multivariate_ols.MultivariateLS")(
            Y2, X
        ).fit(),
        "Gaussian": lambda: glm(Y, F.Gaussian()),
    },
    "as if they were independent": {
        "regularised": lambda: sm.OLS(Y, X).fit_regularized(alpha=0.01),
        "log link": lambda: glm(Y, F.Gaussian(F.links.Log())),
        "GLMGam": lambda: gam("GLMGam", Y),
        "RLM": lambda: sm.RLM(Y, X).fit(),
        "RLMDetS": lambda: find("robust.resistant_linear_model.RLMDetS")(Y, X).fit(60),
        "IV2SLS": lambda: find("sandbox.regression.gmm.IV2SLS")(Y, X, X).fit(),
    },
    "one step ahead": {
        "ARIMA": lambda: tsa.ARIMA(Y, order=(1, 0, 0)).fit(),
        "SARIMAX": lambda: tsa.SARIMAX(Y.cumsum(), order=(0, 1, 0), trend="c").fit(
            **QUIET
        ),
        "RecursiveLS": lambda: sm.RecursiveLS(Y, X).fit(),
        "UnobservedComponents": lambda: tsa.UnobservedComponents(Y, "llevel").fit(
            **QUIET
        ),
        "VARMAX": lambda: tsa.VARMAX(Y2).fit(maxiter=1, **QUIET),
        "DynamicFactor": lambda: tsa.DynamicFactor(Y2 - 9, 1, 1).fit(
            maxiter=1, **QUIET
        ),
        "DynamicFactorMQ": lambda: tsa.DynamicFactorMQ(Y2).fit(maxiter=2),
        "state space smoothing": lambda: find(
            "tsa.statespace.exponential_smoothing.ExponentialSmoothing"
        )(Y).fit(**QUIET),
        "Holt": lambda: tsa.Holt(Y, initialization_method="estimated").fit(),
        "ETSModel": lambda: tsa.ETSModel(Y, error="mul").fit(**QUIET),
        "AutoReg": lambda: tsa.AutoReg(Y, 2).fit(),
        "ARDL": lambda: tsa.ARDL(Y, 1, X[:, 1:], 1).fit(),
        "UECM": lambda: tsa.UECM(Y, 2, X[:, 1:], 1).fit(),
        "VAR": lambda: tsa.VAR(Y2).fit(1),
        # statsmodels 0.14.2 cannot fit one with a single free entry.
        "SVAR": lambda: tsa.SVAR(Y2, "A", A=np.array([["E", 0], ["E", "E"]])).fit(
            maxlags=1
        ),
        "VECM": lambda: tsa.VECM(Y2).fit(),
        "STLForecast": lambda: tsa.STLForecast(Y, tsa.ARIMA, period=4).fit(),
    },
    "quantile residuals": {
        "GLM Poisson": lambda: glm(COUNTS, F.Poisson()),
        "GLM regularised": lambda: sm.GLM(COUNTS, X, F.Poisson()).fit_regularized(),
        "GLM negative binomial": lambda: glm(COUNTS, F.NegativeBinomial(alpha=0.05)),
        "GLM binomial": lambda: glm(
            np.c_[(k := RNG.binomial(9, 0.4, N)), 9 - k], F.Binomial()
        ),
        "GLM gamma": lambda: glm(AMOUNTS, F.Gamma(F.links.Log())),
        "GLM inverse Gaussian": lambda: glm(
            RNG.wald(MU, 20), F.InverseGaussian(F.links.Log())
        ),
        "GLM Tweedie 2": lambda: glm(AMOUNTS, F.Tweedie(var_power=2)),
        "L1 Poisson": lambda: sm.Poisson(COUNTS, X).fit_regularized(alpha=0.1, **QUIET),
        **{
            name: lambda name=name: getattr(sm, name)(counts(name), X).fit(**QUIET)
            for name in [
                *(
                    "Poisson",
                    "NegativeBinomial",
                    "NegativeBinomialP",
                    "GeneralizedPoisson",
                ),
                *(
                    "ZeroInflatedPoisson",
                    "ZeroInflatedGeneralizedPoisson",
                    "HurdleCountModel",
                ),
                "ZeroInflatedNegativeBinomialP",
            ]
        },
        **{
            name: lambda name=name: truncated(name)
            for name in ("TruncatedLFPoisson", "TruncatedLFNegativeBinomialP")
        },
        "BetaModel": lambda: find("othermod.betareg.BetaModel")(SHARES, X).fit(**QUIET),
        "TLinearModel": lambda: find("miscmodels.tmodel.TLinearModel")(
            Y, X, fix_df=30
        ).fit(**QUIET),
        "MarkovRegression": lambda: tsa.MarkovRegression(
            REGIMES, 2, switching_variance=True
        ).fit(),
        "MarkovAutoregression": lambda: tsa.MarkovAutoregression(REGIMES, 2, 1).fit(),
    },
    "from its fitted covariance": {"MixedLM": lambda: sm.MixedLM(Y, X, GROUPS).fit()},
    "assumes no error distribution": {
        "QuantReg": lambda: sm.QuantReg(Y, X).fit(),
        "quasi-Poisson": lambda: glm(COUNTS, F.Poisson(), scale="X2"),
        "Poisson of amounts": lambda: glm(AMOUNTS, F.Poisson()),
        "binomial of shares": lambda: glm(SHARES, F.Binomial()),
        "Tweedie": lambda: glm(AMOUNTS, F.Tweedie(var_power=1.5)),
        "GEE": lambda: sm.GEE(Y, X, GROUPS).fit(),
        "QIF": lambda: find("genmod.qif.QIF")(Y, X, GROUPS).fit(),
        "IVGMM": moments,
    },
}
REFUSED = {
    "classifier": {
        "Logit": lambda: sm.Logit(BINARY, X).fit(**QUIET),
        "Probit": lambda: sm.Probit(BINARY, X).fit(**QUIET),
        "MNLogit": lambda: sm.MNLogit(CATEGORIES, X).fit(**QUIET),
        "GLM binary": lambda: glm(BINARY, F.Binomial()),
        "GEE binary": lambda: sm.GEE(BINARY, X, GROUPS, family=F.Binomial()).fit(),
        "NominalGEE": lambda: sm.NominalGEE(CATEGORIES, X, GROUPS).fit(maxiter=1),
        "OrdinalGEE": lambda: sm.OrdinalGEE(CATEGORIES, X[:, 1:], GROUPS).fit(
            maxiter=1
        ),
        "OrderedModel": lambda: find("miscmodels.ordinal_model.OrderedModel")(
            CATEGORIES, X[:, 1:]
        ).fit(maxiter=1, **QUIET),
        "BinomialBayesMixedGLM": lambda: bayes("BinomialBayesMixedGLM", BINARY),
    },
    "each window": {
        "RollingOLS": lambda: find("regression.rolling.RollingOLS")(Y, X, 30).fit()
    },
    "survival times": {"PHReg": lambda: sm.PHReg(AMOUNTS, X[:, 1:]).fit()},
    "group totals": {
        name: lambda name=name: getattr(sm, name)(BINARY, X[:, 1:], groups=GROUPS).fit(
            maxiter=1
        )
        for name in ("ConditionalLogit", "ConditionalPoisson")
    },
    "no target": {
        "Factor": lambda: sm.Factor(np.c_[Y2, Y, X[:, 1]]).fit(),
        "SIR": lambda: find("regression.dimred.SlicedInverseReg")(Y, X[:, 1:]).fit(),
    },
    "not supported": {
        "PoissonBayesMixedGLM": lambda: bayes("PoissonBayesMixedGLM", COUNTS),
        "ThetaModel": lambda: find("tsa.forecasting.theta.ThetaModel")(
            Y, period=4
        ).fit(),
        "STL": lambda: tsa.STL(Y, period=4).fit(),
        "PCA": lambda: sm.PCA(Y2),
        "MANOVA": lambda: sm.MANOVA(Y2, X).mv_test(),
    },
}


def each(kinds):
    cases = [
        pytest.param(w, fit, id=k)
        for w, fits in kinds.items()
        for k, fit in fits.items()
    ]
    return pytest.mark.parametrize(("words", "fit"), cases)


def quietly(fit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return fit()


def checked(*arguments):
    """Return the check, and whether it gave an ErrorLawWarning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ErrorLawWarning)
        return check_residuals(*arguments, test=TEST), bool(caught)


@each(CASES)
def test_results_that_are_read(words, fit):
    result, is_warned = checked(quietly(fit))
    assert words in unwrapped(result.summary())
    assert is_warned == (words == "assumes no error distribution")
    assert (result.results_["n_samples"] > 0.8 * N).all()
    assert is_warned or (result.pvalues_ > 1e-3).all()  # each model is about right


@each(REFUSED)
def test_results_that_are_refused(words, fit):
    with pytest.raises(ValueError, match=words):
        check_residuals(quietly(fit))


@pytest.mark.parametrize("name", ["OLS", "GLM Poisson", "Poisson", "ARIMA", "RLM"])
def test_a_result_without_its_data_is_refused(name):
    result = quietly(next(fits[name] for fits in CASES.values() if name in fits))
    result.remove_data()
    with pytest.raises(ValueError, match="remove_data"):
        check_residuals(result)


def test_every_public_model_has_a_reader_or_a_reason():
    """With no rows, a result of any class can only be refused, and never crash."""
    modules = [
        importlib.import_module(f"statsmodels.{m}api") for m in ("", "tsa.", "gam.")
    ]
    classes = {c for m in modules for c in vars(m).values() if inspect.isclass(c)}
    models = [
        c for c in classes if hasattr(c, "fit") and c.__module__.startswith("statsm")
    ]
    assert len(models) > 40
    for cls in models:
        result = object.__new__(sm.regression.linear_model.RegressionResults)
        result.model = type(
            cls.__name__, (cls,), {"endog": None, "__init__": lambda self: None}
        )()
        with pytest.raises(ValueError, match=cls.__name__):
            check_residuals(result)


@pytest.mark.filterwarnings(
    "ignore::sknormality.UntestableColumnWarning", "ignore::sknormality.TiesWarning"
)
@pytest.mark.parametrize(("name", "cls"), all_estimators("regressor"))
def test_every_regressor(name, cls):
    members = [("a", Ridge()), ("b", Ridge(9))]
    needs = {"estimator": Ridge(), "base_estimator": Ridge(), "estimators": members}
    parameters = inspect.signature(cls).parameters
    given = {
        k: v
        for k, v in needs.items()
        if k in parameters
        and (parameters[k].default is parameters[k].empty or "Chain" in name)
    }
    given = dict(list(given.items())[:1])
    cheap = {
        "n_estimators": 5,
        "max_subpopulation": 100,
        "radius": 9,
        "n_components": 1,
        "alphas": None,
    }
    model = quietly(
        lambda: cls(
            **given, **{k: v for k, v in cheap.items() if k in parameters and v}
        )
    )
    has_several = not get_tags(model).target_tags.single_output or "Chain" in name
    y = Y2 if has_several else {"Poisson": COUNTS, "GammaRe": AMOUNTS}.get(name[:7], Y)
    x = X[:, 1] if name == "IsotonicRegression" else X[:, 1:]
    quietly(lambda: model.fit(x[:60], y[:60]))
    result, is_warned = checked(model, x[60:], y[60:])
    assert result.status_.tolist() == ["ok"] * (1 + has_several)
    assert is_warned == (name == "QuantileRegressor")
    words = (
        "quantile residuals"
        if y is COUNTS or y is AMOUNTS
        else "as if they were independent"
    )
    assert words in unwrapped(result.summary())


@pytest.mark.parametrize(
    "model", [KMeans(2), IsolationForest(n_estimators=2), GaussianMixture()]
)
def test_what_is_not_a_regressor_is_refused(model):
    for one in (model, make_pipeline(StandardScaler(), model)):
        with pytest.raises(ValueError, match="is not a regressor"):
            check_residuals(one.fit(X), X, Y)
