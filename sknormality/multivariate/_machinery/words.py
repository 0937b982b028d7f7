"""The summary of a multivariate test, and its warnings."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from sknormality._input.bad_reads import BADLY_READ
from sknormality._input.labels import class_name
from sknormality._input.values.numbers import NOT_NUMBERS, has_remedy, with_few_remedies
from sknormality._screening.reporting.layout import Content, Summary, TableColumn
from sknormality._screening.reporting.text import (
    Bound,
    count,
    format_number,
    format_pvalue,
    list_some,
    p_equals,
    percent,
)
from sknormality._screening.reporting.warnings import warn_of
from sknormality._support.caller import warn
from sknormality.exceptions import BadReadWarning, TiesWarning, UntestableColumnWarning
from sknormality.multivariate._machinery.outcome import Findings, Outcome, Verdict
from sknormality.multivariate._machinery.rounding import Coarseness

_COARSE_TEXTS = (
    "The rounding of {columns} can be enough to make the table look non-normal. Pass "
    "ties='jitter' to look at the values behind the rounding.",
    "These columns are discrete, or their steps are large beside the variation that "
    "the other columns do not explain: {columns}. That can be enough to make the table "
    "look non-normal.",
)


#: What each component of the default test looks for.
_COMPONENTS = {
    "mardia_skewness": "skewness (Mardia)",
    "mardia_kurtosis": "kurtosis (Mardia)",
    "bhep": "overall shape (BHEP)",
    "shapiro_wilk": "shape along each axis (Shapiro-Wilk)",
}
_STATUSES = {
    "too_few": "there are too few complete rows",
    "singular": "a column is constant, or a combination of the others",
    "infinite": "there are infinite values",
}


def summarize_findings(
    test: str, findings: Findings, alpha: float, names: Sequence[str], bad_read: str
) -> Summary:
    """Word the result of the test whose usual name is `test`."""
    notes = [
        sentence
        for where, part in findings.parts
        for sentence in _notes(where, part, names)
    ]
    sections = {
        "What to do": [bad_read] if bad_read else list(_remedies(findings, names)),
        # They would be about the wrong values, or advise converting them.
        "Notes": [*([] if bad_read else notes), *_left_out(findings, names)],
    }
    headline = _headline(test, findings, alpha)
    return Content([headline], _table(test, findings, alpha), sections).as_summary()


def _headline(test: str, findings: Findings, alpha: float) -> str:
    whole, d = findings.whole, len(findings.names) - len(findings.left_out)
    if whole.status != "ok":
        return f"The table was not tested, because {_STATUSES[whole.status]}."
    subject = f"The {d:,} columns" if d > 1 else "The column"
    if whole.verdict.pvalue <= alpha:
        verb = "are not jointly normal" if d > 1 else "is not normal"
    else:
        verb = "show" if d > 1 else "shows"
        verb += f" no significant departure from {'joint ' * (d > 1)}normality"
    if findings.classes:
        verb += f" within {count(len(findings.classes), 'class', 'classes')}"
    return (
        f"{subject} {verb} ({test}, {count(whole.n_samples, 'row')}, "
        f"{p_equals(_pvalue(whole.verdict), alpha)}, {percent(alpha)} level)."
    )


def _table(test: str, findings: Findings, alpha: float) -> list[TableColumn]:
    rows = [
        (class_name(label), _COMPONENTS.get(name, name), verdict)
        for label, part in findings.classes or [(None, findings.whole)]
        for name, verdict in {**part.components, test: part.verdict}.items()
        if part.status == "ok"
    ]
    labels, tests, verdicts = zip(*rows, strict=True) if rows else ((), (), ())
    pvalues = [format_pvalue(_pvalue(one), alpha) for one in verdicts]
    return [
        *([TableColumn("class", labels)] if findings.classes else []),
        TableColumn("test", tests),
        TableColumn("statistic", [format_number(v.statistic) for v in verdicts], True),
        TableColumn("p-value", pvalues, is_numeric=True),
    ]


def _pvalue(verdict: Verdict) -> float:
    bound = Bound(math.exp(verdict.log_bound))
    return bound if verdict.is_extrapolated else verdict.pvalue


def _notes(where: str, part: Outcome, names: Sequence[str]) -> Iterator[str]:
    if part.stand_out is None:
        yield f"Not tested{where}: {part.reason}."
        return
    alone, whitened, rows = part.stand_out
    only_jointly = whitened[~np.isin(whitened, alone)]
    for text, items in [
        ("Columns that are not normal on their own", [names[j] for j in alone]),
        (
            "Columns that are not normal only after adjusting for the others",
            [names[j] for j in only_jointly],
        ),
        ("Rows that lie far from the rest (counting from 0)", rows.tolist()),
    ]:
        if items:
            yield f"{text}{where}: {list_some(items)}."
    if not (alone.size or whitened.size or rows.size):
        yield f"No single column or row stands out{where}."


def _left_out(findings: Findings, names: Sequence[str]) -> Iterator[str]:
    if findings.n_incomplete:
        yield f"Left out (missing values): {count(findings.n_incomplete, 'row')}."
    pairs = zip(names, findings.names, strict=True)
    others = [shown for shown, name in pairs if name in findings.left_out]
    if others:
        yield f"Left out (not numeric): {list_some(others)}."


def _remedies(findings: Findings, names: Sequence[str]) -> Iterator[str]:
    """Say how to convert the columns that hold numbers as text."""
    problems = with_few_remedies(
        findings.left_out.get(one, "") for one in findings.names
    )
    columns: dict[str, list[str]] = {}
    for name, problem in zip(names, problems, strict=True):
        if has_remedy(problem):
            columns.setdefault(problem, []).append(name)
    for problem, some in columns.items():
        kind, _, remedy = problem.partition(":")
        yield f"There are {kind} in {list_some(some)}:{remedy}."


def warn_about_findings(findings: Findings, bad_read: str) -> None:
    """Give at most one warning of each kind. `bad_read` is "" for a sound table."""
    if bad_read:
        warn(bad_read, BadReadWarning)
    untested = [
        f"The table was not tested{where} ({BADLY_READ if bad_read else part.reason})."
        for where, part in findings.parts
        if part.reason
    ]
    left_out = [
        f"Column {name!r} was left out ({BADLY_READ if bad_read else problem})."
        for name, problem in findings.left_out.items()
        if problem != NOT_NUMBERS  # text and dates are what a frame is for
    ]
    if problems := untested[:10] + left_out[:10]:
        warn(" ".join(problems), UntestableColumnWarning)
    coarse = [part.coarseness for _, part in findings.parts if part.coarseness]
    warn_about_coarseness(coarse)


def warn_about_coarseness(coarseness: Sequence[Coarseness]) -> None:
    kinds = (chain.from_iterable(kind) for kind in zip(*coarseness, strict=True))
    warn_of(TiesWarning, dict(zip(_COARSE_TEXTS, kinds, strict=False)))
