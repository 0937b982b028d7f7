"""The methods that show the results of a test or a selector to people."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar
from weakref import WeakKeyDictionary

from sklearn.utils.validation import check_is_fitted

from sknormality._base.names import is_omnibus, usual_name
from sknormality._screening.reporting.details import FitDetails
from sknormality._screening.reporting.fitted import ColumnIndex, Fitted
from sknormality._screening.reporting.frames import to_frame
from sknormality._screening.reporting.results import Results
from sknormality._screening.reporting.summary import summarize
from sknormality._screening.reporting.text import check_feature_names
from sknormality._screening.reporting.write_up import write_up
from sknormality._support.storage import StoresPlainData
from sknormality._support.typing import NativeTable
from sknormality._support.validation import check_option

#: Each fit's index, kept outside it so that a write-up does not change the estimator.
_INDEXES: WeakKeyDictionary[FitDetails, ColumnIndex] = WeakKeyDictionary()


class ReportsResults(StoresPlainData):
    """`summary`, `to_frame` and `write_up`, for an estimator that screens columns."""

    _records: ClassVar[tuple[str, ...]] = ("_details",)

    results_: Results
    _details: FitDetails

    def summary(
        self, max_rows: int | None = 60, *, feature_names: Sequence[str] | None = None
    ) -> str:
        """Say in plain words what was found, and what to do about it.

        Parameters
        ----------
        max_rows : int or None, default=60
            Of more columns than this, show those with the smallest p-values, and only
            the most important advice and notes.
        feature_names : sequence of str, optional
            Names to show, for data that came without them.

        Returns
        -------
        str
            Text, which notebooks show as HTML. Its wording may change between releases,
            so programs should read `results_`.

        Examples
        --------
        >>> from sklearn.datasets import load_wine
        >>> from sknormality import ShapiroWilkTest
        >>> print(ShapiroWilkTest().fit(load_wine().data[:, :4]).summary())
        3 of 4 columns are not normal (Shapiro-Wilk test, 5% level for each column).
        ...
        """
        return summarize(fitted_results(self, feature_names), max_rows).as_summary()

    def to_frame(self, *, full: bool = False, by_class: bool = False) -> NativeTable:
        """Return the results as a data frame, to sort, filter or save.

        Parameters
        ----------
        full : bool, default=False
            Include every key of `results_`, and not only the 12 most useful ones.
        by_class : bool, default=False
            Return the rows of `class_results_`, after a fit with ``by_class=True``.

        Returns
        -------
        data frame
            One row for each column of X. It is a polars frame if the estimator was
            fitted on polars, and otherwise a pandas frame.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from sknormality import NormalitySelector
        >>> NormalitySelector().fit(load_iris().data).to_frame().shape
        (4, 12)
        """
        check_is_fitted(self)
        check_option("full", full, (False, True))
        check_option("by_class", by_class, (False, True))
        if by_class and not hasattr(self, "class_results_"):
            raise ValueError(
                "to_frame(by_class=True) needs results for each class. Fit "
                "NormalitySelector(by_class=True) with the class labels as y."
            )
        results = getattr(self, "class_results_" if by_class else "results_")
        return to_frame(results, full, self._details.is_polars)

    def write_up(self, feature: int | str | None = None) -> str:
        """Describe one column's test in a paragraph for a paper or a lab report.

        Parameters
        ----------
        feature : int or str, optional
            The column's position or name. It may be left out if there is only one.

        Returns
        -------
        str
            The test, its statistic, the sample size, the p-value, any correction and
            the shape. By class, it names up to six classes, and gives the verdict for
            Welch's test.

        Examples
        --------
        >>> from sklearn.datasets import load_wine
        >>> from sknormality import ShapiroWilkTest
        >>> X = load_wine(as_frame=True).data
        >>> print(ShapiroWilkTest().fit(X).write_up("alcohol"))
        The Shapiro-Wilk test found a significant departure from normality in alcohol at
        the 5% level (W = 0.982, n = 178, p = 0.020). ...
        """
        return write_up(_one_column(self, feature))


def fitted_results(
    estimator: ReportsResults, feature_names: Sequence[str] | None = None
) -> Fitted:
    """Return what there is to show of a fitted test or selector."""
    check_is_fitted(estimator)
    names = estimator.results_["feature"].tolist()
    if feature_names is not None:
        names = list(map(str, check_feature_names(feature_names, len(names))))
    test = getattr(estimator, "test_", estimator)
    return Fitted(
        names,
        estimator.results_,
        details_of(estimator),
        *usual_name(test),
        is_omnibus(test),
        getattr(estimator, "class_results_", None),
    )


def _one_column(estimator: ReportsResults, feature: object) -> Fitted:
    """As `fitted_results` for one column, without a pass over the others."""
    check_is_fitted(estimator)
    details, results = details_of(estimator), estimator.results_
    if (index := _INDEXES.get(details)) is None:
        index = _INDEXES[details] = ColumnIndex(results)
    j = index.position(feature)
    at, by_class = slice(j, j + 1), getattr(estimator, "class_results_", None)
    if by_class:
        n = len(by_class["class"]) // len(results["feature"])
        by_class = {key: one[j * n : (j + 1) * n] for key, one in by_class.items()}
    traits = replace(details.traits, targets=details.traits.targets[at])
    test = getattr(estimator, "test_", estimator)
    return Fitted(
        results["feature"][at].tolist(),
        {key: values[at] for key, values in results.items()},
        replace(details.take(at), traits=traits),
        *usual_name(test),
        is_omnibus(test),
        by_class,
        index.tested.size,
    )


def details_of(estimator: ReportsResults) -> FitDetails:
    """Return what summaries and plots need of a fit, beyond its `results_`."""
    return estimator._details  # noqa: SLF001 (read only)
