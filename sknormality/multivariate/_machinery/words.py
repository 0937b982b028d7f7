"""The summary of a multivariate test, and its warnings."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from sknormality._input.values.numbers import NOT_NUMBERS
from sknormality._screening.reporting.summary import (
    Bound,
    Summary,
    format_cell,
    lay_out,
    printable,
)
from sknormality._screening.reporting.warnings import list_some, warn_of
from sknormality._support.caller import warn
from sknormality.exceptions import TiesWarning, UntestableColumnWarning
from sknormality.multivariate._machinery.outcome import Findings, Outcome, Verdict
from sknormality.multivariate._machinery.rounding import Coarseness

_COARSE_TEXTS = (
    "Rounding alone can make the table look non-normal, through {}. Pass "
    "ties='jitter' to look at the values behind the rounding.",
    "These columns are discrete, or too coarse beside what the others leave "
    "unexplained of them, and can alone make the table look non-normal: {}.",
)


def summarize_findings(
    test: str, found: Findings, alpha: float, names: Sequence[str]
) -> Summary:
    whole, d = found.whole, len(found.names) - len(found.left_out)
    shape = f"{_count(whole.n_samples, 'row')} by {_count(d, 'column')}"
    if whole.status != "ok":
        title = f"{test}: {shape} were not tested ({whole.status})"
    else:
        word = "jointly normal" if whole.verdict.pvalue <= alpha else "flagged"
        pvalue = f"p={_pvalue(whole.verdict)}".replace("=<", "<")
        title = f"{test}: {shape} are not {word} ({pvalue}, alpha={alpha})"
    rows = [
        [printable(str(label))] * bool(found.classes)
        + [name, format_cell(verdict.statistic, False), _pvalue(verdict)]
        for label, part in found.classes or [(None, whole)]
        for name, verdict in {**part.components, test: part.verdict}.items()
        if part.status == "ok"
    ]
    headings = ["class"] * bool(found.classes) + ["component", "statistic", "p-value"]
    cells = dict(zip(headings, map(list, zip(*rows, strict=True)), strict=False))
    notes = [line for where, part in found.parts for line in _notes(where, part, names)]
    notes += _left_out(found, names)
    return lay_out(title, cells, list(map(printable, notes)))


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _pvalue(verdict: Verdict) -> str:
    bound = Bound(math.exp(verdict.log_bound))
    return format_cell(bound if verdict.is_extrapolated else verdict.pvalue, True)


def _notes(where: str, part: Outcome, names: Sequence[str]) -> Iterator[str]:
    if part.stand_out is None:
        yield f"not tested{where}: {part.reason}"
        return
    alone, whitened, rows = part.stand_out
    for text, items in [
        ("columns that are non-normal alone", [names[j] for j in alone]),
        (
            "columns that stand out only given the others",
            [names[j] for j in whitened[~np.isin(whitened, alone)]],
        ),
        ("positions of rows that lie far out", rows.tolist()),
    ]:
        if items:
            yield f"{text}{where}: {list_some(list(map(str, items)))}"
    if not (alone.size or whitened.size or rows.size):
        yield f"no column or row stands out{where}"


def _left_out(found: Findings, names: Sequence[str]) -> list[str]:
    others = [
        str(shown)
        for shown, name in zip(names, found.names, strict=True)
        if name in found.left_out
    ]
    counts = [_count(found.n_incomplete, "incomplete row")] * bool(found.n_incomplete)
    if others:
        counts.append(
            f"{_count(len(others), 'non-numeric column')} ({list_some(others)})"
        )
    return [f"left out: {'; '.join(counts)}"] if counts else []


def warn_about_findings(found: Findings) -> None:
    """Give at most one warning of each kind."""
    untested = [
        f"The table was not tested{where} ({part.reason})."
        for where, part in found.parts
        if part.reason
    ]
    left_out = [
        f"Column {name!r} was left out ({problem})."
        for name, problem in found.left_out.items()
        if problem != NOT_NUMBERS  # text and dates are what a frame is for
    ]
    if problems := untested[:10] + left_out[:10]:
        warn(" ".join(problems), UntestableColumnWarning)
    coarse = [part.coarseness for _, part in found.parts if part.coarseness]
    warn_about_coarseness(coarse)


def warn_about_coarseness(found: Sequence[Coarseness]) -> None:
    kinds = (chain.from_iterable(kind) for kind in zip(*found, strict=True))
    warn_of(TiesWarning, dict(zip(_COARSE_TEXTS, kinds, strict=False)))
