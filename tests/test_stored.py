"""What users stored with an earlier release, or wrote against it, still works.

Each folder of data/stored holds what that release wrote, by tools/stored_objects.py.
"""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sklearn
from packaging.version import Version
from sklearn.base import clone

from sknormality import Gaussianizer, clear_cache, get_test
from sknormality.calibration._sampling import plain
from tests.helpers import DATA, ROOT
from tools.stored_objects import GROUPS, TABLE, USES, fill_cache, signatures

RELEASES = sorted((DATA / "stored").iterdir())
KINDS = [
    pytest.param(release, kind, id=f"{release.name}-{kind}")
    for release in RELEASES
    for kind in pickle.loads((release / "objects.pkl").read_bytes())[1]
]


def releases_with(name):
    releases = [release for release in RELEASES if (release / name).exists()]
    return pytest.mark.parametrize("release", releases, ids=lambda path: path.name)


@releases_with("estimators.pkl")
def test_pickled_estimators(release):
    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    assert len(stored) >= 33
    # Twice, since what was migrated can be stored again.
    for estimator, summary, transformed in stored + pickle.loads(pickle.dumps(stored)):
        assert estimator.summary() == summary
        assert repr(clone(estimator)) == repr(estimator)
        np.testing.assert_allclose(estimator.transform(TABLE), transformed, atol=1e-12)
        if isinstance(estimator, Gaussianizer):
            np.testing.assert_allclose(estimator.inverse_transform(transformed), TABLE)


@pytest.mark.filterwarnings("ignore::sknormality.DependenceWarning")
@releases_with("estimators.pkl")
def test_pickled_tests_score_with_todays_tails(release):
    for estimator, *_ in pickle.loads((release / "estimators.pkl").read_bytes()):
        if hasattr(estimator, "score"):
            rows = {"groups": GROUPS} if estimator.dependence else {}
            fresh = clone(estimator).fit(TABLE, **rows)
            assert estimator.score(TABLE, **rows) == fresh.log_pvalues_.mean()


@releases_with("estimators.pkl")
def test_pickled_estimators_can_be_drawn(release):
    from sknormality import plot

    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    last = {type(one).__name__: one for one, *_ in stored}
    selector, test = last["NormalitySelector"], last["ZeroBiasTest"]
    assert plot.ScreeningDisplay.from_estimator(selector).ax_.patches
    assert plot.NullDistributionDisplay.from_estimator(test).ax_.lines
    assert plot.DistributionDisplay.from_estimator(last["Gaussianizer"], TABLE).titles


@pytest.mark.slow
@releases_with("objects.pkl")
def test_a_pickle_can_be_the_first_to_import_the_package(release):
    code = "import pickle, sys; pickle.loads(pickle.load(open(sys.argv[1], 'rb'))[0])"
    command = [sys.executable, "-c", code, release / "objects.pkl"]
    assert subprocess.run(command, cwd=ROOT).returncode == 0


@releases_with("cache")
@pytest.mark.parametrize("name", ["omnibus", "zero_bias", "self_similarity"])
def test_disk_cache(release, name, tmp_path, monkeypatch):
    expected = get_test(name, n_resamples=19).null_distribution(60).statistics
    shutil.copytree(release / "cache", tmp_path, dirs_exist_ok=True)
    clear_cache()
    monkeypatch.delattr(plain, "simulate")
    null = get_test(name, n_resamples=19, memory=tmp_path).null_distribution(60)
    np.testing.assert_allclose(null.statistics, expected)


@pytest.mark.filterwarnings("ignore::sknormality.DependenceWarning")
@releases_with("cached_pvalues.pkl")
def test_disk_cache_of_the_other_null_models(release, tmp_path):
    """An entry for covariates is named by their bits, which vary between machines."""
    shutil.copytree(release / "cache", tmp_path, dirs_exist_ok=True)
    before = set(tmp_path.rglob("*.npz"))
    clear_cache()
    expected = pickle.loads((release / "cached_pvalues.pkl").read_bytes())
    for actual, wanted in zip(fill_cache(tmp_path), expected, strict=True):
        np.testing.assert_allclose(actual, wanted, rtol=1e-6)
    assert len(set(tmp_path.rglob("*.npz")) - before) <= 1


@pytest.mark.parametrize(("release", "kind"), KINDS)
def test_other_pickled_objects(release, kind):
    if kind == "scorers" and Version(sklearn.__version__) < Version("1.7"):
        pytest.skip("a scorer is scikit-learn's object, and a later one stored it")
    objects, outcomes = pickle.loads((release / "objects.pkl").read_bytes())
    for item, expected in zip(pickle.loads(objects)[kind], outcomes[kind], strict=True):
        actual = USES[kind](item)
        if isinstance(expected, str):
            assert actual == expected
        else:
            np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-12)


@releases_with("signatures.json")
def test_every_name_and_argument_is_still_there(release):
    def positional(signature):
        return [w.partition("=")[0] for w in signature.split() if w[0] != "*"]

    today = signatures()
    for name, old in json.loads((release / "signatures.json").read_bytes()).items():
        new = today[name]
        # An argument may gain a default.
        required = {word.partition("=")[0] for word in new.split()}
        assert set(old.split()) <= set(new.split()) | required, name
        assert positional(new)[: len(positional(old))] == positional(old), name
        assert all("=" in word for word in set(new.split()) - set(old.split())), name
