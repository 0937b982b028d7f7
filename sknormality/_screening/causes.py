"""From a column's findings to its cause, its departure and the advice on it.

`reporting/phrases.py` has the words for each code. `tools/studies/remedies.py` measures
that each method that the advice names helps.
"""

import math
from functools import lru_cache
from itertools import filterfalse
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
from sknormality._screening.records import Departure, DesignTraits, Findings
from sknormality._support.messages import Message, message, method_advice
from sknormality._support.typing import IntArray, ObjectArray

#: The causes that are about the shape of most values, and not about a few of them.
SHAPE_CAUSES = (
    *("discrete", "spike", "multimodal"),
    *("skew", "heavy_tails", "light_tails", "irregular"),
)
#: At 100 rows the percentiles do no better than 3 sigma, and with fewer they do worse.
MIN_ROWS_FOR_PERCENTILES = 200

# The cause of each shape, and its code in a message.
_SHAPES = {
    RIGHT: ("skew", "right"),
    LEFT: ("skew", "left"),
    HEAVY: ("heavy_tails", "heavy"),
    LIGHT: ("light_tails", "light"),
    IRREGULAR: ("irregular", "irregular"),
}
_NOTABLE_SPIKE = 0.06


class Part(NamedTuple):
    cause: str
    finding: Message


_IRREGULAR = Part("irregular", message("shape", shapes=("irregular",)))


def explain(findings: Findings) -> tuple[ObjectArray, ObjectArray]:
    """Return each column's main cause, and a `Departure` with all that was found."""
    # Columns without spikes come in few kinds, so each kind is explained once, and
    # only the outliers are filled in for each column.
    has_outliers, k = findings.n_outliers > 0, findings.n_outliers.size
    leads = findings.outliers_lead
    kinds = np.column_stack(
        [
            findings.is_index,
            findings.n_discrete_values,
            findings.n_modes,
            findings.shape,
            has_outliers,
            leads,
            np.where(findings.spike_shares[:, 0] > 0, np.arange(k), -1),
        ]
    )
    examples, kind_of = _distinct_rows(kinds)
    explained = np.array(
        [_explain(findings, j, leads[j]) for j in examples], dtype=object
    )
    causes, departures = explained[kind_of].T
    with_outliers = zip(
        departures[has_outliers].tolist(),
        findings.n_outliers[has_outliers].tolist(),
        findings.outliers[has_outliers].tolist(),
        strict=True,
    )
    departures[has_outliers] = [
        Departure(one.parts, None, n, tuple(filterfalse(math.isnan, farthest)))
        for one, n, farthest in with_outliers
    ]
    return causes, departures


def _distinct_rows(kinds: IntArray) -> tuple[list[int], IntArray]:
    """Return the position of each distinct row, and which of them each row is."""
    order = np.lexsort(kinds.T)
    ordered = kinds[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    kind_of = np.empty_like(order)
    kind_of[order] = is_new.cumsum() - 1
    return order[is_new].tolist(), kind_of


def _explain(findings: Findings, j: int, outliers_lead: bool) -> tuple[str, Departure]:
    """Put what was found of column j in order, with the main cause first."""
    if findings.is_index[j]:
        return "index", Departure((message("index"),))
    body = _body(findings, j)
    parts = [body] if body else []
    if findings.is_censored_normal[j]:
        parts = [_spikes(findings, j, 0, is_cut_off=True)]
    elif findings.spike_leads[j]:
        parts.insert(0, _spikes(findings, j, 0))
    elif findings.spike_shares[j, 0] > _NOTABLE_SPIKE:
        parts.append(_spikes(findings, j, _NOTABLE_SPIKE))
    if findings.n_outliers[j]:
        position = 0 if outliers_lead else len(parts)
        parts.insert(position, Part("outliers", message("outliers")))
    first, *others = parts or [_IRREGULAR]
    more = [part.finding for part in others if part.cause != "irregular"]
    return first.cause, Departure((first.finding, *more))


def _body(findings: Findings, j: int) -> Part | None:
    """Describe what is left of column j without its outliers and spikes."""
    n_values, n_modes = int(findings.n_discrete_values[j]), int(findings.n_modes[j])
    if n_values:
        return Part("discrete", message("discrete", n=n_values))
    if n_modes > 1:
        return Part("multimodal", message("modes", n=n_modes))
    if n_modes == UNSURE:
        return _IRREGULAR
    shapes = [_SHAPES[code] for code in findings.shape[j].tolist() if code]
    if not shapes:
        return None
    causes, codes = zip(*shapes, strict=True)
    return Part(causes[0], message("shape", shapes=codes))


def _spikes(
    findings: Findings, j: int, min_share: float, is_cut_off: bool = False
) -> Part:
    """Describe the values of column j that hold over `min_share` of its rows."""
    spikes = zip(
        findings.spike_shares[j].tolist(),
        findings.spike_ends[j].tolist(),
        findings.spike_values[j].tolist(),
        strict=True,
    )
    notable = tuple(
        (share, end, value) for share, end, value in spikes if share > min_share
    )
    return Part("spike", message("spikes", spikes=notable, is_cut_off=is_cut_off))


@lru_cache(maxsize=1024)
def advise(
    cause: str,
    transform: str,
    unsafe: tuple[str, ...],
    traits: DesignTraits,
    has_many_rows: bool,
) -> tuple[Message, ...]:
    """Return the advice on a column, given the purposes that it is `unsafe` for.

    `cause` and `transform` are empty unless it is flagged for its own shape.
    """
    advice = []
    # The advice on a column and on residuals has the same codes but for this prefix.
    of = "residuals_" if traits.tests_residuals else "column_"
    is_covered = (cause in ("skew", "irregular") and transform) or (
        cause == "light_tails" and unsafe
    )
    if code := dict(traits.advice_by_cause).get(cause):
        advice.append(message(code))
    elif cause and not is_covered:
        advice.append(message(of + cause))
    if transform:
        advice.append(message(f"{of}transform", transform=transform))
    for purpose in unsafe:
        if (of, purpose) == ("column_", "limits") and not has_many_rows:
            advice.append(method_advice("too_few_for_percentiles"))
        elif (of, purpose) != ("residuals_", "variance"):  # which nobody tests
            advice.append(method_advice(f"{of}unsafe_{purpose}"))
    return tuple(advice)
