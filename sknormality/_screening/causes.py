"""From a column's findings to its cause, its description and the advice on it.

`tools/studies/remedies.py` measures that each method that the advice names helps.
"""

import math
import re
from functools import lru_cache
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
from sknormality._screening.records import COLUMNS, DesignTraits, Findings
from sknormality._support.typing import BoolArray, IntArray, ObjectArray

_SHAPES = {
    RIGHT: ("skew", "right-skewed"),
    LEFT: ("skew", "left-skewed"),
    HEAVY: ("heavy_tails", "heavy tails"),
    LIGHT: ("light_tails", "light tails"),
    IRREGULAR: ("irregular", "irregular shape"),
}
CUT_OFF = "; the rest fits a normal distribution cut off there"
_NUMBERS = {2: "two", 3: "three"}
_NOTABLE_SPIKE = 0.06
_OUTLIERS = "{outliers}"


class Part(NamedTuple):
    cause: str
    words: str


def explain(findings: Findings) -> tuple[ObjectArray, ObjectArray]:
    """Return each column's main cause, and words for all that was found."""
    # Columns without spikes come in few kinds, so each distinct description is worded
    # once, and only the outliers are filled in for each column.
    has_outliers, k = findings.n_outliers > 0, findings.n_outliers.size
    kinds = np.column_stack(
        [
            findings.is_index,
            findings.n_discrete_values,
            findings.n_modes,
            findings.shape,
            has_outliers,
            _outliers_lead(findings),
            np.where(findings.spike_shares[:, 0] > 0, np.arange(k), -1),
        ]
    )
    examples, kind_of = _distinct_rows(kinds)
    parts = np.array([_explain(findings, j) for j in examples], dtype=object)
    causes, words = parts[kind_of].T
    listed = zip(
        words[has_outliers].tolist(),
        findings.n_outliers[has_outliers].tolist(),
        findings.outliers[has_outliers].tolist(),
        strict=True,
    )
    words[has_outliers] = [
        text.replace(_OUTLIERS, _outliers(count, values))
        for text, count, values in listed
    ]
    return causes, words


