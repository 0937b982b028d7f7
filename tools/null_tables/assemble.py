"""Turn the simulations into the package's table files."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import k1, ndtr, ndtri
from sklearn.base import clone

from sknormality import BaseNormalityTest, BernsteinTest, OmnibusTest, RyanJoinerTest
from sknormality._base.test import spec_of
from sknormality._support.typing import FloatArray
from sknormality.calibration._distribution import significance
from sknormality.calibration._nulls.tabulated import SMALLEST_P
from sknormality.calibration._statistic import LimitSampler
from sknormality.calibration._storage.shipped import (
    FOLDER,
    ShippedTable,
    fingerprint,
    table_key,
)
from tools.null_tables import plan
from tools.null_tables.quantiles import SCORES, Observed, observe
from tools.null_tables.raw import Simulations
from tools.null_tables.smooth import smooth

_SMOOTHED_FROM = 16
_SMOOTH_SIZES = [
    *[25, 26, 27, 28, 30, 32, 34, 37, 40, 44, 48, 53, 59, 66, 75, 86, 100, 118, 140],
    *[170, 210, 260, 330, 420, 540, 720, 1000],
    *[1500, 2200, 3300, 5000, 8000, 14_000, 25_000, 50_000, 100_000, 300_000],
    *[10**k for k in range(6, 11)],
]
_PROBE_SIZES = [9, 700, 6000]  # for the test that notices a stale table
_OMNIBUS_BODY = 3.0  # the score beyond which its tail goes over to exp(-T)
_BERNSTEIN_BODY = 3.1
_LAST_WINDOW = 50  # beyond it, a jump moves the level by under 0.1 points


def assemble(raw: Simulations) -> None:
    index = json.loads((FOLDER / "index.json").read_bytes())
    for name in (name for name in plan.TESTS if name in raw.names):
        index[name] = _single(raw, name)
    if "omnibus" in raw.names:
        index["omnibus"] = _omnibus(raw, index)
    if "bernstein" in raw.names:
        index["bernstein"] = _bernstein(raw)
    index["ryan_joiner"] = (
        index["shapiro_francia"]
        | _identity(RyanJoinerTest(), _PROBE_SIZES)
        | {"scale": ["Correlation", 2], "array": "shapiro_francia"}
    )
    lines = (f"{json.dumps(name)}: {json.dumps(e)}" for name, e in index.items())
    (FOLDER / "index.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _single(raw: Simulations, name: str) -> dict[str, Any]:
    """Build and save one statistic's table, and return its entry in the index."""
    statistic, scale = plan.STATISTICS[name], plan.SCALES[name]
    observed, (samples, runs) = {}, plan.effort(name)
    for n in samples:
        values = raw.body(name, n)
        tails = {s: raw.tail(name, n, s) for s in plan.sides(name) if n in runs}
        if name in plan.SYMMETRIC:
            values = np.r_[values, -values]
            tails = dict.fromkeys([1, -1], tails[1]) if tails else {}
        observed[n] = observe(values, tails, scale, n)
    for n in plan.SAMPLER_SIZES if name == "smooth" else ():
        values, tail = raw.smooth_limit(n)
        observed[n] = observe(values, {1: tail}, scale, n)

    largest, limit = _SMOOTH_SIZES[-1], None
    asymptotic = statistic.limit(largest)
    if isinstance(asymptotic, LimitSampler):
        for n in [largest] if asymptotic.sizes == "none" else plan.SAMPLER_SIZES:
            observed[n] = observe(raw.sampled(name, n), {}, scale, n)
    if name in ("short_range", "short_tail"):
        limit = _limit_of_extremes(name)
    elif asymptotic is not None and not isinstance(asymptotic, LimitSampler):
        if name in ("heavy_tails", "bimodality"):  # SciPy's gamma fails at this shape
            asymptotic = stats.norm(asymptotic.mean(), asymptotic.std())
        mass = ndtr(-np.abs(SCORES))
        quantiles = np.where(SCORES > 0, asymptotic.isf(mass), asymptotic.ppf(mass))
        limit = scale.forward(quantiles, largest)

    rows = _by_windows(observed) if name == "vasicek" else _rows(name, observed, limit)
    if name in plan.SYMMETRIC:
        rows = {n: (row - row[::-1]) / 2 for n, row in rows.items()}
    entry = _save(name, plan.TESTS[name], rows)
    if name in plan.DRIFTING:
        entry["drifts"] = True
    if name in plan.TRUSTED_DOWN_TO:
        entry["smallest_p"] = [plan.TRUSTED_DOWN_TO[name]] * len(rows)
    if statistic.reads_moments:
        entry["moments"] = f"{name}-moments"
        _store(entry["moments"], np.array(list(map(raw.moments, rows))))
    return entry


