"""From a column's findings to its cause, its description and the advice on it."""

import math
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from sknormality._screening.findings.shape import (
    HEAVY,
    IRREGULAR,
    LEFT,
    LIGHT,
    RIGHT,
    UNSURE,
)
from sknormality._screening.records import Findings

_SHAPES = {
    RIGHT: ("skew", "right-skewed"),
    LEFT: ("skew", "left-skewed"),
    HEAVY: ("heavy_tails", "heavy tails"),
    LIGHT: ("light_tails", "light tails"),
    IRREGULAR: ("irregular", "irregular shape"),
}
CUT_OFF = "; the rest fits a normal law cut off there"
_NUMBERS = {2: "two", 3: "three"}
_NOTABLE_SPIKE = 0.06


class Part(NamedTuple):
    cause: str
    words: str


def explain(findings: Findings) -> list[Part]:
    """Return each column's main cause, and words for all that was found."""
    # Columns with no outliers or spikes to name come in few kinds, so each distinct
    # description is worded once.
    kinds = np.column_stack(
        [
            findings.is_index,
            findings.n_discrete_values,
            findings.n_modes,
            findings.shape,
        ]
    )
    is_special = (findings.n_outliers > 0) | (findings.spike_shares[:, 0] > 0)
    keys = [
        j if special else tuple(kind)
        for j, (special, kind) in enumerate(
            zip(is_special.tolist(), kinds.tolist(), strict=True)
        )
    ]
    examples = {key: j for j, key in enumerate(keys)}
    parts = {key: _explain(findings, j) for key, j in examples.items()}
    return [parts[key] for key in keys]


def _explain(findings: Findings, j: int) -> Part:
    if findings.is_index[j]:
        return Part("index", "index")
    body = _body(findings, j)
    parts = [body] if body else []
    if findings.is_censored_normal[j]:
        parts = [Part("spike", _spikes(findings, j, 0) + CUT_OFF)]
    elif findings.spike_leads[j]:
        parts.insert(0, Part("spike", _spikes(findings, j, 0)))
    elif findings.spike_shares[j, 0] > _NOTABLE_SPIKE:
        parts.append(Part("spike", _spikes(findings, j, _NOTABLE_SPIKE)))
    if findings.n_outliers[j]:
        without = findings.effect_size_without_outliers[j]
        leads = without**2 < findings.effect_size[j] ** 2 / 2
        outliers = Part("outliers", _outliers(findings, j))
        parts.insert(0 if leads else len(parts), outliers)
    first, *others = parts or [Part(*_SHAPES[IRREGULAR])]
    more = [part.words for part in others if part.cause != "irregular"]
    link = ", then " if first.cause in ("outliers", "spike") else ", with "
    return Part(first.cause, first.words + (link + ", ".join(more) if more else ""))


def _body(findings: Findings, j: int) -> Part | None:
    """Describe what is left of column j without its outliers and spikes."""
    n_values, n_modes = findings.n_discrete_values[j], int(findings.n_modes[j])
    if n_values:
        return Part("discrete", f"discrete ({n_values} values)")
    if n_modes > 1:
        return Part("multimodal", f"{_NUMBERS.get(n_modes, 'several')} modes")
    if n_modes == UNSURE:
        return Part(*_SHAPES[IRREGULAR])
    shapes = [_SHAPES[code] for code in findings.shape[j].tolist() if code]
    if not shapes:
        return None
    return Part(shapes[0][0], ", ".join(words for _, words in shapes))


def _outliers(findings: Findings, j: int) -> str:
    count = int(findings.n_outliers[j])
    values = [_number(x) for x in findings.outliers[j].tolist() if not math.isnan(x)]
    more = ", ..." if count > len(values) == 3 else ""
    return f"{count:,} outlier{'s' * (count > 1)} ({', '.join(values)}{more})"


def _spikes(findings: Findings, j: int, min_share: float) -> str:
    where = {-1: "the minimum ({})", 0: "{}", 1: "the maximum ({})"}
    spikes = zip(
        findings.spike_shares[j].tolist(),
        findings.spike_ends[j].tolist(),
        findings.spike_values[j].tolist(),
        strict=True,
    )
    return " and ".join(
        f"{min(share, 0.99):.0%} at {where[end].format(_number(value))}"
        for share, end, value in spikes
        if share > min_share
    )


def _number(value: float) -> str:
    return f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value + 0.0:.4g}"


_FOR_COLUMNS = {
    "index": "a counter, year or identifier is no measurement; leave it out",
    "discrete": "treat it as ordinal or categorical",
    "outliers": "check them for errors or missing-value codes; do not transform",
    "spike": "look for a limit (see censoring), zeros or imputation; add an indicator",
    "multimodal": "look for groups, and test within them",
    "skew": "transform it, as with Gaussianizer",
    "heavy_tails": "use robust methods",
    "light_tails": "usually harmless",
    "irregular": "look at the plot",
    "": "",
}
_FOR_ERRORS = _FOR_COLUMNS | {
    "skew": "transform the target, or use a model with skewed errors",
    "multimodal": "look for a grouping that the model lacks",
}
INSTEAD = {
    "mean": "scipy.stats.permutation_test or bootstrap; for ranks, mannwhitneyu",
    "variance": "scipy.stats.levene to compare groups, and bootstrap for an interval",
    "limits": "percentiles, with scipy.stats.quantile_test for their intervals",
}


def for_cause(cause: str, has_transform: bool, are_errors: bool, own: str = "") -> str:
    """Return the advice that goes before a transform, if any does.

    A model's `own` stands in for that of any cause but outliers.
    """
    if own and cause not in ("", "outliers"):
        return own
    text = (_FOR_ERRORS if are_errors else _FOR_COLUMNS)[cause]
    if not has_transform:
        return text
    return "" if cause == "skew" else text.removesuffix("; do not transform")


def _for_transform(transform: str, are_errors: bool) -> str:
    return (
        transform
        and f"transform {'the target' if are_errors else 'it'} with {transform}"
    )


@lru_cache(maxsize=1024)
def advise(
    cause: str, transform: str, is_unsafe: tuple[bool, ...], are_errors: bool, own: str
) -> str:
    """Return all the advice on a flagged column."""
    steps = (
        for_cause(cause, bool(transform), are_errors, own),
        _for_transform(transform, are_errors),
    )
    others = (
        f"For the {purpose}, use {INSTEAD[purpose]}"
        for purpose in compress(INSTEAD, is_unsafe)
    )
    return ". ".join([", or else ".join(filter(None, steps)), *others])
