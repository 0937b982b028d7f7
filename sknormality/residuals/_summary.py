"""The summary of a model's check: a row for each thing that was checked."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sknormality._screening.causes import MODEL_FAULTS, OUTLYING_RESIDUALS
from sknormality._screening.findings.model_checks import CLEAR_PVALUE
from sknormality._screening.records import COLUMNS
from sknormality._screening.reporting import summary
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import (
    GAP,
    LINE_WIDTH,
    Content,
    TableColumn,
)
from sknormality._screening.reporting.text import count, format_pvalue, list_some

# Between CLEAR_PVALUE and the significance level, these tests give only a weak sign.
_MAY_BE_WEAK = ("spread_pvalue", "curvature_pvalue")
_WEAK = "a weak sign of "
_VERDICTS = {
    "safe": "The usual confidence intervals and p-values of {} are safe.",
    "unsafe": "The usual confidence intervals and p-values of {} are unsafe: they "
    "overstate the certainty.",
    "unknown": "These data cannot show whether the usual confidence intervals of {} "
    "are safe.",
}


class _Check(NamedTuple):
    """A row of the table, and the fault that it adds to the headline, if any."""

    name: str
    pvalue: str
    result: str
    fault: str = ""


def summarize_model(
    fitted: Fitted,
    outliers: Sequence[Sequence[object]],
    has_labels: bool,
    has_predictions: bool,
    max_rows: int | None,
) -> Content:
    """Word the results. `outliers` are each output's rows, as labels or positions.

    Random effects are tested values that have no predictions.
    """
    fitted = replace(fitted, names=[as_target(name) for name in fitted.names])
    shown, about_hidden = summary.rows_to_show(
        fitted.results["log_pvalue"], fitted.is_tested, max_rows
    )
    checks = [(j, check) for j in shown.tolist() for check in _checks(fitted, j)]
    table = [
        TableColumn("check", [check.name for _, check in checks]),
        TableColumn("p-value", [check.pvalue for _, check in checks], is_numeric=True),
        TableColumn("result", [check.result for _, check in checks]),
    ]
    if len(fitted.names) > 1:
        table.insert(0, TableColumn("output", [fitted.names[j] for j, _ in checks]))
    table[-1], in_full = _fit_results(table)
    faults = list(dict.fromkeys(check.fault for _, check in checks if check.fault))

    # The general advice on outliers gives way to one that names their rows.
    general = OUTLYING_RESIDUALS.partition(COLUMNS)[0]
    advice = [
        _about_outliers(fitted.names[j], outliers[j], has_labels, has_predictions)
        for j in shown.tolist()
        if outliers[j] and fitted.is_flagged[j]
    ]
    advice += [
        text for text in summary.what_to_do(fitted) if not text.startswith(general)
    ]
    if any(fault.startswith(_WEAK) for fault in faults):
        advice.append(
            "A weak sign (p over 0.01) may be chance. Look for a fan or a bend with "
            "sknormality.plot.ResidualDisplay before you change the model."
        )
    notes = [
        *_about_the_verdict(fitted),
        *summary.notes_on_the_data(fitted),
        *_untested_checks(fitted),
        *about_hidden,
    ]
    sections = {"Results in full": in_full, "What to do": advice, "Notes": notes}
    return Content(_headline(fitted, faults), table, sections)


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


def as_target(name: str) -> str:
    """Return "y" for "residuals", and "y[1]" for "residuals 1"."""
    return re.sub(r"^residuals (\d+)$", r"y[\1]", "y" if name == "residuals" else name)


def _headline(fitted: Fitted, faults: Sequence[str]) -> list[str]:
    if not fitted.is_tested.any():
        return ["The model's residuals could not be tested."]
    verdicts = fitted.results["verdict_mean"]
    has_verdict = _has_slopes(fitted) or _is_only_an_intercept(fitted)
    lines = []
    if faults:
        lines.append(
            f"The checks of this model found {list_some(faults, len(faults))}."
        )
    elif not (has_verdict and "unsafe" in verdicts):
        lines.append("The checks of this model found no significant fault.")
    if has_verdict:
        worst = next(one for one in ("unsafe", "unknown", "safe") if one in verdicts)
        subject = "its slopes" if _has_slopes(fitted) else "its intercept"
        if len(set(verdicts[fitted.is_tested])) > 1:
            subject += f" for {list_some(fitted.named(verdicts == worst))}"
        lines.append(_VERDICTS[worst].format(subject if lines else "this model"))
    return lines


def _has_slopes(fitted: Fitted) -> bool:
    """Tell whether the verdict for the mean is about the slopes of least squares."""
    se_ratios = fitted.results.get("se_ratio", np.nan)
    return fitted.has_verdicts and not np.isnan(se_ratios).all()


def _is_only_an_intercept(fitted: Fitted) -> bool:
    details = fitted.details
    is_one_sample = details.traits.mean_method == "t-test"
    return fitted.has_verdicts and is_one_sample and not details.is_from_old_release


def _about_the_verdict(fitted: Fitted) -> Iterator[str]:
    """Explain a verdict that seems to disagree with the table."""
    if not _has_slopes(fitted):
        return
    results, alpha = fitted.results, fitted.details.rule.alpha
    is_safe, is_unsafe = (results["verdict_mean"] == one for one in ("safe", "unsafe"))
    is_unequal = results["spread_pvalue"] <= alpha
    if (is_unsafe & ~is_unequal).any():
        yield (
            "The intervals are rated unsafe because the residuals have heavy tails, or "
            "are large in the rows that decide a slope. The test of equal spread can "
            "miss that."
        )
    if (is_safe & (is_unequal | fitted.is_flagged)).any():
        yield (
            "Intervals for slopes can be safe without normal errors of equal spread. "
            "What harms them is larger errors in the rows that decide a slope."
        )
    if (is_safe & (results["curvature_pvalue"] < CLEAR_PVALUE)).any():
        yield (
            "With a missed curve, the safe intervals are for the slopes of the best "
            "straight line, which may describe the data poorly."
        )


def _figure(fitted: Fitted, key: str, j: int) -> float:
    """Return a key's value, which a pickle of an earlier release may lack."""
    return float(fitted.results[key][j]) if key in fitted.results else math.nan