def _limit_of_extremes(name: str) -> FloatArray:
    """In the limit, the values beyond each end are Poisson with some mean m."""
    y = np.linspace(-4, 25, 20_000)
    m = np.exp(-y)
    below = (
        2 * m * k1(2 * m) if name == "short_range" else np.exp(-m) * (2 - np.exp(-m))
    )
    is_below_one = below < 1 - 1e-9
    return np.interp(SCORES, ndtri(below[is_below_one]), y[is_below_one], right=np.nan)


def _omnibus(raw: Simulations, index: Mapping[str, Any]) -> dict[str, Any]:
    test, names = OmnibusTest(), plan.OMNIBUS_PARTS
    tables = [ShippedTable(name, index[name]) for name in names]
    observed, smallest = {}, []
    for n in plan.effort(names[0]).samples:
        nulls = [t.null(plan.STATISTICS[t.name], n) for t in tables]
        values = test.combine(
            np.transpose([raw.body(name, n) for name in names]), nulls
        )
        observed[n] = observe(values, {}, plan.SCALES["omnibus"], n)
        floor = max(significance(null, 0.0).log_floor for null in nulls)
        if floor > math.log(SMALLEST_P):  # at the first few sizes
            smallest.append(float(f"{math.exp(floor):.1e}"))

    rows, far = _rows("omnibus", observed, None), SCORES > _OMNIBUS_BODY
    for row in rows.values():
        gap = row[~far][-1] - _OMNIBUS_BODY
        row[far] = SCORES[far] + gap * np.exp(2 * (_OMNIBUS_BODY - SCORES[far]))
    return _save("omnibus", test, rows) | {"parts": names, "smallest_p": smallest}


def _bernstein(raw: Simulations) -> dict[str, Any]:
    def row(n: int) -> FloatArray:
        knots = observe(raw.bernstein(n), {}, plan.SCALES["bernstein"], n).knots
        return np.where(np.abs(SCORES) <= _BERNSTEIN_BODY, knots, np.nan)

    rows = {n: row(n) for n in plan.BERNSTEIN_SAMPLES}
    sizes, counts = np.transpose(list(plan.BERNSTEIN_POOLED.items()))
    design = np.vander(1 / sizes, 2) * np.sqrt(counts)[:, None]
    pooled = np.array(list(map(row, sizes.tolist()))) * np.sqrt(counts)[:, None]
    slope, limit = np.linalg.pinv(design) @ pooled
    rows |= {n: limit + slope / n for n in [101, 140, 200, 300, 500, 1000, 5000]}
    entry = _save("bernstein", BernsteinTest(), rows)
    return entry | {"seed": 0, "centred_on_ideal": True, "body_only": True}


