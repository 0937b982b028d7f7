"""The base of tests that combine several statistics with the help of their nulls."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from sknormality._base import BaseNormalityTest
from sknormality._typing import FloatArray, Tail
from sknormality.calibration._calibration import Calibration, Simulated
from sknormality.calibration._engine import calibrate
from sknormality.calibration._null import NullDistribution, SimulatedNull


class CompositeNormalityTest(BaseNormalityTest):
    """Base class of tests whose statistic combines several components.

    A subclass defines `component_tails`, `compute_components` and `combine`. One
    set of simulated samples calibrates each component and then their combination.

    See Also
    --------
    BaseNormalityTest : The common parameters and the fitted attributes.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import CompositeNormalityTest
    >>> class EitherEndTest(CompositeNormalityTest):
    ...     component_tails = ("lower", "upper")
    ...
    ...     def compute_components(self, z):
    ...         return z[:, [0, -1]]
    ...
    ...     def combine(self, components, nulls):
    ...         logs = [null.log_pvalue(c) for c, null in zip(components.T, nulls)]
    ...         return -np.min(logs, axis=0)
    >>> X = np.random.default_rng(0).lognormal(size=(100, 1))
    >>> EitherEndTest().fit(X).reject_
    array([ True])
    """

    @property
    @abstractmethod
    def component_tails(self) -> Sequence[Tail]:
        """For each component, which of its values speak against normality."""

    @abstractmethod
    def compute_components(self, z: FloatArray) -> FloatArray:
        """Compute the components of each sample in a batch.

        Parameters
        ----------
        z : ndarray of shape (batch, n)
            Sorted, standardised rows.

        Returns
        -------
        ndarray of shape (batch, n_components)
        """

    @abstractmethod
    def combine(self, components: FloatArray, nulls: Sequence[Any]) -> FloatArray:
        """Combine the components into one statistic.

        Parameters
        ----------
        components : ndarray of shape (batch, n_components)
            As from `compute_components`.
        nulls : sequence of NullDistribution
            The null of each component at this sample size.

        Returns
        -------
        ndarray of shape (batch,)
        """

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        test = self._working_copy(as_fitted=True)
        return test._statistic_from(test._components(z), calibrate(test, z.shape[1]))

    @property
    def _n_components(self) -> int:
        return len(self.component_tails)

    def _components(self, z: FloatArray) -> FloatArray:
        return np.asarray(self.compute_components(z), dtype=float)

    def _statistic_from(
        self, components: FloatArray, calibration: Calibration[NullDistribution]
    ) -> FloatArray:
        return self.combine(components, calibration.components)

    def _calibration_from(self, draws: FloatArray) -> Simulated:
        nulls = list(map(SimulatedNull, draws.T, self.component_tails))
        combined = self.combine(draws, [null._for_own_values() for null in nulls])
        return Calibration(SimulatedNull(combined, self.tail), nulls)
