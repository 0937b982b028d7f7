"""The disk cache gives right results whatever happened to it."""

import subprocess
import sys

import numpy as np
import pytest
from joblib import Memory

from sknormality import BaseNormalityTest, CacheWarning, ZeroBiasTest, clear_cache

SCRIPT = """
import sys
import numpy as np
from sknormality import ZeroBiasTest
{patch}
for n in range(20, 30):
    null = ZeroBiasTest(a=2, memory=sys.argv[1]).null_distribution(n)
    print(repr(null.critical_value()))
"""

DIE_WHILE_WRITING = """
import os
def savez(file, **arrays):
    file.write(b"PK half an entry")
    file.flush()
    os._exit(9)
np.savez = savez
"""


def start(folder, patch=""):
    command = [
        sys.executable,
        "-W",
        "error",
        "-c",
        SCRIPT.format(patch=patch),
        str(folder),
    ]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def stored_null(folder, n=20):
    clear_cache()
    return ZeroBiasTest(a=2, memory=folder).null_distribution(n).statistics


@pytest.mark.parametrize("wrap", [str, lambda path: path, Memory])
def test_a_stored_calibration_is_not_simulated_again(counting, tmp_path, wrap):
    expected = counting().null_distribution(30).statistics
    counting(memory=wrap(tmp_path)).null_distribution(30)
    clear_cache()
    counting.batches.clear()
    reloaded = counting(memory=wrap(tmp_path), alpha=0.2).null_distribution(30)
    np.testing.assert_array_equal(reloaded.statistics, expected)
    assert counting.rows_seen() < 10  # the probe that identifies the statistic


def test_memory_clear_removes_the_entries(tmp_path):
    memory = Memory(str(tmp_path), verbose=0)
    stored_null(memory)
    assert list(tmp_path.rglob("*.npz"))
    memory.clear(warn=False)
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:40_000] + bytes(8) + data[40_008:],
    ],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_entry_is_made_again(tmp_path, damage):
    expected = stored_null(tmp_path)
    (entry,) = tmp_path.rglob("*.npz")
    entry.write_bytes(damaged := damage(entry.read_bytes()))
    np.testing.assert_array_equal(stored_null(tmp_path), expected)
    assert entry.read_bytes() != damaged


def test_a_killed_writer_and_then_two_at_once(tmp_path):
    with start(tmp_path, DIE_WHILE_WRITING) as killed:
        assert killed.wait() == 9
    assert not list(tmp_path.rglob("*.npz"))
    expected = [
        ZeroBiasTest(a=2).null_distribution(n).critical_value() for n in range(20, 30)
    ]
    for process in [start(tmp_path), start(tmp_path)]:
        assert list(map(float, process.communicate()[0].split())) == expected
    assert len(list(tmp_path.rglob("*.npz"))) == 10
    np.testing.assert_array_equal(stored_null(tmp_path), stored_null(None))


def test_an_interrupted_fit_leaves_nothing_behind(tmp_path):
    budget = [5000]

    class Interrupted(BaseNormalityTest):
        def compute_statistic(self, z):
            budget[0] -= len(z)
            if budget[0] < 0:
                raise KeyboardInterrupt
            return z[:, -1]

    test, X = Interrupted(memory=tmp_path), np.arange(50.0)[:, None]
    with pytest.raises(KeyboardInterrupt):
        test.fit(X)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not hasattr(test, "pvalues_")
    budget[0] = np.inf
    assert test.fit(X).null_distribution(50).n_resamples == 9999


@pytest.mark.parametrize("on_disk", [False, True])
def test_namesake_classes_never_share_an_entry(tmp_path, on_disk):
    def median_null(position):
        class Plugin(BaseNormalityTest):
            def compute_statistic(self, z):
                return z[:, position]

        return (
            Plugin(memory=tmp_path if on_disk else None)
            .null_distribution(20)
            .quantile(0.5)
        )

    assert median_null(0) < 0 < median_null(-1)


def test_an_unwritable_cache_warns_and_still_answers(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(CacheWarning, match="writable"):
        statistics = stored_null(tmp_path / "file")
    np.testing.assert_array_equal(statistics, stored_null(None))