def _rows(
    name: str,
    observed: Mapping[int, Observed],
    limit: FloatArray | None,
    sizes: Sequence[int] = _SMOOTH_SIZES,
) -> dict[int, FloatArray]:
    """Return the table's row of quantiles at each size, smoothed across large sizes."""
    large = {n: at_n for n, at_n in observed.items() if n >= _SMOOTHED_FROM}
    misfit = np.array([at_n.knots for at_n in large.values()])
    fitted = partial(smooth, large, limit, drifts=name in plan.DRIFTING)
    misfit -= fitted(list(large))
    misfit /= [at_n.errors for at_n in large.values()]
    at = np.abs(np.abs(SCORES) - np.array([[1.65], [3.1], [4.8], [7.0]])) < 1e-9
    side = -1 if name in plan.TESTS and plan.sides(name) == (-1,) else 1
    errors = [
        np.nanmean(misfit[:, one & (side * SCORES > 0)] ** 2)
        for one in at[: 2 if name == "omnibus" else 4]
    ]
    print(f"{name}: misfit in standard errors", *np.sqrt(errors).round(1))

    rows = {n: at_n.knots for n, at_n in observed.items() if n <= plan.EXACT_UP_TO}
    last = max(observed) if name in plan.DRIFTING else math.inf
    sizes = [n for n in sizes if min(observed) <= n <= last]
    smoothed = fitted(sizes)
    # Where a side is not split, only the range of the direct simulation is to be
    # trusted.
    sides = plan.sides(name) if name in plan.TESTS else (1,)
    if name not in plan.SYMMETRIC and len(sides) == 1:
        smoothed[:, sides[0] * SCORES < -3.5] = np.nan
    return rows | dict(zip(sizes, smoothed, strict=True))


def _by_windows(observed: Mapping[int, Observed]) -> dict[int, FloatArray]:
    """Vasicek's null jumps with its window, so each window's two ends get a row."""
    rows = {n: at_n.knots for n, at_n in observed.items() if n <= plan.EXACT_UP_TO}
    ends = np.transpose([plan.window_ends(m * m) for m in range(4, _LAST_WINDOW + 1)])
    largest, families = [n for n in _SMOOTH_SIZES if n > ends.max()], []
    for end, sizes in enumerate(ends.tolist()):
        at_this_end = {
            n: at_n
            for n, at_n in observed.items()
            if n == plan.window_ends(n)[end] or n >= 20_000
        }
        families.append(_rows("vasicek", at_this_end, None, sizes + largest))
        rows |= {n: families[-1][n] for n in sizes if n > plan.EXACT_UP_TO}
    first, last = families
    rows |= {n: (first[n] + last[n]) / 2 for n in largest if n in first}
    return dict(sorted(rows.items()))


def _save(
    name: str, test: BaseNormalityTest, rows: Mapping[int, FloatArray]
) -> dict[str, Any]:
    """Write a table, and return its entry in the index."""
    table = np.array(list(rows.values()))
    for n, row in zip(rows, table, strict=True):
        known = np.flatnonzero(~np.isnan(row))
        if n > plan.EXACT_UP_TO and name != "bernstein":
            # Each score is smoothed alone, so noise can swap two close ones. Single
            # precision is ample, and compresses.
            row[known] = np.sort(row[known]).astype(np.float32)
        # At a statistic's bound, knots run together.
        row[known[1:][np.diff(row[known]) <= 0]] = np.nan
    used = ~np.isnan(table).all(axis=0)
    _store(name, np.vstack([SCORES, table])[:, used])

    scale = plan.SCALES[name]
    sizes = [n for n in _PROBE_SIZES if name != "bernstein" or n < 5000]
    return _identity(test, sizes) | {
        "scale": [type(scale).__name__, *astuple(scale)],
        "sizes": list(rows),
    }


def _identity(test: BaseNormalityTest, sizes: Sequence[int]) -> dict[str, Any]:
    """Return what tells the statistic of a table from any other."""
    statistic, twins = spec_of(test).statistic, [test]
    if hasattr(test, "alternative"):  # the choice of side leaves the null as it is
        twins += [clone(test).set_params(alternative=a) for a in ("greater", "less")]
    return {
        "class": statistic.name,
        "keys": [table_key(spec_of(twin).statistic) for twin in twins],
        "probe": _rounded(fingerprint(statistic)),
        "more_probes": {n: _rounded(fingerprint(statistic, n)) for n in sizes},
    }


def _store(name: str, array: FloatArray) -> None:
    with np.load(FOLDER / "tables.npz") as stored:
        arrays = {**stored, name: array}
    np.savez(FOLDER / "tables.npz", **dict(sorted(arrays.items())))


def _rounded(values: FloatArray) -> list[float]:
    return [float(f"{value:.9e}") for value in values]
