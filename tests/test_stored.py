"""What users stored with an earlier release, or wrote against it, still works.

Each folder of data/stored holds what that release wrote, by tools/stored_objects.py.
"""

import io
import json
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sklearn
from packaging.version import Version
from sklearn.base import clone

from sknormality import Gaussianizer, ResidualCheck, clear_cache, get_test
from sknormality.calibration._sampling import plain
from tests.helpers import DATA, ROOT, unwrapped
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


#: What the summaries of earlier releases said, that needed a legend.
OLD_WORDS = re.compile(
    r"fdr_bh|non_numeric|alpha=|[a-z]Test\b|adj\. p|3sd|\b(NO|ok|laws?)\b|\?|note:"
    r"|\bnull\b(?!\s+distribution)"
)
OLD_VERDICTS = {"ok": "safe", "NO": "unsafe", "?": "unknown"}


def rows_of(summary, names):
    """Return each column's line of a summary's table, as a list of cells."""
    lines = [re.search(f"^{name}  .*", summary, re.MULTILINE) for name in names]
    return [re.split(" {2,}", line[0]) for line in lines]


def is_in_plain_words(summary):
    """Tell a summary of 0.4.0 or later, whose headline is a sentence."""
    return summary.partition("\n\n")[0].endswith(".") and "\n\n" in summary


def assert_has_the_same_table_and_advice(new, old):
    _, table, *sections = old.split("\n\n")
    table = re.sub(
        r"the largest spread is (\S+) times the smallest",
        r"the spread differs \1-fold along the fitted values",
        table,
    )
    table = table.replace(" across the classes", "")  # only `results_` still says so
    for was, now in [
        ("χ²", "X²"),
        ("W\N{PRIME}", "W'"),
        ("    Δ", "Delta"),
    ]:  # for Windows
        table = table.replace(was, now)
    assert new.split("\n\n")[1] == table
    for section in sections:
        for item in [] if section.startswith("Notes") else section.split("\n- "):
            assert item in new or item.startswith("A weak sign")


def assert_says_the_same(estimator, old):
    """Wording is not part of the interface, so compare a summary in substance."""
    new, names = estimator.summary(), estimator.results_["feature"].tolist()
    if is_in_plain_words(old) and isinstance(estimator, Gaussianizer):
        for was, now in zip(rows_of(old, names), rows_of(new, names), strict=True):
            assert now[2:] == was[2:]  # the effect sizes
            assert (now[1] == "none") == (was[1] == "none")
        assert new.partition("\n\n")[0] == old.partition("\n\n")[0]
        return
    if is_in_plain_words(old):
        assert_has_the_same_table_and_advice(new, old)
        return
    assert not OLD_WORDS.search(new)
    if isinstance(estimator, ResidualCheck):
        assert_says_the_same_of_a_model(new, old, names)
        return
    headline = unwrapped(new.partition("\n\n")[0])
    counts = re.search(r"(\d+) of (\d+)", old).groups()
    if isinstance(estimator, Gaussianizer):
        assert headline.startswith(f"{counts[1]} of {len(names)} columns")
        assert re.search(rf"and {counts[0]} (was|were) transformed", headline)
    else:
        assert counts_in(headline) == counts

    if "\nnormality  " in new:  # a model's summary has a row for each check
        departure = rows_of(old, names)[0][-1].replace(", then ", "; otherwise ")
        assert departure == "not flagged" or departure in unwrapped(new)
        return
    for was, now in zip(rows_of(old, names), rows_of(new, names), strict=True):
        if isinstance(estimator, Gaussianizer):
            assert (now[1] == "none") == (was[1] == "none")
            assert now[2] in was  # the effect size before
            continue
        assert now[1] == was[1]  # n
        verdicts = [OLD_VERDICTS[w] for w in " ".join(was).split() if w in OLD_VERDICTS]
        assert [cell for cell in now if cell in OLD_VERDICTS.values()] == verdicts
        if was[-1] == "non-normal":
            assert "not normal" in now
        elif was[-1] != "not flagged":
            departure = was[-1].replace(", then ", "; otherwise ")
            if "see its classes" in now:
                assert departure.partition(" in class ")[0] in new
            else:
                assert departure in now or f"- {now[0]}: {departure}." in new


def assert_says_the_same_of_a_model(new, old, names):
    """A check's summary has a row for each output's normality, and no old verdicts."""
    results = re.findall(r"\bnormality  +\S+  (.*)", new)
    for was, now in zip(rows_of(old, names), results, strict=True):
        if was[-1] == "not flagged":
            assert now == "no significant departure"
        else:
            assert now == f"not normal: {was[-1].replace(', then ', '; otherwise ')}"
    is_flagged = not old.startswith("0 of")
    assert ("non-normal residuals" in new.partition("\n")[0]) == is_flagged
    assert "An earlier release made this check" in new


def counts_in(headline):
    """Return how many columns a headline says were flagged, and how many tested."""
    if match := re.search(r"(\d+) of (\d+) columns", headline):
        fewer = re.search(r"(\d+) of them", headline)
        return (fewer or match)[1], match[2]
    several = re.search(r"(\d+) columns", headline)
    is_flagged = re.search("not normal|non-normal", headline) is not None
    return str(int(is_flagged)), several[1] if several else "1"


