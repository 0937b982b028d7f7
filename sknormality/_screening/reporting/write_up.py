"""One column's result as a paragraph for a paper or a lab report."""

import math
from collections.abc import Iterator

import numpy as np

from sknormality._model_checks.check import NOT_RUN
from sknormality._screening.records import Departure
from sknormality._screening.reporting.departures import as_sentence
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.model_checks import (
    about_intervals,
    figures_of,
    notes_on_checks,
    results_of,
    verdict_in_words,
)
from sknormality._screening.reporting.phrases import fill, say_of
from sknormality._screening.reporting.summary import STATUSES, describe_untested
from sknormality._screening.reporting.text import (
    Bound,
    count,
    format_number,
    format_pvalue,
    list_some,
    p_equals,
    percent,
    printable,
)
from sknormality._support.messages import message
from sknormality._support.verdicts import NOT_TESTED

_CORRECTIONS = {
    "fdr_bh": "the Benjamini-Hochberg correction",
    "fdr_by": "the Benjamini-Yekutieli correction",
    "holm": "Holm's correction",
    "bonferroni": "the Bonferroni correction",
}
_NOT_STATIONARY = "did not appear to be stationary, so the p-value is unreliable."
_CAUTIONS = {
    "trend": f"The series followed a trend, and {_NOT_STATIONARY}",
    "random_walk": f"The series wandered like a random walk, and {_NOT_STATIONARY}",
    "substitutes": "The value recorded for censored observations was taken to be a "
    "substitute, and the nearest other value was used as the limit.",
}
_IF_INDEPENDENT = ", but only if the observations are independent"
_MAX_CLASSES_LISTED = 6
_SMALLEST_QUOTED = 0.001  # as the APA's style has it
_STANDARD_ERRORS = 2  # by which a moment has to differ from a normal one's to be named


def write_up(fitted: Fitted) -> str:
    """Describe the test of a fit's only column, which is called j below."""
    j, details = 0, fitted.details
    if not fitted.is_tested[j]:
        (why,) = describe_untested(
            fitted.names, fitted.results["status"], details.problems
        )
        raise ValueError(f"There is no test to write up. {why}")
    name = fitted.values_of((details.traits.targets or fitted.names)[j])
    if fitted.n_classes:
        sentences = _by_class(fitted, j, name)
    else:
        sentences = _whole(fitted, j, name) + _model_checks(fitted, j)
    sentences += [_censoring(fitted, j), *details.description]
    sentences += notes_on_checks(fitted, fitted.is_tested)
    sentences += _cautions(fitted, j)
    if fitted.is_omnibus:
        sentences.append(
            "The omnibus test, of the Python package sknormality, combines several "
            "tests of normality into one."
        )
    if fitted.n_classes <= _MAX_CLASSES_LISTED:
        statistic = f"{fitted.symbol} denotes the test statistic, and n"
        symbols = "The letter n denotes" if fitted.symbol == "statistic" else statistic
        sentences.append(f"{symbols} the number of observations.")
    return printable(" ".join(filter(None, sentences)))


def _censoring(fitted: Fitted, j: int) -> str:
    parts = fitted.class_results or fitted.results
    if not (n_censored := parts["n_censored"][parts["status"] == "ok"].sum()):
        return ""
    where, limits = "a detection limit", fitted.details.detection_limits
    if limits is not None:
        sides = zip(["a lower", "an upper"], limits[j].tolist(), strict=True)
        met = [
            f"{side} limit of {one:.6g}" for side, one in sides if not math.isnan(one)
        ]
        where = list_some(met, last="or") or where
    return (
        f"Of the {fitted.results['n_samples'][j]:,} observations, {n_censored:,} "
        f"{'was' if n_censored == 1 else 'were'} censored at {where}, and the "
        "test was of the distribution before censoring."
    )


