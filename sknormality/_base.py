"""The base of every normality test."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, TypeVar, cast

import numpy as np
from joblib import Memory
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sknormality._estimator_input import tag_table_input, validate_table
from sknormality._random import resolve_seed
from sknormality._screening import Screening, screen, warn_about_columns
from sknormality._summary import summarize, verdicts
from sknormality._table import Table
from sknormality._typing import FloatArray, RandomState, Tail
from sknormality._validation import (
    check_integer,
    check_n_jobs,
    check_option,
    check_probability,
    check_verbose,
)
from sknormality.calibration._calibration import Calibration, Simulated
from sknormality.calibration._disk import cache_folder
from sknormality.calibration._engine import calibrate
from sknormality.calibration._null import LimitNull, NullDistribution, SimulatedNull
from sknormality.calibration._simulation import MAX_RESAMPLES

Self = TypeVar("Self", bound="BaseNormalityTest")


@dataclass(kw_only=True, eq=False, repr=False)
class BaseNormalityTest(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Base class of the normality tests, with the parameters that all of them take.

    A subclass defines `compute_statistic`. It may set the class attributes `tail`
    ("upper", "lower" or "both"), `min_samples`, `limit_above` and `smooth_in_n`,
    and override `check_parameters` and `limit_law`.

    Parameters
    ----------
    alpha : float, default=0.05
        The significance level behind `reject_`.
    n_resamples : int or "auto", default="auto"
        The number of simulated normal samples, from 19 to 10,000,000. "auto" is
        9,999, or fewer (at least 199) where the sample size makes that slow.
    calibration : {"auto", "simulate", "limit"}, default="auto"
        "simulate" draws samples of exactly each column's size, and "limit" uses the
        large-sample law. "auto" simulates, lets nearby sizes above 100 share their
        simulations, and moves to the limit law where that is accurate.
    ties : {"keep", "jitter"}, default="keep"
        "jitter" spreads the values of a rounded column over their rounding cells,
        so that rounding does not count as non-normality.
    random_state : int, NumPy generator or None, default=0
        Seeds the simulation and the jitter. None draws a new seed for each fit.
    n_jobs : int, optional
        The number of joblib workers. Results do not depend on it.
    memory : path or joblib.Memory, optional
        Where to keep calibrations on disk, for other processes and later runs.
    verbose : int, default=0
        If positive, show progress.

    Attributes
    ----------
    statistics_ : ndarray of shape (n_features,)
        The test statistic. This and the p-values are NaN for an untestable column.
    pvalues_ : ndarray of shape (n_features,)
        The p-value, not corrected for the number of columns.
    log_pvalues_ : ndarray of shape (n_features,)
        Its natural log, which stays finite where the p-value underflows to 0.
    reject_ : ndarray of shape (n_features,)
        Whether the p-value is at most `alpha`.
    effect_sizes_ : ndarray of shape (n_features,)
        The root mean square gap between the column and its best Q-Q line, in
        standard deviations. It is the same for every test.
    n_samples_ : ndarray of shape (n_features,)
        The number of values used; missing ones are left out.
    extrapolated_ : ndarray of shape (n_features,)
        Whether the p-value comes from a fitted tail, which errs on the large side.
    status_ : ndarray of shape (n_features,)
        "ok", "too_few", "constant", "infinite" or "non_numeric".
    results_ : dict of ndarray
        All of the above with the feature names, ready for a data frame.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import BaseNormalityTest
    >>> class GearyTest(BaseNormalityTest):
    ...     tail = "both"
    ...
    ...     def compute_statistic(self, z):
    ...         return np.abs(z).mean(axis=1)
    >>> rng = np.random.default_rng(0)
    >>> X = np.column_stack([rng.normal(size=200), rng.laplace(size=200)])
    >>> GearyTest().fit(X).reject_
    array([False,  True])
    """

    alpha: float = 0.05
    n_resamples: int | Literal["auto"] = "auto"
    calibration: Literal["auto", "simulate", "limit"] = "auto"
    ties: Literal["keep", "jitter"] = "keep"
    random_state: RandomState = 0
    n_jobs: int | None = None
    memory: str | os.PathLike[str] | Memory | None = None
    verbose: int = 0

    #: Which values of the statistic speak against normality.
    tail: ClassVar[Tail] = "upper"
    #: The fewest values that a column needs.
    min_samples: ClassVar[int] = 3
    #: The size above which ``calibration="auto"`` uses `limit_law`, if there is one.
    limit_above: ClassVar[float] = 2_000
    #: Whether the null changes smoothly with n, so that nearby sizes can share it.
    smooth_in_n: ClassVar[bool] = True

    # The value of n (step / s.d.)² at which rounding about doubles the level.
    _rounding_tolerance: ClassVar[float] = 3.0

    @abstractmethod
    def compute_statistic(self, z: FloatArray) -> FloatArray:
        """Compute the statistic of each sample in a batch.

        Parameters
        ----------
        z : ndarray of shape (batch, n)
            Each row is sorted, with mean 0 and ddof-0 standard deviation 1. A test
            with a known `loc` or `scale` gets rows standardised by those.

        Returns
        -------
        ndarray of shape (batch,)
        """

    def check_parameters(self) -> None:
        """Raise ValueError if one of this test's own parameters is invalid."""

    def limit_law(self, n: int) -> Any:
        """Return the large-sample law of the statistic, or None if there is none.

        Parameters
        ----------
        n : int
            The sample size, for statistics whose scale depends on it.

        Returns
        -------
        frozen SciPy distribution or None
        """
        return None

    def fit(self: Self, X: Any, y: Any = None) -> Self:
        """Test each column of X.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Independent rows. X is neither kept nor changed.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        test = self._working_copy()
        table = validate_table(self, X, reset=True)
        screening = self._fit_table(test, table)
        warn_about_columns(test, table, [("", screening.measured)])
        return self

    def transform(self, X: Any) -> Any:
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
        check_is_fitted(self, "results_")
        return validate_table(self, X, reset=False).view()

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log p-value of the testable columns of X.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`. It is calibrated at its own size.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is more normal; about -1 on normal data. NaN if no column can be
            tested.
        """
        check_is_fitted(self, "results_")
        test = self._working_copy(as_fitted=True)
        table = validate_table(self, X, reset=False)
        screening = screen(test, table)
        warn_about_columns(test, table, [("", screening.measured)])
        tested = screening.log_pvalues[screening.measured.status == "ok"]
        return float(tested.mean()) if tested.size else math.nan

    def null_distribution(self, n: int) -> NullDistribution:
        """Return the distribution of the statistic on normal samples of size `n`.

        Parameters
        ----------
        n : int
            The sample size. The test need not be fitted.

        Returns
        -------
        NullDistribution
        """
        test = self._working_copy(as_fitted=True)
        check_integer("n", n, test.min_samples, 10**9)
        return calibrate(test, int(n)).null

    def summary(
        self, max_rows: int | None = 60, *, feature_names: Sequence[str] | None = None
    ) -> str:
        """Return the results as a table of text, which notebooks show as HTML.

        Parameters
        ----------
        max_rows : int or None, default=60
            Of more columns than this, show those with the smallest p-values.
        feature_names : sequence of str, optional
            Names to show, for data that came without them.

        Returns
        -------
        str
        """
        check_is_fitted(self, "results_")
        title = (
            f"{type(self).__name__}: {self.reject_.sum()} of "
            f"{np.sum(self.status_ == 'ok')} tested columns rejected "
            f"at alpha={self.alpha}"
        )
        columns: dict[str, Any] = {
            "feature": self.results_["feature"],
            "n": self.n_samples_,
            "statistic": self.statistics_,
            "p-value": self.pvalues_,
            "effect": self.effect_sizes_,
            "verdict": verdicts(self.status_, self.reject_),
        }
        return summarize(title, columns, self.log_pvalues_, max_rows, feature_names)

    def __sklearn_tags__(self) -> Tags:
        return tag_table_input(super().__sklearn_tags__())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def _working_copy(self: Self, as_fitted: bool = False) -> Self:
        """Return a checked, unfitted copy with an integer seed, for workers to get."""
        check_probability("alpha", self.alpha)
        if not (isinstance(self.n_resamples, str) and self.n_resamples == "auto"):
            check_integer(
                "n_resamples", self.n_resamples, 19, MAX_RESAMPLES, also="'auto'"
            )
        check_option("calibration", self.calibration, ("auto", "simulate", "limit"))
        check_option("ties", self.ties, ("keep", "jitter"))
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
        cache_folder(self.memory)
        self.check_parameters()

        test = clone(self)
        for name in COMMON_PARAMETERS:  # a subclass's __init__ may not list them
            setattr(test, name, getattr(self, name))
        test.random_state = resolve_seed(self.random_state)
        if as_fitted and self.random_state is None:
            test.random_state = getattr(self, "_fitted_seed", test.random_state)
        return test

    def _own_parameters(self) -> dict[str, Any]:
        parameters = self.get_params(deep=False)
        return {k: v for k, v in parameters.items() if k not in COMMON_PARAMETERS}

    def _fit_table(self: Self, test: Self, table: Table) -> Screening:
        """Screen `table` with the working copy `test`, and keep the results."""
        screening = screen(test, table)
        self._fitted_seed = test._seed
        self._keep_components(test, screening)
        self.status_ = screening.measured.status
        self.n_samples_ = screening.measured.n_samples
        self.statistics_ = screening.statistics
        self.pvalues_ = screening.pvalues
        self.log_pvalues_ = screening.log_pvalues
        self.effect_sizes_ = screening.measured.effect_sizes
        self.reject_ = screening.pvalues <= self.alpha
        self.extrapolated_ = screening.extrapolated
        self.results_: dict[str, np.ndarray] = {
            "feature": np.array(table.names),
            "status": self.status_,
            "n_samples": self.n_samples_,
            "statistic": self.statistics_,
            "pvalue": self.pvalues_,
            "log_pvalue": self.log_pvalues_,
            "effect_size": self.effect_sizes_,
            "reject": self.reject_,
            "extrapolated": self.extrapolated_,
        }
        return screening

    def _keep_components(self: Self, test: Self, screening: Screening) -> None:
        """Set the fitted attributes that only a composite test has."""

    # What follows is all that the engine asks of a working copy. The defaults suit
    # a single statistic of a sample whose mean and variance are estimated.

    @property
    def _seed(self) -> int:
        return cast(int, self.random_state)

    @property
    def _cost(self) -> float:
        """The time that one value takes, relative to a typical statistic."""
        return 1.0

    @property
    def _n_components(self) -> int:
        return 1

    def _check_size(self, n: int) -> None:
        """Refuse a sample size that would take too long."""

    def _known_parameters(self) -> tuple[float | None, float | None]:
        """Return the known mean and standard deviation; None is estimated."""
        return None, None

    def _null_parameters(self) -> tuple[float | None, float | None]:
        """Return `_known_parameters` as they are for a standard normal sample."""
        loc, scale = self._known_parameters()
        return None if loc is None else 0.0, None if scale is None else 1.0

    def _null_key(self) -> tuple[type, dict[str, Any]]:
        """Return the class and the parameters that shape the null."""
        return type(self), self._own_parameters()

    def _with_defaults_for(self: Self, n: int) -> Self:
        """Return the test with its size-dependent defaults fixed as they are at `n`."""
        return self

    def _components(self, z: FloatArray) -> FloatArray:
        return np.asarray(self.compute_statistic(z), dtype=float)[..., None]

    def _checked_components(self, z: FloatArray) -> FloatArray:
        values, name = self._components(z), type(self).__name__
        if values.shape != (len(z), self._n_components):
            raise ValueError(
                f"{name} must give one statistic for each row of z, but for z of "
                f"shape {z.shape} it gave shape {values.shape[:-1]}."
            )
        if np.isnan(values).any():
            raise ValueError(
                f"{name} gave NaN for a sample of size {z.shape[1]}. Mend its "
                "compute_statistic, or raise its min_samples."
            )
        return values

    def _statistic_from(
        self, components: FloatArray, calibration: Calibration[NullDistribution]
    ) -> FloatArray:
        return components[:, 0]

    def _calibration_from(self, draws: FloatArray) -> Simulated:
        return Calibration(SimulatedNull(draws[:, 0], self.tail))

    def _limit_calibration(self, n: int) -> Calibration[NullDistribution] | None:
        law = self.limit_law(n)
        return None if law is None else Calibration(LimitNull(law, self.tail))


COMMON_PARAMETERS = tuple(field.name for field in fields(BaseNormalityTest))
