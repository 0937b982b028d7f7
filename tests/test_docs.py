"""The README, the manual and the examples say what the code does."""

import importlib
import inspect
import runpy
import sys

import pytest

from tests.helpers import ROOT
from tests.markdown import samples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC_MODULES = ["", ".calibration", ".multivariate", ".plot", ".power", ".testing"]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if samples(page)], ids=lambda page: page.name
)
def test_code_samples_print_what_is_shown(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in samples(page):
        if "distributed" not in code:  # dask_scenario.py runs that one, on a cluster
            exec(code, namespace)
            assert capsys.readouterr().out == (shown or "")


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("screen_features", [], "10 of 13 columns are not normal"),
        ("gaussianize_before_a_model", [], "breast cancer  logistic"),
        ("compare_groups", [], "Welch's ANOVA is safe for malic_acid"),
        ("choose_a_transform", [], "Best: Gaussianizer"),
        ("check_a_regression", [], "found no significant fault"),
        ("check_count_and_mixed_models", [], "overdispersion"),
        ("large_table", [], "near normal"),
        ("report_a_table", [], "Wrote wine.html"),
        ("plot_gallery", ["."], "Wrote screening.png"),
        ("plot_joint_normality", ["."], "are not jointly normal"),
        ("compare_tests", ["--quick"], "mean lead over Shapiro-Wilk"),
        (
            "reproduce_papers",
            ["--quick", "self_similarity"],
            "1 of 1 entries reproduced",
        ),
    ],
)
def test_example(script, arguments, expected, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("suffix", PUBLIC_MODULES)
def test_every_public_name_has_an_example_and_is_in_the_reference(suffix):
    module = importlib.import_module(f"sknormality{suffix}")
    listed = (ROOT / "docs" / "api.md").read_text("utf-8").split()
    for name in module.__all__:
        assert ">>>" in inspect.cleandoc(getattr(module, name).__doc__), name
        assert name in listed
