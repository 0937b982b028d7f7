"""The summary of a model's check: a row for each thing that was checked."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sknormality._screening.causes import OUTLYING_RESIDUALS
from sknormality._screening.findings.model_checks import CLEAR_PVALUE
from sknormality._screening.records import COLUMNS
from sknormality._screening.reporting import summary
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import Content, TableColumn
from sknormality._screening.reporting.text import count, format_pvalue, list_some

_ADVISED_IF_CLEAR = ("spread_pvalue", "curvature_pvalue")
_VERDICTS = {
    "safe": "The usual confidence intervals and p-values of its coefficients are safe.",
    "unsafe": "The usual confidence intervals and p-values of its coefficients are "
    "unsafe.",
    "unknown": "These data cannot show whether the usual confidence intervals of its "
    "coefficients are safe.",
}


def summarize_model(
    fitted: Fitted,
    outliers: Sequence[Sequence[object]],
    has_labels: bool,
    max_rows: int | None,
) -> Content:
    """Word the results. `outliers` are each output's rows, as labels or positions."""
    fitted = replace(fitted, names=[_as_target(name) for name in fitted.names])
    shown, about_hidden = summary.rows_to_show(
        fitted.results["log_pvalue"], fitted.is_tested, max_rows
    )
    checks = [(j, *row) for j in shown.tolist() for row in _checks(fitted, j)]
    outputs, names, pvalues, findings, _ = (
        zip(*checks, strict=True) if checks else [()] * 5
    )
    table = [
        *(
            [TableColumn("output", [fitted.names[j] for j in outputs])]
            * (len(fitted.names) > 1)
        ),
        TableColumn("check", names),
        TableColumn("p-value", pvalues, is_numeric=True),
        TableColumn("result", findings),
    ]
    faults = list(dict.fromkeys(fault for *_, fault in checks if fault))

    generic = OUTLYING_RESIDUALS.partition(COLUMNS)[0]
    advice = [
        text for text in summary.what_to_do(fitted) if not text.startswith(generic)
    ]
    for j in shown.tolist():
        if outliers[j] and fitted.is_flagged[j]:
            rows = list_some(outliers[j])
            if not has_labels:
                rows = f"position{'s' * (len(outliers[j]) > 1)} {rows}"
            advice.append(
                f"Check the {count(len(outliers[j]), 'row')} where {fitted.names[j]} "
                f"lies far from its prediction: {rows}."
            )
    notes = [
        *summary.notes_on_the_data(fitted),
        *_untested_checks(fitted),
        *about_hidden,
    ]
    headline = _headline(fitted, faults)
    return Content(headline, table, {"What to do": advice, "Notes": notes})


def _as_target(name: str) -> str:
    """Return "y" for "residuals", and "y[1]" for "residuals 1"."""
    return re.sub(r"^residuals (\d+)$", r"y[\1]", "y" if name == "residuals" else name)


def _headline(fitted: Fitted, faults: Sequence[str]) -> list[str]:
    if not fitted.is_tested.any():
        return ["The model's residuals could not be tested."]
    lines = [
        f"The checks of this model found {list_some(faults)}."
        if faults
        else "The checks of this model found no significant fault."
    ]
    has_intervals = not math.isnan(
        _figure(fitted, "se_ratio", int(fitted.is_tested.argmax()))
    )
    if has_intervals and fitted.has_verdicts:
        verdicts = fitted.results["verdict_mean"]
        worst = next(one for one in ("unsafe", "unknown", "safe") if one in verdicts)
        lines.append(_VERDICTS[worst])
        if len(set(verdicts[fitted.is_tested])) > 1:
            lines[-1] = f"For {list_some(fitted.named(verdicts == worst))}: {lines[-1]}"
    return lines


def _figure(fitted: Fitted, key: str, j: int) -> float:
    """Return a key's value, which a pickle of an earlier release may lack."""
    return float(fitted.results[key][j]) if key in fitted.results else math.nan


def _checks(fitted: Fitted, j: int) -> Iterator[tuple[str, str, str, str]]:
    """Yield each check of output j: its name, p-value and result, and any fault."""
    alpha = fitted.details.rule.alpha

    def figure(key: str) -> float:
        return _figure(fitted, key, j)

    pvalue = format_pvalue(fitted.pvalues()[j], alpha)
    if fitted.is_flagged[j]:
        shape = fitted.results["departure"][j]
        yield (
            "normality",
            pvalue,
            f"not normal: {shape}",
            "non-normal residuals",
        )
    else:
        yield "normality", pvalue, "no significant departure", ""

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
            "no missed curve",
            "curvature_pvalue",
            "the residuals follow a curve",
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
            is_weak = key in _ADVISED_IF_CLEAR and figure(key) >= CLEAR_PVALUE
            yield name, pvalue, result, "a weak sign of " * is_weak + fault
        elif pvalue:
            yield name, pvalue, "no significant departure", ""

    if not math.isnan(figure("se_ratio")):
        result = f"robust ones are up to {figure('se_ratio'):.2f} times the usual ones"
        yield "standard errors", "", result, ""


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
    j = int(fitted.is_tested.argmax())
    if (
        math.isnan(_figure(fitted, "se_ratio", j))
        and fitted.results["verdict_mean"][j] == "unknown"
    ):
        yield (
            "There is no verdict on the coefficients' intervals, which is only for "
            "least squares on its own, independent rows."
        )
    yield from summary.about_model_checks(fitted)
