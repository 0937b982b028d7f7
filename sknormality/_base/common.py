"""The parameters that the column-wise and the multivariate tests share."""

import inspect
import os
from abc import ABC
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Literal, TypeVar, cast

from joblib import Memory
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sknormality._input.estimator import (
    tag_table_input,
    validate_table,
    validate_transformed,
)
from sknormality._input.output import as_configured
from sknormality._support.random import resolve_seed
from sknormality._support.typing import RandomState, TableLike, Tail
from sknormality._support.validation import (
    check_integer,
    check_n_jobs,
    check_option,
    check_probability,
    check_verbose,
)
from sknormality.calibration._sampling.chunks import MAX_RESAMPLES
from sknormality.calibration._settings import Settings
from sknormality.calibration._storage.disk import cache_folder

T = TypeVar("T")

COMMON_PARAMETERS = (
    "alpha",
    "n_resamples",
    "calibration",
    "ties",
    "dependence",
    "censoring",
    "random_state",
    "n_jobs",
    "memory",
    "verbose",
)


def common_parameters(test: BaseEstimator) -> dict[str, Any]:
    return {name: getattr(test, name) for name in COMMON_PARAMETERS}


def own_parameters(test: BaseEstimator) -> dict[str, Any]:
    """Return the parameters of a test that are not among `COMMON_PARAMETERS`."""
    cls = type(test)
    if cls.get_params is BaseEstimator.get_params:
        return {
            name: getattr(test, name)
            for name in _specific_parameter_names(cls.__init__)
        }
    parameters = test.get_params(deep=False)
    return {k: v for k, v in parameters.items() if k not in COMMON_PARAMETERS}


@lru_cache(maxsize=256)
def _specific_parameter_names(init: Callable[..., None]) -> list[str]:
    """Return the names that `init` takes, other than the common parameters.

    They are cached, as reading a signature takes longer than running a test.
    """
    _, *parameters = inspect.signature(init).parameters.values()
    names = {p.name for p in parameters if p.kind != p.VAR_KEYWORD}
    return sorted(names - set(COMMON_PARAMETERS))


def copy_with(test: T, **parameters: Any) -> T:
    """Return a shallow copy with parameters set, even those that __init__ omits."""
    changed = object.__new__(type(test))
    vars(changed).update(vars(test), **parameters)
    return changed


_FORMULAS = ("compute_statistic", "compute_components", "combine")


@dataclass(kw_only=True, eq=False, repr=False)
class BaseTest(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """The common parameters, on a transformer that changes nothing."""

    alpha: float = 0.05
    n_resamples: int | Literal["auto"] = "auto"
    calibration: Literal["auto", "simulate", "limit", "deep"] = "auto"
    ties: Literal["keep", "jitter"] = "keep"
    random_state: RandomState = 0
    n_jobs: int | None = None
    memory: str | os.PathLike[str] | Memory | None = None
    verbose: int = 0

    #: Which values of the statistic speak against normality.
    tail: ClassVar[Tail] = "upper"
    #: The fewest values in a column, or complete rows in a table.
    min_samples: ClassVar[int] = 3
    _fitted_seed = cast("int | None", None)
    _as_written: ClassVar[list[Any]] = []

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._as_written = [getattr(cls, name, None) for name in _FORMULAS]

    def check_parameters(self) -> None:
        """Raise ValueError if one of this test's own parameters is invalid."""

    def transform(self, X: TableLike) -> TableLike:
        """Pass X through, so that a test can watch any point of a pipeline.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            X, with its values, order and types.
        """
        check_is_fitted(self)
        return as_configured(self, validate_table(self, X, reset=False).view())

    def inverse_transform(self, X: TableLike) -> TableLike:
        """Pass X back, so that a test can watch the target of a regression too.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data as `transform` returns it.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            X, with its values, order and types.
        """
        check_is_fitted(self)
        return validate_transformed(self, X).view()

    def __sklearn_tags__(self) -> Tags:
        return tag_table_input(super().__sklearn_tags__())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "status_")

    def _settings(self, *, as_fitted: bool = False) -> Settings:
        """Check the parameters. `as_fitted` keeps the seed that `fit` drew for None."""
        check_probability("alpha", self.alpha)
        n_resamples = self.n_resamples
        if not (isinstance(n_resamples, str) and n_resamples == "auto"):
            check_integer("n_resamples", n_resamples, 19, MAX_RESAMPLES, also="'auto'")
            n_resamples = int(n_resamples)
        check_option(
            "calibration", self.calibration, ("auto", "simulate", "limit", "deep")
        )
        check_option("ties", self.ties, ("keep", "jitter"))
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
        self.check_parameters()
        seed = self._fitted_seed if as_fitted else None
        return Settings(
            method=self.calibration,
            n_resamples=n_resamples,
            seed=resolve_seed(seed if self.random_state is None else self.random_state),
            n_jobs=self.n_jobs,
            folder=cache_folder(self.memory),
            verbose=bool(self.verbose),
        )

    def _is_patched(self) -> bool:
        """Tell whether a formula was replaced after its class was made."""
        formulas = (getattr(self, name, None) for name in _FORMULAS)
        return [getattr(one, "__func__", one) for one in formulas] != self._as_written


def refuse_weights(sample_weight: object) -> None:
    if sample_weight is not None:
        raise ValueError(
            "A normality test cannot weigh its rows, so sample_weight must be None. "
            "For a weighted regression, see check_residuals."
        )