def assert_can_be_reported(estimator):
    results = estimator.results_
    full = estimator.to_frame(full=True)
    assert list(full) == list(results)
    for key, values in results.items():
        np.testing.assert_array_equal(full[key], values)
    n_rows, n_columns = estimator.to_frame().shape
    assert (n_rows, n_columns) == (len(full), min(len(results), 12))
    if hasattr(estimator, "class_results_"):
        assert len(estimator.to_frame(by_class=True)) == 2 * n_rows
    if not isinstance(estimator, Gaussianizer):
        for name in results["feature"].tolist():
            text = estimator.write_up(name)
            assert name.split()[0] in text  # a model's outputs go by their targets
            assert not re.search(r"\bnan\b|= [,)]", text)
            assert not OLD_WORDS.search(text)


class Untouched:
    """Stands for any class of the package, and keeps its state as it was stored."""

    def __init__(self, *arguments):
        pass

    def __setstate__(self, state):
        self.state = state


class UnpicklerWithoutMigration(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("sknormality"):
            return Untouched
        return super().find_class(module, name)


def as_stored(data):
    return UnpicklerWithoutMigration(io.BytesIO(data)).load()


def assert_results_survive(estimator, stored):
    for name in {"results_", "class_results_"} & stored.state.keys():
        for key, values in stored.state[name].items():
            kept = getattr(estimator, name)[key]
            if key == "advice":  # whose wording may change
                np.testing.assert_array_equal(kept != "", values != "")
            else:
                np.testing.assert_array_equal(kept, values, err_msg=key)


@releases_with("estimators.pkl")
def test_pickled_results_survive_and_can_be_reported(release):
    data = (release / "estimators.pkl").read_bytes()
    pairs = zip(pickle.loads(data), as_stored(data), strict=True)
    for (estimator, *_), (stored, *_) in pairs:
        assert "results_" in stored.state
        assert_results_survive(estimator, stored)
        assert_can_be_reported(estimator)


@releases_with("estimators.pkl")
def test_pickled_estimators(release):
    stored = pickle.loads((release / "estimators.pkl").read_bytes())
    assert len(stored) >= 33
    # Twice, since what was migrated can be stored again.
    for estimator, summary, transformed in stored + pickle.loads(pickle.dumps(stored)):
        assert_says_the_same(estimator, summary)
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


def assert_same_check(check, expected):
    summary, start, residuals = re.split(r"( \[)(?=[\[\d-]|nan)", expected, maxsplit=1)
    assert type(check) is ResidualCheck
    assert f" {check.residuals_.round(6).tolist()}" == start + residuals
    assert_says_the_same(check, summary)
    assert_can_be_reported(check)


def assert_same_joint_test(test, expected):
    old = expected.removesuffix(f" {test.pvalue_} {test.outlying_rows_}")
    assert old != expected
    if is_in_plain_words(old):
        assert test.summary() == old
        return
    new = unwrapped(test.summary())
    assert not OLD_WORDS.search(new)
    n_rows, n_columns = re.search(r"(\d+) rows by (\d+) columns", old).groups()
    assert new.startswith(f"The {n_columns} columns")
    assert f" {n_rows} rows" in new
    assert ("not jointly normal" in new) == ("not jointly normal" in old)
    statistics = []
    for line in old.splitlines()[2:]:
        if ": " in line:  # the columns or rows that stand out
            *others, last = line.partition(": ")[2].split(", ")
            assert f": {' and '.join(filter(None, [', '.join(others), last]))}." in new
        else:
            statistics.append(float(line.split()[-2]))
    table = test.summary().split("\n\n")[1].splitlines()[1:]
    shown = [float(row.split()[-2].replace(",", "")) for row in table]
    assert [float(f"{value:.3g}") for value in shown] == statistics


def assert_same_report(report, expected):
    summary, start, page = expected.partition("<iframe")
    assert report._repr_html_() == start + page
    assert repr(report).startswith(report.selector.summary())
    assert_says_the_same(report.selector, summary.partition("\nSave the page")[0])


#: How to compare the objects whose stored outcome holds a summary in older words.
WITH_SUMMARIES = {
    "checks": assert_same_check,
    "joint": assert_same_joint_test,
    "reports": assert_same_report,
}


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_the_results_of_pickled_checks_survive(release):
    objects, _ = pickle.loads((release / "objects.pkl").read_bytes())
    checks, stored = pickle.loads(objects)["checks"], as_stored(objects)["checks"]
    for check, as_it_was in zip(checks, stored, strict=True):
        assert "results_" in as_it_was.state
        assert_results_survive(check, as_it_was)


@pytest.mark.filterwarnings("ignore::sknormality.OutOfRangeWarning")
@pytest.mark.parametrize(("release", "kind"), KINDS)
def test_other_pickled_objects(release, kind):
    if kind == "scorers" and Version(sklearn.__version__) < Version("1.7"):
        pytest.skip("a scorer is scikit-learn's object, and a later one stored it")
    objects, outcomes = pickle.loads((release / "objects.pkl").read_bytes())
    for item, expected in zip(pickle.loads(objects)[kind], outcomes[kind], strict=True):
        actual = USES[kind](item)
        if kind in WITH_SUMMARIES:
            WITH_SUMMARIES[kind](item, expected)
        elif isinstance(expected, str):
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