def _checks(fitted: Fitted, j: int) -> Iterator[_Check]:
    """Yield each check that was made of output j."""
    alpha = fitted.details.rule.alpha

    def figure(key: str) -> float:
        return _figure(fitted, key, j)

    pvalue = format_pvalue(fitted.pvalues()[j], alpha)
    if fitted.is_flagged[j]:
        shape = fitted.results["departure"][j]
        link = ", because of" if shape in MODEL_FAULTS.values() else ":"
        yield _Check(
            "normality", pvalue, f"not normal{link} {shape}", "non-normal residuals"
        )
    else:
        yield _Check("normality", pvalue, "no significant departure")

    is_over, has_many = figure("dispersion") > 1, figure("zeros_ratio") > 1
    dispersion = "overdispersion" if is_over else "underdispersion"
    for name, key, result, fault in [
        (
            "equal spread",
            "spread_pvalue",
            f"the largest spread is {figure('spread_ratio'):.1f} times the smallest",
            "unequal spread",
        ),
        (
            "curvature",
            "curvature_pvalue",
            "the residuals bend along the fitted values",
            "a missed curve",
        ),
        (
            "dispersion",
            "dispersion_pvalue",
            f"{dispersion}: {figure('dispersion'):.2f} times the model's variance",
            dispersion,
        ),
        (
            "number of zeros",
            "zeros_pvalue",
            f"{figure('zeros_ratio'):.2f} times as many as the model expects",
            "too many zeros" if has_many else "too few zeros",
        ),
    ]:
        pvalue = format_pvalue(figure(key), alpha)
        if figure(key) <= alpha:
            is_weak = key in _MAY_BE_WEAK and figure(key) >= CLEAR_PVALUE
            yield _Check(name, pvalue, result, _WEAK * is_weak + fault)
        elif pvalue:
            yield _Check(name, pvalue, "no significant departure")

    if not math.isnan(figure("se_ratio")):
        result = (
            f"robust ones are at most {figure('se_ratio'):.2f} times the usual ones"
        )
        yield _Check("standard errors", "", result)


def _untested_checks(fitted: Fitted) -> Iterator[str]:
    """Say why a check is missing, where the reader's own notes have not."""
    if not fitted.is_tested.any():
        return
    if fitted.details.is_from_old_release:
        yield (
            "An earlier release made this check, so it has no tests of spread or "
            "curvature, and its verdicts follow the earlier rule. Check the model "
            "again."
        )
        return
    if _is_only_an_intercept(fitted):
        yield "Spread and curvature were not tested, as the model is only an intercept."
        return
    if not _has_slopes(fitted):
        yield (
            "There is no verdict on confidence intervals. It is given only for the "
            "slopes of least squares, on the independent rows that it was fitted to."
        )
    if "Spread and curvature" in fitted.details.description:
        return
    no_spread, no_curvature = (
        np.isnan(fitted.results[key]) & fitted.is_tested for key in _MAY_BE_WEAK
    )
    for applies, text in [
        (
            no_spread & no_curvature,
            "Spread and curvature were not tested for {}: there are too few rows, in "
            "all or in each class, or the fitted values do not vary.",
        ),
        (
            no_spread & ~no_curvature,
            "Equal spread was not tested for {}: there are too few rows for so many "
            "coefficients.",
        ),
        (
            no_curvature & ~no_spread,
            "Curvature was not tested for {}: the model predicts one value for each "
            "class of rows, so there is no curve to miss.",
        ),
    ]:
        if applies.any():
            yield text.format(list_some(fitted.named(applies), 5))
