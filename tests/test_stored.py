"""What users stored with an earlier release still opens, whole.

Each folder of data/stored holds what that release wrote, from `TABLE`.
"""

import pickle
import shutil

import numpy as np
import pytest
import sklearn
from packaging.version import Version
from sklearn.base import clone

from sknormality import Gaussianizer, clear_cache, get_test
from sknormality.calibration import _monte_carlo
from tests.helpers import DATA
from tests.stored_objects import TABLE, USES

RELEASES = sorted((DATA / "stored").iterdir())

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_pickled_estimators(release):
    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    assert len(stored) >= 33
    for estimator, summary, transformed in stored:
        assert estimator.summary() == summary
        np.testing.assert_allclose(estimator.transform(TABLE), transformed, atol=1e-12)
        if isinstance(estimator, Gaussianizer):
            np.testing.assert_allclose(estimator.inverse_transform(transformed), TABLE)
        elif hasattr(estimator, "score"):
            # A score is a new p-value, so it has today's tails.
            fresh = clone(estimator).fit(TABLE)
            assert estimator.score(TABLE) == fresh.log_pvalues_.mean()


@pytest.mark.parametrize("name", ["omnibus", "zero_bias", "self_similarity"])
def test_disk_cache(release, name, tmp_path, monkeypatch):
    expected = get_test(name, n_resamples=19).null_distribution(60).statistics
    shutil.copytree(release / "cache", tmp_path, dirs_exist_ok=True)
    clear_cache()
    monkeypatch.delattr(_monte_carlo, "simulate")
    found = get_test(name, n_resamples=19, memory=tmp_path).null_distribution(60)
    np.testing.assert_allclose(found.statistics, expected)


@pytest.mark.parametrize("kind", USES)
def test_other_pickled_objects(release, kind):
    if kind == "scorers" and Version(sklearn.__version__) < Version("1.7"):
        pytest.skip("a scorer is scikit-learn's object, and a later one stored it")
    objects, outcomes = pickle.loads((release / "objects.pkl").read_bytes())
    for item, expected in zip(pickle.loads(objects)[kind], outcomes[kind], strict=True):
        found = USES[kind](item)
        if isinstance(expected, str):
            assert found == expected
        else:
            np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-12)
