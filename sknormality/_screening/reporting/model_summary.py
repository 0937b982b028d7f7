"""The summary of a model's check: a row for each thing that was checked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sknormality._model_checks.check import WEAK_SIGN
from sknormality._model_checks.checks import CHECKS
from sknormality._numerics.transforms import in_terms_of
from sknormality._screening.reporting import summary
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import (
    GAP,
    LINE_WIDTH,
    Content,
    TableColumn,
)
from sknormality._screening.reporting.model_checks import (
    about_intervals,
    about_wide_intervals,
    has_named_rows,
    rows_of,
    verdict_in_words,
    what_was_checked,
)
from sknormality._screening.reporting.phrases import NOUNS, the_faults
from sknormality._screening.reporting.text import count, list_some
from sknormality._support.typing import BoolArray
from sknormality._support.verdicts import NOT_TESTED

_TRAINING_ROWS = (
    "If the model was trained on these rows, its errors look too small, and these "
    "checks say little about new rows: pass cv=5 to check it by cross-validation."
)


def summarize_model(
    fitted: Fitted,
    outliers: Sequence[Sequence[object]],
    has_labels: bool,
    has_predictions: bool,
    may_be_training_rows: bool,
    max_rows: int | None,
) -> Content:
    """Word the results. `outliers` are each output's rows, as labels or positions.

    Random effects are tested values that have no predictions.
    """
    shown, about_hidden = summary.rows_to_show(
        fitted.results["log_pvalue"], fitted.is_tested, max_rows
    )
    checks = [(j, check) for j in shown.tolist() for check in rows_of(fitted, j)]
    table = [
        TableColumn("check", [check.name for _, check in checks]),
        TableColumn("p-value", [check.pvalue for _, check in checks], is_numeric=True),
        TableColumn("result", [check.result for _, check in checks]),
    ]
    if len(fitted.names) > 1:
        table.insert(0, TableColumn("output", [fitted.names[j] for j, _ in checks]))
    table[-1], in_full = _fit_results(table)

    # The general advice on outliers gives way to one that names their rows.
    others = [
        [one for one in some if one.code != "residuals_outliers"]
        for some in fitted.details.advice
    ]
    advice = summary.what_to_do(
        fitted.names,
        [[one for one in some if not one.is_about_a_method] for some in others],
    )
    advice += [
        _about_outliers(fitted.names[j], outliers[j], has_labels, has_predictions)
        for j in shown.tolist()
        if outliers[j]
        and fitted.is_flagged[j]
        and "normality" not in _helped(_remedy_of(fitted, j))
    ]
    advice += summary.what_to_do(
        fitted.names,
        [[one for one in some if one.is_about_a_method] for some in others],
    )
    outputs_with_unsafe_limits = [
        j
        for j, some in enumerate(others)
        if any(one.code == "residuals_unsafe_limits" for one in some)
    ]
    advice += about_wide_intervals(fitted, outputs_with_unsafe_limits)
    if any(row.is_weak for _, row in checks):
        advice.append(
            "A weak sign (p over 0.01) may be chance. Look at the residuals with "
            "sknormality.plot.ResidualDisplay before you change the model."
        )
    notes = [
        *_about_the_verdict(fitted),
        *summary.notes_on_the_data(fitted),
        *_how_rows_are_named(fitted, has_labels),
        *_why_no_verdict(fitted),
        *about_hidden,
    ]
    sections = {
        "Results in full": in_full,
        summary.ADVICE: advice,
        summary.NOTES: notes,
    }
    headline = [*_headline(fitted), *[_TRAINING_ROWS] * may_be_training_rows]
    return Content(headline, table, sections)


def _fit_results(table: Sequence[TableColumn]) -> tuple[TableColumn, list[str]]:
    """Return the last column, cut to fit a line, and the cut cells in full."""
    *others, results = table
    room = LINE_WIDTH - sum(column.width + len(GAP) for column in others)
    cells, in_full = list(results.cells), []
    for i, cell in enumerate(results.cells):
        if len(cell) > room:
            row = ", ".join(column.cells[i] for column in others[:-1])
            cells[i] = "see below"
            in_full.append(f"{row}: {cell}.")
    return replace(results, cells=cells), in_full


def _about_outliers(
    name: str, rows: Sequence[object], has_labels: bool, has_predictions: bool
) -> str:
    kind = f"{'label' if has_labels else 'position'}{'s' * (len(rows) > 1)}"
    which = f"{count(len(rows), 'row')} where {name} lies far from its prediction"
    if not has_predictions:
        which = f"{count(len(rows), 'outlier')} in {name}"
    return f"Check the {which}: {kind} {list_some(rows)}."


def _headline(fitted: Fitted) -> list[str]:
    """Name the faults, with the main one first, and then give the verdict."""
    if not fitted.is_tested.any():
        return ["The model's residuals could not be tested."]
    clear, weak = _faults_in_words(fitted)
    has_verdict = _has_slopes(fitted) or _is_only_an_intercept(fitted)
    verdicts = fitted.results["verdict_mean"]

    opening = "The checks of this model found"
    if clear:
        lines = [f"{opening} {list_some(clear)}.", *_one_remedy_for_several(fitted)]
    elif has_verdict and "unsafe" in verdicts:
        lines = []
    else:
        result = (
            f"no clear fault, only a weak sign of {list_some(weak)}"
            if weak
            else "no significant fault"
        )
        lines = [f"{opening} {result}.", what_was_checked(fitted)]
    if not fitted.is_tested.all():
        lines.append(
            f"The residuals of {list_some(fitted.named(~fitted.is_tested), 5)} could "
            "not be tested."
        )
    if has_verdict:
        worst = next(one for one in ("unsafe", "unknown", "safe") if one in verdicts)
        subject = "its intercept" if fitted.is_about_one_mean else "its slopes"
        if len(set(verdicts[fitted.is_tested])) > 1:
            subject += f" for {list_some(fitted.named(verdicts == worst))}"
        words = verdict_in_words(fitted, _most_faulty(fitted, verdicts == worst))
        lines.append(
            "The usual confidence intervals and p-values of "
            f"{subject if lines else 'this model'} are {words}."
        )
    return [*lines, *about_intervals(fitted, range(len(fitted.names)))]


def _faults_in_words(fitted: Fitted) -> tuple[list[str], list[str]]:
    """Return the clear faults and the weak signs, with the main one first.

    One that only some outputs have is followed by their names.
    """
    outputs: dict[tuple[str, bool], list[int]] = {}
    for j in np.flatnonzero(fitted.is_tested).tolist():
        rows = {row.check: row for row in rows_of(fitted, j) if row.fault}
        main = [fitted.results["fault"][j]] if "fault" in fitted.results else []
        ranked = dict.fromkeys([*main, *fitted.details.faults[j], *reversed(rows)])
        for name in filter(None, ranked):
            outputs.setdefault((rows[name].fault, rows[name].is_weak), []).append(j)
    clear: list[str] = []
    weak: list[str] = []
    for (fault, is_weak), at in outputs.items():
        names = list_some(fitted.named(np.unique(at)), 3)
        where = f" (in {names})" if len(set(at)) < len(fitted.names) else ""
        (weak if is_weak else clear).append(fault + where)
    return clear, weak


def _most_faulty(fitted: Fitted, among: BoolArray) -> int:
    return max(
        np.flatnonzero(among).tolist(), key=lambda j: len(fitted.details.faults[j])
    )


def _remedy_of(fitted: Fitted, j: int) -> dict[str, Any]:
    """Return the arguments of the remedy that is advised for output j, if one is."""
    return next(
        (
            dict(one.arguments)
            for one in fitted.details.advice[j]
            if one.code == "remedy"
        ),
        {},
    )


def _helped(remedy: dict[str, Any]) -> tuple[str, ...]:
    return remedy["removes"] + remedy["reduces"] if remedy else ()


def _one_remedy_for_several(fitted: Fitted) -> Iterator[str]:
    """Say if a single output needs a transform, or one fault is behind others."""
    if len(fitted.names) > 1 or not (remedy := _remedy_of(fitted, 0)):
        return
    helped, action = _helped(remedy), remedy["action"]
    arguments = dict(action.arguments)
    if action.code in ("transform_target", "log_both"):
        formula = in_terms_of(arguments.get("transform", "log(x)"), fitted.names[0])
        on = f" on log({arguments['name']})" if "name" in arguments else ""
        gains = [
            f"{verb} {the_faults(remedy[outcome])}"
            for verb, outcome in [("remedy", "removes"), ("reduce", "reduces")]
            if remedy[outcome]
        ]
        yield f"A model of {formula}{on} would {', and '.join(gains)}."
    elif len(helped) > 1:
        main, *others = [
            name for name in (*fitted.details.faults[0], "normality") if name in helped
        ]
        yield f"The {NOUNS[main]} can explain {the_faults(others)}."


def _how_rows_are_named(fitted: Fitted, has_labels: bool) -> Iterator[str]:
    if has_named_rows(fitted):
        how = "index labels" if has_labels else "positions in the data, counting from 0"
        yield f"Rows are named by their {how}."


def _has_slopes(fitted: Fitted) -> bool:
    """Tell whether the verdict for the mean is about the slopes of least squares."""
    return fitted.has_verdicts and (fitted.details.slope_verdicts != NOT_TESTED).any()


def _has_intervals(fitted: Fitted) -> bool:
    return any(about_intervals(fitted, range(len(fitted.names))))


def _is_only_an_intercept(fitted: Fitted) -> bool:
    is_old = fitted.details.is_from_old_release
    return fitted.has_verdicts and fitted.is_about_one_mean and not is_old


def _about_the_verdict(fitted: Fitted) -> Iterator[str]:
    """Explain a verdict that seems to disagree with the table."""
    if not _has_slopes(fitted):
        return
    results, checks = fitted.results, fitted.details.checks
    is_safe = results["verdict_mean"] == "safe"
    is_unequal = checks["spread"].evidence >= WEAK_SIGN
    if (is_safe & (is_unequal | fitted.is_flagged)).any():
        yield (
            "Intervals for slopes can be safe without normal errors of equal spread. "
            "What harms them is larger errors in the rows that decide a slope."
        )


def _why_no_verdict(fitted: Fitted) -> Iterator[str]:
    """Say what a check lacks, for its kind of model or as an earlier release's."""
    if not fitted.is_tested.any():
        return
    if fitted.details.is_from_old_release:
        yield (
            "An earlier release made this check, so it has no tests of spread or "
            "curvature, and its verdicts follow the earlier rule. Check the model "
            "again."
        )
        return
    if missing := [
        one.subject
        for one in CHECKS
        if one.name not in fitted.details.checks and one.reruns
    ]:
        yield (
            "An earlier release made this check. It did not look along each "
            f"predictor, or at {list_some(missing, last='or')}, so check the model "
            "again."
        )
    if not (
        _has_slopes(fitted) or _is_only_an_intercept(fitted) or _has_intervals(fitted)
    ):
        yield (
            "There is no verdict on confidence intervals. It is given only for "
            "least squares, on the independent rows that it was fitted to."
        )
