"""A new pickle names only public classes, and holds their records as plain data."""

import copy
import io
import pickle

import numpy as np
import pytest

import sknormality as sk
from sknormality import calibration, multivariate, plot, power
from sknormality._support.storage import FORMAT, FORMAT_KEY
from tests.helpers import DATA
from tools.stored_objects import MIXED, USES, residual_checks

PUBLIC = {
    name
    for module in (sk, calibration, multivariate, plot, power)
    for name in module.__all__
}
#: What a public object is made of, beside other public objects.
PLAIN = ("numpy", "builtins", "functools")
LATEST = max((DATA / "stored").iterdir())


def private_names(value):
    """Return the classes and functions that its pickle names, other than those."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module.partition(".")[0], name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(value))).load()
    return {name for package, name in names if package not in PLAIN} - PUBLIC


@pytest.mark.parametrize(
    "release", sorted((DATA / "stored").iterdir()), ids=lambda path: path.name
)
def test_estimators_of_every_release_are_stored_anew_as_plain_data(release):
    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    assert not private_names([estimator for estimator, *_ in stored])


@pytest.mark.filterwarnings("ignore::sknormality.OutOfRangeWarning")
@pytest.mark.parametrize(
    "kind",
    ["pickers", "scorers", "nulls", "displays", "checks", "joint", "reports", "maps"],
)
def test_other_objects_are_stored_as_plain_data_and_come_back(kind):
    objects, _ = pickle.loads((LATEST / "objects.pkl").read_bytes())
    items = pickle.loads(objects)[kind]
    assert not private_names(items)
    for item, again in zip(items, pickle.loads(pickle.dumps(items)), strict=True):
        assert type(again) is type(item)
        np.testing.assert_equal(USES[kind](again), USES[kind](item))


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_fresh_checks_are_stored_as_plain_data_and_come_back():
    checks = residual_checks()
    assert not private_names(checks)
    for check, again in zip(checks, pickle.loads(pickle.dumps(checks)), strict=True):
        assert again.summary() == check.summary()
        assert again.write_up(0) == check.write_up(0)
        np.testing.assert_array_equal(again.residuals_, check.residuals_)


def test_a_later_format_is_refused_with_the_reason():
    state = sk.NormalitySelector().fit(MIXED).__getstate__()
    assert state[FORMAT_KEY] == FORMAT
    with pytest.raises(ValueError, match="later release"):
        sk.NormalitySelector().__setstate__(state | {FORMAT_KEY: FORMAT + 1})


def test_an_unfitted_test_is_only_its_parameters():
    """A test can be another's parameter, and is then hashed for the disk cache."""
    test = sk.SteinTest()
    assert test.__getstate__() == vars(test)


def test_a_name_that_looks_like_a_tag_stays_a_name():
    import pandas as pd

    X = pd.DataFrame({"a": MIXED[:, 1], "b": MIXED[:, 2], "type": "text"})
    test = multivariate.get_test("omnibus", n_resamples=19).fit(X)
    assert copy.deepcopy(test).summary() == test.summary()
