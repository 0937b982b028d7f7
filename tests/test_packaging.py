"""Installs into fresh environments. They download packages, so they are slow."""

import subprocess
import sys

import pytest

from tests.helpers import ROOT
from tests.markdown import samples

pytestmark = pytest.mark.slow

# The lower bounds in pyproject.toml. Some are a patch release later, to run with
# NumPy 2.
OLDEST = [
    "scikit-learn==1.6.0",
    "scipy==1.15.0",
    "numpy==2.0.0",
    "joblib==1.4.0",
    "narwhals==2.0.0",
    "threadpoolctl==3.5.0",
    "pandas==2.2.2",
    "polars==1.20.0",
    "pyarrow==16.1.0",
    "duckdb==1.1.0",
    "dask==2024.8.0",
    "statsmodels==0.14.2",
    "matplotlib==3.8.4",
    "pyparsing<3.3",  # later ones warn of that matplotlib's calls
]
OTHER_JOBS = """
import numpy as np
from sklearn.linear_model import LinearRegression
from sknormality import check_residuals, multivariate, normality_test

X = np.random.default_rng(0).lognormal(size=(100, 2))
x, y = X[:, :1], X[:, 1]
print(normality_test(y).pvalue < 1e-9)
print(normality_test(y, dependence="serial").pvalue < 0.01)
print(multivariate.normality_test(X).pvalue < 0.01)
print(check_residuals(LinearRegression().fit(x, y), x, y).non_normal_[0])
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done.stdout


def fresh_python(folder, *requirements):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    python = (
        folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    )
    run(python, "-m", "pip", "install", *requirements, cwd=folder)
    return python


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_readme_samples_run_with_the_required_dependencies_alone(source, tmp_path):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    python = fresh_python(tmp_path, requirement)
    code, shown = map("".join, zip(*samples(ROOT / "README.md"), strict=True))
    assert run(python, "-W", "error", "-c", code, cwd=tmp_path) == shown
    installed = run(python, "-m", "pip", "freeze", cwd=tmp_path)
    extras = "pandas", "polars", "duckdb", "dask", "statsmodels", "matplotlib", "tqdm"
    assert not any(extra in installed for extra in extras)
    assert run(python, "-W", "error", "-c", OTHER_JOBS, cwd=tmp_path) == "True\n" * 4
    assert list(tmp_path.rglob("sknormality/py.typed"))


def test_suite_passes_on_the_oldest_dependencies(tmp_path):
    python = fresh_python(tmp_path, f"{ROOT}[test]", *OLDEST)
    print(run(python, "-m", "pytest", "-n", "2", "-q", cwd=ROOT).splitlines()[-1])
