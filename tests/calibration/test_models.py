"""The engine on a statistic and a null model of our own, with no estimator."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from sknormality import clear_cache
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Statistic
from tests.helpers import assert_rate

TOTAL = Statistic(name="total", key="total", compute=lambda x: x.sum(axis=1))


@dataclass
class Exponentials(NullModel):
    scale: float

    @property
    def key(self):
        return "exponentials", self.scale

    def draw(self, rng, n_rows, n):
        return rng.exponential(self.scale, (n_rows, n))


@pytest.mark.parametrize("n", [7, 123])
@pytest.mark.parametrize("scale", [1, 3])
def test_a_sum_of_exponentials_gets_the_gamma_distribution(n, scale):
    null = calibrate(TOTAL, Exponentials(scale), n, Settings()).null
    for p in (0.5, 0.05, 0.01):
        assert_rate(null.pvalue(stats.gamma(n, scale=scale).isf(p)), p, 9999)


def test_each_model_has_its_own_disk_entry(tmp_path):
    def medians():
        clear_cache()
        settings = Settings(folder=tmp_path)
        calibrations = [calibrate(TOTAL, Exponentials(s), 9, settings) for s in (1, 3)]
        return [calibration.null.quantile(0.5) for calibration in calibrations]

    first = medians()
    assert medians() == first
    assert np.divide(*first) == pytest.approx(1 / 3)
    assert len(list(tmp_path.iterdir())) == 2
