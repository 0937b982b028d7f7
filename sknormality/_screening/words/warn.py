"""Warn about the columns that need attention."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sknormality._input.containers.table import Table
from sknormality._input.values.numbers import NOT_NUMBERS
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples.drift import TRENDS, WANDERS
from sknormality._screening.samples.piles import TOO_FEW
from sknormality._screening.samples.rows import IN_TIME
from sknormality._screening.samples.status import explain_status
from sknormality._screening.samples.ties import is_rounded
from sknormality._support.caller import warn
from sknormality._support.typing import FloatArray, IntArray
from sknormality.exceptions import (
    DependenceWarning,
    TiesWarning,
    UntestableColumnWarning,
)

_MAX_NAMED = 10
_GIVEN_COVARIATES = {
    "constant": "constant, or fitted exactly by the covariates",
    "too_few": "too few values beyond those that the covariates fit",
}
_DRIFTS = {
    TRENDS: "These series follow a trend, or are sorted: {}. Pass the time as "
    "covariates to test what is left.",
    WANDERS: "These series wander like a random walk or a trend, and are worth only a "
    "handful of independent values: {}. Test their differences.",
}
_NO_ONE_LAW = (
    " A series that is not stationary has no one law, so its p-value is not to be "
    "trusted."
)
_COARSE = (
    "Rounding alone can make these columns look non-normal: {}. Pass ties='jitter' to "
    "look at the values behind the rounding.",
    "These columns are so coarse, with steps of over half a standard deviation, that "
    "they look non-normal whatever lies behind the rounding: {}. Treat them as "
    "discrete.",
)


def warn_about_columns(
    procedure: Procedure,
    table: Table,
    groups: Sequence[tuple[str, Measurements]],
    is_only_output: bool = False,
) -> None:
    """Give at most one warning of each kind. A group's label follows its names.

    A coarse column is named if its coarseness explains its departure, or if the
    p-value `is_only_output`.
    """
    untestable: dict[str, dict[str, None]] = defaultdict(dict)
    # Text and dates beside numbers are what a frame is for, and need no warning.
    expected = np.any([found.problems == NOT_NUMBERS for _, found in groups], axis=0)
    expected &= table.labels is not None and not expected.all()
    for label, found in groups:
        for j in np.flatnonzero((found.status != "ok") & ~expected):
            reason = explain_status(
                found.status[j], found.problems[j], procedure.statistic.min_samples
            )
            if procedure.rows and procedure.rows.covariates:
                reason = _GIVEN_COVARIATES.get(found.status[j], reason)
            if found.piles[j].any():
                reason = TOO_FEW
            where = "" if found.status[j] == "non_numeric" else label
            untestable[reason][f"{table.names[j]!r}{where}"] = None

    if untestable:
        listed = "; ".join(
            f"{list_some(list(names))} ({why})" for why, names in untestable.items()
        )
        warn(
            f"Some columns were not tested: {listed}.",
            UntestableColumnWarning,
        )
    if procedure.dependence in IN_TIME:
        drifts = np.max([found.drifts for _, found in groups], axis=0)
        labels = np.array(table.names, dtype=object)
        texts = {text: labels[drifts == kind] for kind, text in _DRIFTS.items()}
        warn_of(DependenceWarning, texts, _NO_ONE_LAW)
    if procedure.ties == "keep":
        steps, sizes, n_distinct, effects = (
            np.concatenate([getattr(found, field) for _, found in groups])
            for field in ("steps", "n_samples", "n_distinct", "effect_sizes")
        )
        if not is_only_output:
            n_distinct = n_distinct * (
                effects**2 < steps**2 / 8 + 3 / np.maximum(sizes, 1)
            )
        tolerance = procedure.statistic.rounding_tolerance
        names = table.names * len(groups)
        warn_about_ties(names, steps, sizes, n_distinct, tolerance)


def warn_about_ties(
    names: Sequence[str],
    steps: FloatArray,
    sizes: IntArray,
    n_distinct: IntArray,
    tolerance: float,
) -> None:
    """Name the columns whose rounding alone could make them look non-normal."""
    if not (is_felt := sizes * steps**2 > tolerance).any():
        return
    is_fine = is_rounded(steps, sizes)
    # That a column of two or three values is not normal will surprise no one.
    kinds = is_felt & is_fine, is_felt & ~is_fine & (n_distinct > 3)
    named = (np.array(names, dtype=object)[kind] for kind in kinds)
    warn_of(TiesWarning, dict(zip(_COARSE, named, strict=True)))


def warn_of(
    category: type[Warning], texts: Mapping[str, Iterable[str]], end: str = ""
) -> None:
    """Give one warning, of the texts that have names to put in their braces."""
    listed = {
        text: list(dict.fromkeys(map(repr, names))) for text, names in texts.items()
    }
    if found := [
        text.format(list_some(names)) for text, names in listed.items() if names
    ]:
        warn(" ".join(found) + end, category)


def list_some(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