def _cautions(fitted: Fitted, j: int) -> Iterator[str]:
    """Say what a reader should know before trusting the p-value."""
    if caution := fitted.details.cautions[j]:
        yield _CAUTIONS.get(caution.code) or say_of([caution], fitted.names[j])
    if fitted.details.follows_order[j]:
        within = "" if fitted.details.traits.has_independent_rows else " within a group"
        yield (
            f"Neighbouring observations{within} were correlated, so the p-values may "
            "be too small, unless independent observations were merely sorted."
        )


def _whole(fitted: Fitted, j: int, name: str) -> list[str]:
    figures = _figures(fitted, j) + _correction(fitted, j)
    level = percent(fitted.details.rule.alpha)
    return [
        f"The {fitted.test_name} {_finding(fitted, j)} in {name} at the {level} level "
        f"({figures}).",
        _shape(fitted, j),
    ]


def _by_class(fitted: Fitted, j: int, name: str) -> list[str]:
    """Return the sentences on a column that was tested within its classes."""
    classes, alpha = fitted.of_classes(j), fitted.details.rule.alpha
    method = "Fisher's" if fitted.details.traits.has_independent_rows else "Simes's"
    pvalue = _p(fitted.pvalues(adjusted=False)[j], alpha) + _correction(fitted, j)
    sentences = [
        _each_class(classes, name),
        f"Combined by {method} method, the tests {_finding(fitted, j)} at the "
        f"{percent(alpha)} level ({pvalue}).",
    ]
    if departure := fitted.details.departures[j]:
        sentences.append(as_sentence(departure))
    if fitted.compares_classes:
        sentences += _comparison(fitted, j)
    return sentences


def _each_class(classes: Fitted, name: str) -> str:
    """Give the tests of a few classes, or sum up those of many."""
    k, results = len(classes.names), classes.results
    start = f"The normality of {name} was tested within each"
    if k <= _MAX_CLASSES_LISTED:
        figures = (
            _figures(classes, i)
            if status == "ok"
            else f"not tested: {STATUSES[status]}"
            for i, status in enumerate(results["status"])
        )
        listed = map("group {} ({})".format, classes.names, figures)
        return f"{start} group with the {classes.test_name}: {list_some(listed)}."
    sizes, alpha = results["n_samples"][classes.is_tested], classes.details.rule.alpha
    size = f"{sizes.min():,}" + f" to {sizes.max():,}" * int(sizes.max() > sizes.min())
    n_significant = np.sum(results["pvalue"] <= alpha)
    text = (
        f"{start} of {count(sizes.size, 'group')} of {size} observations "
        f"({sizes.sum():,} in all) with the {classes.test_name}. It was significant at "
        f"the {percent(alpha)} level in {n_significant:,} of them, "
        f"against {alpha * sizes.size:.1f} expected by chance."
    )
    n_untested = k - sizes.size
    return text + f" Another {n_untested:,} could not be tested." * bool(n_untested)


def _comparison(fitted: Fitted, j: int) -> list[str]:
    """Give the test of equal spread, and the verdict for Welch's test."""
    results, method = fitted.results, fitted.mean_method
    ratio, pvalue = results["spread_ratio"][j], results["spread_pvalue"][j]
    sentences = []
    if math.isfinite(ratio) and not math.isnan(pvalue):
        sentences.append(
            f"The largest standard deviation was {ratio:.2f} times the smallest "
            f"(Brown-Forsythe test, {_p(pvalue, fitted.details.rule.alpha)})."
        )
    condition = _IF_INDEPENDENT * bool(fitted.details.follows_order[j])
    verdict = {
        "safe": f"{method} was rated safe: it should keep its type I error rate"
        + condition,
        "unsafe": f"{method} was rated unsafe: it may not keep its type I error rate",
        "unknown": f"it is unknown whether {method} keeps its type I error rate",
    }[results["verdict_mean"][j]]
    return [*sentences, f"Given the sizes and shapes of the groups, {verdict}."]


