"""What measuring a table gives."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sknormality._support.cache import cached_property
from sknormality._support.typing import BoolArray, FloatArray, IntArray

Self = TypeVar("Self", bound="ByColumn")


@dataclass
class ByColumn:
    """Arrays with an entry for each column, or groups of such arrays."""

    @classmethod
    def concatenate(cls: type[Self], parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        found = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(
            *(getattr(type(x[0]), "concatenate", np.concatenate)(x) for x in found)
        )


@dataclass
class Measurements(ByColumn):
    """All that is learnt from the data, one entry per column.

    `steps` are in standard deviations, and 0 where no grid was found. `findings` are
    empty unless the procedure diagnoses, and `skewness` and `kurtosis` then NaN.
    """

    status: NDArray[np.str_]
    problems: NDArray[np.object_]
    n_samples: IntArray
    n_distinct: IntArray
    components: FloatArray
    effect_sizes: FloatArray
    skewness: FloatArray
    kurtosis: FloatArray
    steps: FloatArray
    findings: np.ndarray
    follows_order: BoolArray
    #: As from `find_drift`, for series.
    drifts: IntArray
    #: How many values are censored at each end.
    piles: IntArray
    #: The likeliest mean and standard deviation, censored values allowed for.
    fits: FloatArray

    def of_censoring(self, censoring: str | None) -> dict[str, np.ndarray]:
        """Return the keys of `results_` that censoring adds."""
        counts = {"n_censored": self.piles.sum(axis=1)}
        fits = zip(("fitted_mean", "fitted_std"), self.fits.T, strict=True)
        return counts | dict(fits) if censoring else counts

    @cached_property
    def by_size(self) -> list[tuple[int, IntArray]]:
        """Each sample size, with the testable columns that have it."""
        testable = (self.status == "ok").nonzero()[0]
        sizes = self.n_samples[testable]
        distinct = sorted(set(sizes.tolist()))
        if len(distinct) == 1:
            return [(distinct[0], testable)]
        order = np.argsort(sizes, kind="stable")
        starts = np.searchsorted(sizes[order], distinct)
        return list(zip(distinct, np.split(testable[order], starts)[1:], strict=True))
