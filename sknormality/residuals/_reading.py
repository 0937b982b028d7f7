"""What a reader makes of a model: values that are normal if it is correct."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from sknormality._input.containers.wrap import as_table, promote_vector, without_index
from sknormality._input.covariates import Covariates
from sknormality._support.caller import warn
from sknormality._support.typing import BoolArray, FloatArray, TableLike, VectorLike
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._statistic import Known
from sknormality.exceptions import ErrorLawWarning
from sknormality.residuals._rounding import (
    moves_within_cells,
    shows_its_cells,
    target_resolutions,
)

# Residuals this small beside y's range, or its size, are rounding error.
_EXACT_FIT, _ROUNDING = 1e-12, 16 * np.finfo(float).eps
_SINGLE_ROUNDING = 8 * float(np.finfo(np.float32).eps)
NOT_FITTED = "The model has not been fitted. Pass the result of {}(...).fit()."
NO_READER = (
    "{} is not supported, because what it assumes about its errors is not known. If "
    "some of its values should be normal, pass them to normality_test."
)
CLASSIFIER = (
    "{} is a classifier, which has no residuals that could be normal. To test its "
    "features within classes, use NormalitySelector(by_class=True)."
)


class Reading(NamedTuple):
    """The values to test for one model, and how to test and describe them.

    `values` has shape (n_rows, n_outputs), with NaN for the rows that are left out.
    They are tested as independent values, unless there is a `design` or there are
    `models`.
    """

    values: FloatArray
    #: For the summary: which residuals these are. Each note is on its own line.
    note: str
    names: Sequence[str] | None = None
    #: Least squares is done again from its `target`, in which rounding can be seen.
    #: That has the shape of `values`, and may be None only where `design` is None.
    design: Covariates | None = None
    target: Any = None
    #: Whether the target is as it was measured, so that a transform can be named.
    is_as_measured: bool = False
    #: Each column's null model, given the parameters that a test takes as known.
    models: Sequence[Callable[[Known], NullModel]] = ()
    #: A clause that completes "No verdicts are given, because ...".
    no_verdicts: str = ""
    #: A sentence on what to do if they are flagged, where no transform would fix it.
    advice: str = ""
    #: The model's prediction of each value's row, of the shape of `values`, if it has
    #: one. It is on the scale of the residuals, or the mean for quantile residuals.
    fitted: FloatArray | None = None
    #: Whether the model takes `values` to be errors of one spread about `fitted`, so
    #: that unequal spread and curvature can be looked for along the fitted values.
    has_additive_errors: bool = False
    #: Whether the model reports robust standard errors already.
    has_robust_errors: bool = False
    #: The label of each row of `values`, if the rows had labels.
    row_labels: Sequence[object] | None = None
    #: For counts and shares: an entry for each output, by their keys in `results_`.
    figures: Mapping[str, FloatArray] = MappingProxyType({})
    #: If the target is rounded, the width of each row's cell in the units of `values`,
    #: and of their shape. Least squares finds the cells of its own `target` itself.
    cell_widths: FloatArray | None = None

    def with_note(self, *sentences: str) -> "Reading":
        """Return the reading with a further line in its note for each sentence."""
        return self._replace(note="\n".join(filter(None, [self.note, *sentences])))


def values_to_test(reading: Reading, jitter_seed: int | None) -> FloatArray:
    """Return the (n_rows, n_outputs) table to test, jittered if there is a seed.

    Least squares is done again from its target, in which rounding can be seen.
    """
    tested = reading.target if reading.design else reading.values
    if jitter_seed is None or reading.cell_widths is None:
        return tested
    tested = tested.copy()
    with np.errstate(all="ignore"):
        to_tested = 1 / np.sqrt(reading.design.weights) if reading.design else 1.0
        for j, widths in enumerate(reading.cell_widths.T):
            if not shows_its_cells(tested[:, j], widths * to_tested):
                moves = moves_within_cells(reading.values[:, j], widths, jitter_seed)
                tested[:, j] += np.nan_to_num(moves * to_tested)
    return tested


def read_as_independent(
    name: str,
    y: FloatArray,
    residuals: FloatArray,
    weights: FloatArray | float = 1.0,
    why: str = "The model is not least squares.",
) -> Reading:
    """Read residuals that are tested as if they were independent.

    `y` and `residuals` have shape (n_rows, n_outputs), and `weights` (n_rows,). `why`
    is a sentence for the note, on why the null distribution is only approximate.
    """
    values = weighted(residuals, weights)
    note = (
        f"The residuals of {name} were tested as if they were independent, so the "
        f"p-value is approximate. {why}"
    )
    if np.isinf(values).any():
        note = (
            "The residuals could not be tested, because y or its prediction has "
            "infinite values. Leave out those rows."
        )
    elif np.isnan(values).all():
        note = (
            "There are no residuals to test, because all of y is missing. Pass rows "
            "whose target is known."
        )
    elif (is_exact := fits_exactly(y, residuals)).any():
        values[:, is_exact] *= 0
        note = (
            f"{name} fits these rows exactly, so its residuals cannot be tested. Pass "
            "held-out rows instead."
        )
    return Reading(
        values,
        note,
        fitted=y - residuals,
        has_additive_errors=True,
        cell_widths=weighted(target_resolutions(y) * np.ones(y.shape), weights),
    )


def read_distribution_free(
    name: str,
    kind: str,
    y: FloatArray,
    residuals: FloatArray,
    weights: FloatArray | float = 1.0,
) -> Reading:
    """Read the residuals of a model that assumes no error distribution, and warn.

    `kind` completes "The model is ...". The shapes are as in `read_as_independent`.
    """
    warn(
        f"{name} assumes no error distribution, because it is {kind}. Its residuals "
        "were tested, but they need not be normal when the model is correct, so do "
        "not read a rejection as a fault of the model.",
        ErrorLawWarning,
    )
    why = f"The model is {kind}, and assumes no error distribution."
    reading = read_as_independent(name, y, residuals, weights, why)
    return reading._replace(has_additive_errors=False)


def weighted(residuals: FloatArray, weights: FloatArray | float) -> FloatArray:
    """Multiply (n_rows, n_outputs) residuals by √weight; a weight of 0 gives NaN."""
    weights = np.reshape(weights, (-1, 1))
    return residuals * np.sqrt(np.where(weights > 0, weights, np.nan))


def fits_exactly(
    y: FloatArray, residuals: FloatArray, is_single: bool = False
) -> BoolArray:
    """Tell for each output whether its residuals are only rounding error.

    Both arrays have shape (n_rows, n_outputs). `is_single` tells whether y or its
    prediction was held in single precision.
    """
    low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    rounding = _SINGLE_ROUNDING if is_single else _ROUNDING
    noise = _EXACT_FIT * high - _EXACT_FIT * low + rounding * np.maximum(-low, high)
    return (np.fmax.reduce(np.abs(residuals)) <= noise) & np.isfinite(noise)


def without_smallest(residuals: FloatArray, count: int) -> FloatArray:
    """Return (n_rows, 1) residuals with NaN for the `count` that are nearest 0.

    A quantile regression passes through as many rows as it has coefficients.
    """
    residuals = residuals.copy()
    residuals[np.argsort(np.abs(residuals[:, 0]))[:count]] = np.nan
    return residuals


def read_numbers(values: TableLike | VectorLike, name: str) -> FloatArray:
    """Return a vector or a table as (n_rows, n_columns). `name` is for errors."""
    table = as_table(without_index(promote_vector(values)[0]))
    columns = [table.column(j) for j in range(len(table.names))]
    for column in columns:
        if column.problem:
            raise ValueError(
                f"{name} must hold real numbers, but a column of it is "
                f"{column.problem}."
            )
    return np.column_stack([column.values + column.offset for column in columns])


def is_single_precision(values: TableLike | VectorLike) -> bool:
    """Tell whether a vector or a table holds floats of 32 bits or fewer."""
    dtype = np.asarray(values).dtype
    return dtype.kind == "f" and dtype.itemsize <= 4


def libraries_of(model: object) -> set[str]:
    """Return the top-level packages that a model's class and its bases come from."""
    return {cls.__module__.partition(".")[0] for cls in type(model).__mro__}


def labels_of(*containers: object) -> list[object] | None:
    """Return the index of the first pandas series or frame, or None without one."""
    for container in containers:
        index = getattr(container, "index", None)
        if index is not None and hasattr(index, "tolist"):
            return index.tolist()
    return None


def refuse_random_effects(name: str, effects: str) -> None:
    if effects == "random":
        raise ValueError(
            f"effects='random' is for a MixedLM, but {name} has no random effects. "
            "Use effects='fixed'."
        )
