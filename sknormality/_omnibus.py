"""A jointly calibrated combination of tests, and the library's default."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sknormality._base import COMMON_PARAMETERS, BaseNormalityTest
from sknormality._composite import CompositeNormalityTest
from sknormality._registry import as_test, distinct, label_test
from sknormality._screening import Screening
from sknormality._standardize import standardize
from sknormality._typing import FloatArray, Tail
from sknormality.calibration._calibration import Calibration
from sknormality.calibration._engine import simulate_at
from sknormality.calibration._null import NullDistribution
from sknormality.classical._edf import AndersonDarlingTest
from sknormality.classical._moments import LinMudholkarTest, SkewnessTest
from sknormality.classical._shape import Bimodality, HeavyTails, ShortRange, ShortTail

# docs/choosing-a-test.md gives the power study behind this choice.
_DEFAULT_COMPONENTS: dict[str, type[BaseNormalityTest]] = {
    "anderson_darling": AndersonDarlingTest,
    "skewness": SkewnessTest,
    "lin_mudholkar": LinMudholkarTest,
    "heavy_tails": HeavyTails,
    "bimodality": Bimodality,
    "short_range": ShortRange,
    "short_tail": ShortTail,
}
# How the components depend on each other hardly changes beyond this size.
_DEPENDENCE_SIZE = 2_000


@dataclass(kw_only=True, eq=False, repr=False)
class OmnibusTest(CompositeNormalityTest):
    """A combination of tests, calibrated as one. It is the default test.

    The statistic is ln mean(1/p) over the components' p-values, so any one of them
    can carry the decision. Its null comes from the same simulated samples as
    theirs, which allows for their dependence.

    Parameters
    ----------
    tests : list of str or BaseNormalityTest, optional
        The components, as names or instances. They keep their own parameters, and
        take the common ones from the omnibus. None is a set of seven that covers
        skew, heavy tails, bounded ranges and two modes.

    Attributes
    ----------
    component_names_ : ndarray of shape (n_components,)
        A label for each component.
    component_statistics_ : ndarray of shape (n_features, n_components)
        Each component's statistic.
    component_pvalues_ : ndarray of shape (n_features, n_components)
        Each component's own p-value, not corrected for there being several.

    See Also
    --------
    BaseNormalityTest : The common parameters and the other fitted attributes.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import OmnibusTest, ZeroBiasTest
    >>> X = np.random.default_rng(0).uniform(size=(100, 1))
    >>> test = OmnibusTest(["kurtosis", ZeroBiasTest(reference="normal")]).fit(X)
    >>> test.reject_
    array([ True])
    >>> test.component_pvalues_ < 0.05
    array([[ True, False]])
    """

    tests: Sequence[str | BaseNormalityTest] | None = field(default=None, kw_only=False)

    def check_parameters(self) -> None:
        if self.tests is not None and not (
            isinstance(self.tests, list | tuple) and self.tests
        ):
            raise ValueError(
                "tests must be None or a non-empty list of names and test instances; "
                f"got {self.tests!r}."
            )
        for member in self._members():
            member.check_parameters()
        self._known_parameters()

    @property
    def component_tails(self) -> Sequence[Tail]:
        return [member.tail for member in self._members()]

    def compute_components(self, z: FloatArray) -> FloatArray:
        known = self._null_parameters()
        columns = []
        for member in self._members():
            wanted = member._null_parameters()
            own = z if wanted == known else standardize(z, *wanted)
            if not type(member).__module__.startswith("sknormality."):
                own = own.copy()  # a plugin may work in place
            columns.append(member.compute_statistic(own))
        return np.stack(columns, axis=-1)

    def combine(
        self, components: FloatArray, nulls: Sequence[NullDistribution]
    ) -> FloatArray:
        evidence = -np.array(
            [null.log_pvalue(x) for x, null in zip(components.T, nulls, strict=True)]
        )
        strongest = evidence.max(axis=0)
        return strongest + np.log(sum(np.exp(evidence - strongest)) / len(nulls))

    @property
    def min_samples(self) -> int:  # type: ignore[override]
        return max(member.min_samples for member in self._members())

    @property
    def limit_above(self) -> float:  # type: ignore[override]
        return max(member.limit_above for member in self._members())

    @property
    def smooth_in_n(self) -> bool:  # type: ignore[override]
        return all(member.smooth_in_n for member in self._members())

    @property
    def _rounding_tolerance(self) -> float:  # type: ignore[override]
        return min(member._rounding_tolerance for member in self._members())

    @property
    def _cost(self) -> float:
        return max(member._cost for member in self._members())

    def _members(self) -> list[BaseNormalityTest]:
        if self.tests is None:
            return [cls() for cls in _DEFAULT_COMPONENTS.values()]
        return [
            test
            if isinstance(test, BaseNormalityTest)
            else as_test(test, "Each of tests")
            for test in self.tests
        ]

    def _working_copy(self, as_fitted: bool = False) -> OmnibusTest:
        test = super()._working_copy(as_fitted)
        test.tests = members = test._members()
        for member in members:
            for name in COMMON_PARAMETERS:
                setattr(member, name, getattr(test, name))
            member.n_jobs, member.verbose = 1, 0  # they run inside the workers
        return test

    def _check_size(self, n: int) -> None:
        for member in self._members():
            member._check_size(n)

    def _known_parameters(self) -> tuple[float | None, float | None]:
        known = [member._known_parameters() for member in self._members()]
        locs, scales = (set(values) - {None} for values in zip(*known, strict=True))
        if len(locs) > 1 or len(scales) > 1:
            raise ValueError(
                "tests must agree on loc and scale, since no column can be normal "
                f"with two means or variances; got {self.tests!r}."
            )
        return next(iter(locs), None), next(iter(scales), None)

    def _null_key(self) -> tuple[type, dict[str, Any]]:
        # A composite member's statistic depends on how it is calibrated itself.
        members = self._members()
        nested = any(isinstance(member, CompositeNormalityTest) for member in members)
        keys = [member._null_key() for member in members]
        return type(self), {"tests": keys, "nested": nested and self.calibration}

    def _with_defaults_for(self, n: int) -> OmnibusTest:
        test = copy.copy(self)
        test.tests = [member._with_defaults_for(n) for member in self._members()]
        return test

    def _limit_calibration(self, n: int) -> Calibration[NullDistribution] | None:
        limits = [member._limit_calibration(n) for member in self._members()]
        nulls = [limit.null for limit in limits if limit is not None]
        if len(nulls) < len(limits):
            return None
        return Calibration(
            simulate_at(self, max(_DEPENDENCE_SIZE, self.min_samples)).null, nulls
        )

    def _keep_components(self, test: OmnibusTest, screening: Screening) -> None:
        labels = distinct([label_test(member) for member in test._members()])
        self.component_names_ = np.array(
            list(_DEFAULT_COMPONENTS) if self.tests is None else labels
        )
        self.component_statistics_ = screening.measured.components
        self.component_pvalues_ = screening.component_pvalues


def resolve_test(test: Any) -> BaseNormalityTest:
    """Return a new test from a name, an instance or None, the default for tables."""
    return OmnibusTest(ties="jitter") if test is None else as_test(test)
