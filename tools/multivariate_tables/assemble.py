"""Write the fitted nulls in the form that the library reads."""

import json
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._storage import shipped_multivariate as shipped
from sknormality.calibration._storage.keys import describe, freeze
from sknormality.multivariate import get_test
from sknormality.multivariate._machinery.base import statistic_of
from tools.multivariate_tables import fit, theory
from tools.multivariate_tables.plan import PAIRS_UP_TO, TESTS

MOST_ROWS = 10**8
UPPER, BOTH = np.arange(-10, 20) / 4, np.arange(-19, 20) / 4
# Far out, the least p is still set against its parts' p-values.
JOINT = np.r_[UPPER, 6, 8, 11, 15, 20, 27, 37, 39]
#: Each table's range of rows, its scores, and the terms of its series.
TABLES = {
    "skewness": ([0, MOST_ROWS], UPPER, 16),
    "kurtosis": ([0, MOST_ROWS], BOTH, 16),
    "mean_w": ([0, MOST_ROWS], -UPPER[::-1], 16),
    "bhep": ([0, PAIRS_UP_TO], UPPER, 12),
    "henze_zirkler": ([0, 10_000], UPPER, 16),
    "frequencies": ([PAIRS_UP_TO + 1, MOST_ROWS], UPPER, 1),
    "omnibus": ([0, PAIRS_UP_TO], JOINT, 8),
    "long_omnibus": ([PAIRS_UP_TO + 1, MOST_ROWS], JOINT, 6),
}
PARTS = {
    "omnibus": ["skewness", "kurtosis", "bhep", "mean_w"],
    "long_omnibus": ["skewness", "kurtosis", "frequencies", "mean_w"],
}


def identity(name):
    """Return a table's key, and its statistic on fixed samples, for the tests."""
    test, probes = TESTS.get(name, get_test("omnibus")), []
    for d in (2, 30):
        n = max(TABLES[name][0][0], 60)
        normals = ndtri(np.arange(1, n * d + 1) ** 2 * np.sqrt(2) % 1)
        statistic = statistic_of(test, n, d)
        y = WhitenedNormals(d).from_normals(normals[None])
        probes += [float(f"{x:.8g}") for x in statistic.components(y)[0]]
    return {"key": describe(freeze(statistic.key)), "probe": probes}


def quantile_function(name, runs):
    if name in PARTS:
        return fit.least_pvalue(PARTS[name], runs)
    # No simulation tells these two from theory.
    if name in ("mean_w", "frequencies"):
        return getattr(theory, name)
    return fit.component(name, runs)


def series(name, quantiles, d):
    rows, scores, terms = TABLES[name]
    ends = np.log(np.log(np.subtract(shipped.rows_covered(rows, d), d)))
    nodes = ends.mean() + np.ptp(ends) / 2 * np.cos(np.linspace(0, np.pi, terms + 6))
    sizes, values = [d + round(m) for m in np.exp(np.exp(nodes))], []
    for n in sizes:
        at_scores = quantiles(n, d, scores)
        width = np.ptp(np.interp([-2, 2], scores, at_scores))
        scale = shipped.scale_of(name, n, d, width)
        values.append(np.r_[np.log(width), scale.forward(at_scores, n)])
    design = np.array([shipped.basis(rows, n, d, terms) for n in sizes])
    # Smooth still where few sizes are whole numbers.
    penalty = np.diag(1e-5 * np.arange(terms) ** 2.0)
    return np.linalg.solve(design.T @ design + penalty**2, design.T @ values)


def assemble(runs, names=TABLES):
    """Write the tables of these names anew, and keep the others."""
    path, arrays = Path(shipped.FOLDER / "multivariate.npz"), {}
    if path.exists():
        with np.load(path) as old:
            arrays = {name: old[name] for name in TABLES if name in old}
    for name in names:
        quantiles = quantile_function(name, runs)
        coefficients = [series(name, quantiles, d) for d in shipped.COLUMNS]
        arrays[name] = np.array(coefficients, dtype="f4")
    np.savez(path, **arrays)
    entries = []
    for name, (rows, scores, _) in TABLES.items():
        entry = {"name": name, **identity(name), "parts": PARTS.get(name, [])}
        entries.append(json.dumps({**entry, "rows": rows, "scores": scores.tolist()}))
    path.with_suffix(".json").write_text("[\n" + ",\n".join(entries) + "\n]\n")