def _distinct_rows(kinds: IntArray) -> tuple[list[int], IntArray]:
    """Return the position of each distinct row, and which of them each row is."""
    order = np.lexsort(kinds.T)
    ordered = kinds[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    kind_of = np.empty_like(order)
    kind_of[order] = is_new.cumsum() - 1
    return order[is_new].tolist(), kind_of


def _outliers_lead(findings: Findings, j: int | slice = slice(None)) -> BoolArray:
    """Tell whether the outliers make up over half of the squared effect size."""
    return (
        findings.effect_size_without_outliers[j] ** 2 < findings.effect_size[j] ** 2 / 2
    )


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
        position = 0 if _outliers_lead(findings, j) else len(parts)
        parts.insert(position, Part("outliers", _OUTLIERS))
    first, *others = parts or [Part(*_SHAPES[IRREGULAR])]
    more = [part.words for part in others if part.cause != "irregular"]
    link = "; otherwise " if first.cause in ("outliers", "spike") else ", with "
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


def _outliers(count: int, farthest: list[float]) -> str:
    values = [_number(x) for x in farthest if not math.isnan(x)]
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


_FOR_CAUSE = {
    "index": "Leave out {columns}: a counter, a year or an identifier is not a "
    "measurement.",
    "discrete": "Treat {columns} as discrete: so few distinct values cannot be normal.",
    "outliers": "Check the outliers in {columns} for errors or missing-value codes.",
    "spike": "Find out why one value is so frequent in {columns}: it may be a true "
    "zero, an imputed value or a detection limit (see the censoring parameter).",
    "multimodal": "Look for subgroups in {columns}, and test within them with "
    "by_class=True and their labels as y.",
    "skew": "No simple transform is a clear improvement for {columns}.",
    "heavy_tails": "Expect extreme values in {columns} more often than a normal "
    "distribution predicts.",
    "light_tails": "Light tails, as in {columns}, are usually harmless.",
    "irregular": "No single cause stands out for {columns}: look at a histogram and "
    "a Q-Q plot.",
}
#: The causes that only residuals have, with their descriptions. The advice on them
#: comes with the model's checks, since it is needed even if the residuals look normal.
MODEL_FAULTS = {"unequal_spread": "unequal spread", "curvature": "a missed curve"}
OUTLYING_RESIDUALS = "Check the rows that have outlying residuals for {columns}."
_FOR_CAUSE_IN_RESIDUALS = {
    "outliers": OUTLYING_RESIDUALS,
    "skew": "Consider a model with skewed errors for {columns}, such as a gamma GLM if "
    "it is positive and its residuals are right-skewed.",
    "multimodal": "Look for a grouping that the model of {columns} lacks.",
    "discrete": "Use a model for counts or categories for {columns}, as the residuals "
    "take so few distinct values.",
    "spike": "Find out why many rows have the same residual in the model of {columns}, "
    "as when the target has many zeros or a ceiling.",
    "heavy_tails": "Expect large errors in the model of {columns} more often than a "
    "normal distribution predicts.",
    "light_tails": "Light tails, as in the residuals of {columns}, are usually "
    "harmless.",
    "irregular": "No single cause stands out in the residuals of {columns}: plot them "
    "against the fitted values.",
}
_INSTEAD_FOR_RESIDUALS = {
    "mean": "To estimate the mean of {columns}, do not rely on the usual interval, "
    "which is too narrow for residuals this skewed.",
    "limits": "To predict single values of {columns}, do not rely on intervals that "
    "assume normal errors: too many values will fall outside the wide ones.",
}
#: What to do where a verdict for one sample is "unsafe".
_INSTEAD = {
    "mean": "To estimate the mean of {columns}, use scipy.stats.bootstrap. Its "
    "interval misses less often than the t-interval, but is still too narrow. To "
    "compare groups, fit with by_class=True, which gives the verdict for that.",
    "variance": "To compare the variances of {columns} between groups, use "
    "scipy.stats.levene in place of the F test or Bartlett's test.",
    "limits": "To set limits for {columns}, use the 0.135% and 99.865% percentiles in "
    "place of the mean ± 3 standard deviations.",
}
#: At 100 rows those percentiles do no better than 3 sigma, and with fewer they do
#: worse.
MIN_ROWS_FOR_PERCENTILES = 200
_TOO_FEW_FOR_PERCENTILES = (
    "To flag outliers in {columns}, do not rely on the mean ± 3 standard deviations: "
    "well over 0.3% of ordinary values will lie beyond."
)


@lru_cache(maxsize=1024)
def advise(
    cause: str,
    transform: str,
    unsafe: tuple[str, ...],
    traits: DesignTraits,
    has_many_rows: bool,
) -> tuple[str, ...]:
    """Return the advice on a column, given the purposes that it is `unsafe` for.

    `cause` and `transform` are empty unless it is flagged.
    """
    sentences = []
    is_covered = (cause in ("skew", "irregular") and transform) or (
        cause == "light_tails" and unsafe
    )
    if cause in MODEL_FAULTS:
        transform = ""
    elif traits.advice and cause not in ("", "outliers"):
        sentences.append(traits.advice)
    elif cause == "spike" and traits.spike_advice:
        sentences.append(traits.spike_advice)
    elif cause and not is_covered:
        by_cause = _FOR_CAUSE_IN_RESIDUALS if traits.tests_residuals else _FOR_CAUSE
        sentences.append(by_cause[cause])

    if traits.tests_residuals:
        if transform:
            sentences.append(about_target(transform))
        instead = _INSTEAD_FOR_RESIDUALS
    else:
        if transform:
            sentences.append(
                f"The transform {transform} makes {COLUMNS} much closer to normal."
            )
        instead = _INSTEAD | (
            {} if has_many_rows else {"limits": _TOO_FEW_FOR_PERCENTILES}
        )
    return (*sentences, *(instead[purpose] for purpose in unsafe if purpose in instead))


def about_target(
    transform: str, effect: str = "makes the residuals more normal"
) -> str:
    """Say what a transform of a model's target, which is called y, does."""
    in_y = re.sub(r"\bx\b", "y", transform)
    return f"Fit the model to {in_y} in place of {COLUMNS}: that {effect}."


@lru_cache(maxsize=64)
def about_power(transform: str, traits: DesignTraits) -> str:
    """Say how to regain the power that a safe comparison loses to long tails."""
    remedy = f"scipy.stats.{traits.rank_test}, which compares ranks and not means"
    if transform:
        remedy = f"the same test on {transform}, or {remedy}"
    return (
        f"To regain power for {COLUMNS}, use {remedy}. {traits.mean_method} keeps its "
        "error rate, but loses power to the long tail."
    )


@lru_cache(maxsize=1024)
def for_one_column(sentences: tuple[str, ...], is_target: bool) -> str:
    """Return advice as it stands in `results_`."""
    return " ".join(sentences).replace(COLUMNS, "y" if is_target else "this column")


def is_about_a_method(sentence: str) -> bool:
    """Tell advice on how to analyse a column from advice on the column itself."""
    return sentence.startswith("To ")
