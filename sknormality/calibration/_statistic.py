"""A statistic as a value: all that the engine knows about a test."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sknormality._support.typing import Distribution, FloatArray, Tail

# Takes a generator, a number of samples and their size; returns a row per sample.
Sampler = Callable[[np.random.Generator, int, int], FloatArray]
#: A known mean and standard deviation; None stands for one that is estimated.
Known = tuple[float | None, float | None]
#: A component's `NullDistribution`, or only its `Moments` if `reads_moments` is set.
ComponentNull: TypeAlias = Any


@dataclass(frozen=True)
class LimitSampler:
    """An asymptotic null that is far cheaper to draw from than whole samples.

    `row_values` is how many random numbers one draw takes. `sizes` says which n it is
    simulated at: "none" if it is free of n, "anchors" for a grid of sizes, or "each".
    """

    draw: Sampler
    row_values: int
    sizes: Literal["none", "anchors", "each"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistic:
    """A batched function of samples, with the facts that calibrating it needs."""

    #: For messages.
    name: str
    #: All that shapes its null, in values that `freeze` can read.
    key: Any
    #: Gives each sample of a batch its value, or a row of its components' values.
    compute: Callable[[FloatArray], ArrayLike]
    #: Whether its code was replaced at run time, so that no table is to be trusted.
    is_patched: bool = False
    tail: Tail = "upper"
    #: The time that one value takes, relative to a typical statistic.
    cost: float = 1.0
    known: Known = (None, None)
    #: The value of n (resolution / s.d.)² at which rounding about doubles the type I
    #: error rate.
    rounding_tolerance: float = 3.0

    min_samples: int = 3
    #: Raises for a sample size that would take too long.
    refuse_size: Callable[[int], None] | None = None
    smooth_in_n: bool = True
    #: Gives the statistic with its size-dependent defaults fixed as they are at n.
    fixed_at: Callable[[int], Statistic] | None = None

    #: Gives the asymptotic null at n: SciPy's kind, a `LimitSampler` or None.
    limit: Callable[[int], Any] | None = None
    limit_above: float = 2_000

    #: With these two, the statistic combines components with the help of their nulls.
    component_tails: Sequence[Tail] = ()
    combine: Callable[[FloatArray, Sequence[ComponentNull]], FloatArray] | None = None
    #: The components, where each is a statistic in its own right.
    parts: Sequence[Statistic] = ()
    #: With their asymptotic nulls, how the parts depend on each other is simulated at
    #: this size, beyond which it hardly changes, and from at most this many samples.
    joint_size: int = 2_000
    joint_resamples: int = 9_999
    #: Whether `combine` reads only each null's mean and deviation; see `Moments`.
    reads_moments: bool = False
    #: A distribution that its far tail is known to follow at any size.
    far_tail: Distribution | None = None

    @property
    def n_components(self) -> int:
        return len(self.component_tails) if self.combine else 1

    def check_size(self, n: int) -> None:
        if self.refuse_size:
            self.refuse_size(n)
        for part in self.parts:
            part.check_size(n)

    def components(self, samples: FloatArray) -> FloatArray:
        """Return `compute` as (batch, n_components), or raise if it is faulty."""
        values = np.asarray(self.compute(samples), dtype=float)
        if not self.combine:
            values = values[..., None]
        if values.shape != (len(samples), self.n_components):
            raise ValueError(
                f"{self.name} must give one statistic for each row of z, but for z of "
                f"shape {samples.shape} it gave shape {values.shape[:-1]}. Fix its "
                "compute_statistic."
            )
        if np.count_nonzero(np.isnan(values)):
            raise ValueError(
                f"{self.name} gave NaN for a sample of size {samples.shape[1]}. Fix "
                "its compute_statistic, or raise its min_samples."
            )
        return values

    def value(
        self, components: FloatArray, nulls: Sequence[ComponentNull]
    ) -> FloatArray:
        """Return the statistic itself, given its components and their nulls."""
        return self.combine(components, nulls) if self.combine else components[:, 0]


def under_the_null(known: Known) -> Known:
    """Return known parameters as they are for a standard normal sample."""
    loc, scale = known
    return None if loc is None else 0.0, None if scale is None else 1.0