def _model_checks(fitted: Fitted, j: int) -> list[str]:
    """Give the further tests of a model, and the verdict on its slopes."""
    alpha, sentences = fitted.details.rule.alpha, []
    for check, result in results_of(fitted):
        if result.evidence[j] != NOT_RUN and check.write_up:
            fields = figures_of(fitted, check, j)
            if check.pvalue:
                pvalue = fields[check.pvalue]
                significant = "significant" if pvalue <= alpha else "not significant"
                fields |= {"p": _p(pvalue, alpha), "significant": significant}
            sentences.append(check.write_up.format(**fields))
            if result.is_clear[j]:
                fault = fill(
                    check.findings[result.findings[j].code].fault, result.findings[j]
                )
                sentences.append(f"This indicated {fault}.")
    if fitted.has_verdicts and fitted.details.slope_verdicts[j] != NOT_TESTED:
        sentences.append(
            f"The usual confidence intervals were rated {verdict_in_words(fitted, j)}."
        )
    return [*sentences, *about_intervals(fitted, [j])]


def _finding(fitted: Fitted, j: int) -> str:
    article = "a" if fitted.is_significant[j] else "no"
    return f"found {article} significant departure from normality"


def _figures(fitted: Fitted, j: int) -> str:
    results, alpha = fitted.results, fitted.details.rule.alpha
    statistic = results["statistic"][j]
    # A correlation near 1 needs more digits, or it would read as perfect.
    text = f"{statistic:.5f}" if 0.9995 <= statistic < 1 else format_number(statistic)
    pvalue = _p(fitted.pvalues(adjusted=False)[j], alpha)
    return f"{fitted.symbol} = {text}, n = {results['n_samples'][j]:,}, {pvalue}"


def _correction(fitted: Fitted, j: int) -> str:
    rule = fitted.details.rule
    if not fitted.is_corrected:
        return ""
    return (
        f"; {_p(fitted.pvalues()[j], rule.alpha)} after "
        f"{_CORRECTIONS[str(rule.correction)]} for {count(fitted.n_tested, 'variable')}"
    )


def _p(pvalue: float, alpha: float) -> str:
    """Return "p = 0.020" or "p < 0.001", with more digits if `alpha` needs them."""
    if pvalue < _SMALLEST_QUOTED <= alpha:
        return f"p < {_SMALLEST_QUOTED}"
    if isinstance(pvalue, Bound) or pvalue < _SMALLEST_QUOTED:
        return p_equals(pvalue, alpha)
    if pvalue > 1 - _SMALLEST_QUOTED:
        return f"p > {1 - _SMALLEST_QUOTED}"
    text = f"{pvalue:.3f}"
    return f"p = {format_pvalue(pvalue, alpha) if float(text) == alpha else text}"


def _shape(fitted: Fitted, j: int) -> str:
    """Describe the shape: by the diagnosis if there is one, and else by the moments."""
    skewness, excess = fitted.details.moments[j].round(2) + 0.0  # and never -0.00
    if fitted.results["n_censored"][j]:  # the moments of recorded values would mislead
        skewness = excess = math.nan
    departure = fitted.details.departures[j]
    if not departure and fitted.is_significant[j]:
        n, shape = fitted.results["n_samples"][j], ""
        if abs(skewness) > _STANDARD_ERRORS * math.sqrt(6 / n):
            shape = "right" if skewness > 0 else "left"
        elif abs(excess) > _STANDARD_ERRORS * math.sqrt(24 / n):
            shape = "heavy" if excess > 0 else "light"
        departure = Departure((message("shape", shapes=(shape,)),)) if shape else None
    sentences = [as_sentence(departure)] if departure else []
    if not math.isnan(skewness):
        sentences.append(
            f"The sample skewness was {skewness:.2f} and the excess kurtosis "
            f"{excess:.2f}."
        )
    return " ".join(sentences)
