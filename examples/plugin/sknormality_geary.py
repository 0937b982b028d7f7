"""Geary's test, as a plugin for sknormality."""

import numpy as np

from sknormality import BaseNormalityTest


class GearyTest(BaseNormalityTest):
    """The mean absolute deviation over the standard deviation."""

    tail = "both"

    def compute_statistic(self, z):
        return np.abs(z).mean(axis=1)
