"""The summary of a test or a selector: a headline, a table, advice and notes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from sknormality._input.labels import class_name
from sknormality._screening.records import PURPOSES, Departure
from sknormality._screening.reporting.departures import in_words, shortened
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import (
    GAP,
    LINE_WIDTH,
    Content,
    TableColumn,
)
from sknormality._screening.reporting.model_checks import (
    has_named_rows,
    notes_on_checks,
    what_was_checked,
)
from sknormality._screening.reporting.phrases import (
    DATA_ERRORS,
    NOUNS,
    ROW_ORDER_REMEDIES,
    grouped,
)
from sknormality._screening.reporting.results import LABELS
from sknormality._screening.reporting.text import (
    FEW_NAMED,
    MAX_NAMED,
    count,
    format_number,
    format_pvalue,
    is_bound,
    list_some,
    with_bounds,
)
from sknormality._support.messages import Message, message
from sknormality._support.records import repeated
from sknormality._support.typing import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
    StrArray,
)
from sknormality._support.validation import check_integer

#: What a column has to be safe for, under each `purpose`.
METHODS = {
    "mean": "a t-test",
    "variance": "a variance test",
    "limits": "the 3-sigma rule",
}
STATUSES = {
    "non_numeric": "not numeric",
    "too_few": "too few values",
    "constant": "constant",
    "infinite": "infinite values",
}
EFFECT_SIZE = (
    "The effect size is the distance from a normal shape, in standard deviations. It "
    "is about 0.2 for a normal sample of 30, 0.06 for one of 500, and 0.43 for a large "
    "exponential one."
)
#: The titles of two sections of a summary.
ADVICE, NOTES = "What to do", "Notes"
_NOT_FLAGGED = Departure((message("not_flagged"),))
_MIN_SHAPE_WIDTH = 16
_MIN_OTHER_LINES = 20  # beside the table, if that is cut short
_MAX_ROWS_WITH_CLASSES = 40  # a longer table has no row for each class


def summarize(fitted: Fitted, max_rows: int | None) -> Content:
    """Word the results. Of many columns, the table has the least normal."""
    shown, about_hidden = rows_to_show(
        fitted.results["log_pvalue"], fitted.is_tested, max_rows
    )
    table, in_full = _table(fitted, shown)
    about_table = []
    if "effect_size" in _headings(fitted) and shown.size:
        about_table.append(EFFECT_SIZE)
    advice = fitted.details.advice.copy()
    if about_hidden:  # a hidden column keeps only its errors in the data
        errors = fitted.details.data_errors
        advice[:] = repeated((), advice.size)
        for j in errors.nonzero()[0].tolist():
            advice[j] = (errors[j].advice,)
        advice[shown] = fitted.details.advice[shown]
    most = FEW_NAMED if about_hidden else MAX_NAMED
    content = Content(
        headline(fitted) + about_hidden,
        table,
        {
            "Shapes in full": in_full,
            ADVICE: what_to_do(fitted.names, advice.tolist(), most),
            NOTES: [*notes(fitted, shown), *about_table],
        },
    )
    return shortened_like_the_table(content, shown) if about_hidden else content


def shortened_like_the_table(content: Content, shown: IntArray) -> Content:
    """Cut the sections of a summary whose table has only some of the columns."""
    return content.within(max(shown.size + 4, _MIN_OTHER_LINES), (ADVICE, NOTES))


def rows_to_show(
    log_pvalues: FloatArray, is_tested: BoolArray, max_rows: int | None
) -> tuple[IntArray, list[str]]:
    """Return the tested columns with the smallest p-values, and a note on the rest."""
    if max_rows is not None:
        check_integer("max_rows", max_rows, 1, also="None")
    tested = np.flatnonzero(is_tested)
    shown = np.sort(tested[np.argsort(log_pvalues[tested], kind="stable")[:max_rows]])
    note = (
        f"The table has only the {count(shown.size, 'column')} with the smallest "
        f"p-values. summary(max_rows=None) shows all {tested.size:,}, with all "
        "the advice and notes."
    )
    return shown, [note] if shown.size < tested.size else []


# The headline.


def headline(fitted: Fitted) -> list[str]:
    """Say how many columns are not normal, and for how many of them that matters."""
    n_tested, n_significant = fitted.is_tested.sum(), fitted.is_significant.sum()
    if not n_tested:
        return ["No column could be tested."]
    tested = "tested " * int(n_tested < len(fitted.names))
    if n_tested == 1:
        subject = fitted.named(fitted.is_tested)[0]
    elif n_significant:
        subject = f"{n_significant:,} of {n_tested:,} {tested}columns"
    else:
        subject = f"the {n_tested:,} {tested}columns"
    subject = fitted.values_of(subject)
    if n_tested > 1 or fitted.are_residuals:  # a column's own name keeps its case
        subject = subject[0].upper() + subject[1:]
    is_plural = fitted.are_residuals or (n_significant or n_tested) > 1
    if n_significant:
        verb = "are not normal" if is_plural else "is not normal"
    else:
        verb = f"show{'' if is_plural else 's'} no significant departure from normality"
    if fitted.n_classes:
        verb += f" within {count(fitted.n_classes, 'class', 'classes')}"
    first = f"{subject} {verb} ({fitted.test_name}, {fitted.criterion})."
    return [
        first,
        *_how_many_matter(fitted),
        *_can_classes_be_compared(fitted),
        *_are_rows_independent(fitted),
        *_faults_of_the_model(fitted),
    ]


def _how_many_matter(fitted: Fitted) -> Iterator[str]:
    """Say how many significant columns also meet `min_effect` and `purpose`."""
    rule, n_significant = fitted.details.rule, fitted.is_significant.sum()
    conditions = []
    if rule.min_effect:
        conditions.append(f"the effect size is at least {rule.min_effect:g}")
    if rule.purpose:
        method = METHODS[rule.purpose]
        if rule.purpose == "mean" and not fitted.is_about_one_mean:
            method = fitted.mean_method
        conditions.append(f"{method} is not known to be safe")
    if not conditions or not n_significant:
        return
    n_flagged = fitted.is_flagged.sum()
    result = f"{n_flagged or 'None'} of them {'depart' if n_flagged > 1 else 'departs'}"
    if n_significant == 1:
        result = "It departs" if n_flagged else "It does not depart"
    yield f"{result} enough to be flagged, which is where {' and '.join(conditions)}."


def _can_classes_be_compared(fitted: Fitted) -> Iterator[str]:
    if not fitted.compares_classes:
        return
    is_index = fitted.results["cause"] == "index"  # whose means nobody compares
    verdicts = np.where(is_index, "", fitted.results["verdict_mean"])
    is_safe, is_ordered = verdicts == "safe", fitted.details.follows_order
    parts = [
        words.format(list_some(fitted.named(columns), 5))
        for columns, words in [
            (is_safe & ~is_ordered, "safe for {}"),
            (is_safe & is_ordered, "safe for {} only if the rows are independent"),
            (verdicts == "unsafe", "unsafe for {}"),
            (verdicts == "unknown", "in doubt for {}"),
        ]
        if columns.any()
    ]
    method = fitted.mean_method
    if parts:
        yield f"To compare the means of the classes, {method} is {'; '.join(parts)}."


def _are_rows_independent(fitted: Fitted) -> Iterator[str]:
    """Put a condition on each "safe" of a column whose neighbouring rows correlate."""
    if not fitted.has_verdicts:
        return
    # The sentence on a comparison has its own condition.
    purposes = PURPOSES[int(fitted.compares_classes) :]
    is_safe = [fitted.results[f"verdict_{one}"] == "safe" for one in purposes]
    if (columns := np.any(is_safe, axis=0) & fitted.details.follows_order).any():
        names = list_some(fitted.named(columns), FEW_NAMED)
        yield (
            f'For {names}, "safe" holds only if the rows are independent, but '
            "neighbouring ones are correlated."
        )


def _faults_of_the_model(fitted: Fitted) -> Iterator[str]:
    """Name the columns whose regression on the covariates has a clear fault."""
    faults = fitted.details.faults
    for name in dict.fromkeys(
        name for names in faults[faults.astype(bool)] for name in names
    ):
        has_it = np.array([name in names for names in faults])
        doubt = ", unless independent rows were merely sorted" * (name == "serial")
        yield (
            "There is clear evidence of a fault in the model of "
            f"{list_some(fitted.named(has_it), 5)}: the {NOUNS[name]}{doubt}."
        )


# The table.


def shapes(fitted: Fitted) -> list[str]:
    """Describe each column in a few words; nothing if it is not significant."""
    if not fitted.is_selector:
        words = np.where(fitted.is_flagged, "not normal", "no significant departure")
        return words.tolist()
    described = fitted.results["departure"].astype(object)
    if not fitted.details.rule.diagnose:
        described[fitted.is_flagged] = "not normal"
    described[fitted.results["cause"] == "index"] = "counter or ID"
    (described[fitted.is_significant & ~fitted.is_flagged],) = in_words([_NOT_FLAGGED])
    return described.tolist()


def _departures(fitted: Fitted) -> list[Departure | None]:
    """Return the record behind each of `shapes`, where there is one."""
    is_too_small = fitted.is_significant & ~fitted.is_flagged
    return np.where(
        is_too_small, np.array(_NOT_FLAGGED), fitted.details.departures
    ).tolist()


def _table(fitted: Fitted, shown: IntArray) -> tuple[list[TableColumn], list[str]]:
    """Return the table, and in full the shapes that it has no room for."""
    headings = _headings(fitted)
    rows, full_names, departures = [], [], []
    of_columns, all_departures = _rows(fitted), _departures(fitted)
    for j in shown.tolist():
        rows.append(of_columns(j))
        full_names.append(fitted.names[j])
        departures.append(all_departures[j])
        if (
            fitted.n_classes
            and shown.size * (1 + fitted.n_classes) <= _MAX_ROWS_WITH_CLASSES
        ):
            classes = fitted.of_classes(j)
            if _is_that_of_a_class(departures[-1], classes):
                rows[-1]["shape"] = "see its classes"
            departures += _departures(classes)
            for i, row in enumerate(map(_rows(classes), range(fitted.n_classes))):
                verdicts = dict.fromkeys(PURPOSES, "")  # which are for the comparison
                rows.append(row | verdicts | {"feature": f"  {classes.names[i]}"})
                full_names.append(f"{fitted.names[j]} in class {classes.names[i]}")
    if not any(row["shape"] for row in rows):
        del headings["shape"]

    def column(key: str) -> TableColumn:
        is_numeric = key in ("n", "statistic", "pvalue", "effect_size")
        return TableColumn(headings[key], [row[key] for row in rows], is_numeric)

    taken = sum(column(key).width + len(GAP) for key in headings if key != "shape")
    room, in_full = max(LINE_WIDTH - taken, _MIN_SHAPE_WIDTH), []
    for row, name, departure in zip(rows, full_names, departures, strict=True):
        if departure and departure.in_class == "":  # which goes without saying here
            departure = replace(departure, in_class=None)
            (row["shape"],) = in_words([departure])
        short = shortened(departure, row["shape"], room)
        if short != row["shape"]:
            in_full.append(f"{name}: {row['shape']}.")
            row["shape"] = short
    return [column(key) for key in headings], in_full


def _is_that_of_a_class(departure: Departure | None, classes: Fitted) -> bool:
    """Tell whether a column's departure would only repeat that of a class."""
    if departure is None or not departure.in_class:
        return False
    content = attrgetter("parts", "n_outliers", "farthest")
    return content(departure) in map(content, filter(None, classes.details.departures))


def _headings(fitted: Fitted) -> dict[str, str]:
    """Return the table's headings, by the keys of `_rows`."""
    headings = {"feature": LABELS["feature"], "n": LABELS["n_samples"]}
    if not fitted.is_selector:
        headings["statistic"] = fitted.symbol
    headings["pvalue"] = LABELS["adjusted_pvalue" if fitted.is_corrected else "pvalue"]
    if fitted.details.rule.min_effect or not fitted.has_verdicts:
        headings["effect_size"] = LABELS["effect_size"]
    headings["shape"] = LABELS["departure"] if fitted.is_selector else "result"
    return headings | verdict_headings(fitted)


def _rows(fitted: Fitted) -> Callable[[int], dict[str, str]]:
    """Return a function that gives every cell that the table can have for a column."""
    results, pvalues, all_shapes = fitted.results, fitted.pvalues(), shapes(fitted)

    def row(j: int) -> dict[str, str]:
        status = results["status"][j]
        cells = {
            "feature": fitted.names[j],
            "n": f"{results['n_samples'][j]:,}",
            "statistic": format_number(results["statistic"][j]),
            "pvalue": format_pvalue(pvalues[j], fitted.details.rule.alpha),
            "effect_size": format_number(results["effect_size"][j]),
            "shape": all_shapes[j] if status == "ok" else STATUSES[status],
        }
        for purpose in PURPOSES if fitted.is_selector else ():
            cells[purpose] = results[f"verdict_{purpose}"][j]
        return cells

    return row


def verdict_headings(fitted: Fitted) -> dict[str, str]:
    """Return the method that each purpose's verdict is about, if it applies."""
    if not fitted.has_verdicts:
        return {}
    headings = {purpose: LABELS[f"verdict_{purpose}"] for purpose in PURPOSES}
    return headings | {"mean": fitted.mean_method}


# The advice and the notes.


def what_to_do(
    names: Sequence[str], advice: Sequence[Sequence[Message]], most: int = MAX_NAMED
) -> list[str]:
    """Give each piece of advice once, with the columns that it is for."""

    # First the errors in the data, then the columns' shapes, and then the methods.
    def rank(one: Message) -> int:
        return 0 if one.code in DATA_ERRORS else 1 + one.is_about_a_method

    return [
        sentence
        for place in range(3)
        for sentence in grouped(
            names,
            ([one for one in some if rank(one) == place] for some in advice),
            most,
        )
    ]


def notes(fitted: Fitted, shown: IntArray) -> Iterator[str]:
    """Say what else a reader needs to know. `shown` are the columns in the table."""
    why = fitted.details.traits.why_no_verdicts
    if not fitted.details.rule.diagnose:
        yield "There are no verdicts, causes or advice, because diagnose=False."
    elif fitted.is_selector and why and fitted.is_tested.any():
        yield (
            "There are no verdicts on t-tests, variance tests or the 3-sigma rule, "
            f"because {why}."
        )
    if fitted.n_classes:
        yield from _about_classes(fitted)
    if fitted.has_verdicts:
        yield from _about_verdicts(fitted, shown)
    if fitted.details.checks and fitted.is_tested.any():
        yield f"The model's checks were run on each column. {what_was_checked(fitted)}"
    if has_named_rows(fitted):
        yield "Rows are named by their index labels, or else by their positions from 0."
    yield from notes_on_the_data(fitted)


def notes_on_the_data(fitted: Fitted) -> Iterator[str]:
    """Say what was tested, what may spoil the p-values, and what was left out."""
    details, results = fitted.details, fitted.results
    yield from details.description
    yield from details.hints
    yield from notes_on_checks(fitted, fitted.is_tested)
    cautions = [[one] if one else [] for one in details.cautions]
    yield from grouped(fitted.names, cautions)
    if details.follows_order.any():
        within = "" if details.traits.has_independent_rows else " within a group"
        yield (
            f"Neighbouring rows{within} are correlated in "
            f"{fitted.values_of(list_some(fitted.named(details.follows_order), 5))}. "
            "Unless the rows are merely sorted, the p-values can be too small: "
            f"{ROW_ORDER_REMEDIES[details.traits.row_order_remedy]}."
        )
    key = "adjusted_pvalue" if fitted.is_selector else "pvalue"
    bounds = details.adjusted_bounds if fitted.is_selector else details.bounds
    if any(map(is_bound, with_bounds(results[key], bounds))):
        yield (
            'A p-value with "<" is an upper bound, as the simulations reach no '
            "further; "
            "results_ has an estimate."
        )
    yield from describe_untested(fitted.names, results["status"], details.problems)
    if details.is_duration.any():
        yield (
            f"To test the durations in {list_some(fitted.named(details.is_duration))}, "
            "convert them to numbers, as with column.dt.total_seconds()."
        )


def _about_classes(fitted: Fitted) -> Iterator[str]:
    """Say where a column's result and those of its classes seem to disagree."""
    assert fitted.class_results is not None
    alpha, by_column = fitted.details.rule.alpha, (len(fitted.names), -1)
    has_class = (
        (fitted.class_results["adjusted_pvalue"] <= alpha)
        .reshape(by_column)
        .any(axis=1)
    )
    differs = np.zeros_like(has_class)
    if fitted.compares_classes:
        differs = fitted.results["spread_pvalue"] <= alpha
    elif fitted.has_verdicts and not fitted.details.is_from_old_release:
        yield (
            "The classes were not compared, so each column has the verdicts of its "
            "worst class."
        )
    for applies, text in [
        (
            fitted.is_significant & ~has_class,
            "No single class of {} departs significantly, but together they do.",
        ),
        (
            has_class & ~fitted.is_significant & fitted.is_tested,
            "In {}, a single class departs significantly. That may be chance, since "
            "the classes together do not.",
        ),
        (differs, "The classes of {} differ in their spread (Brown-Forsythe test)."),
    ]:
        if applies.any():
            yield text.format(list_some(fitted.named(applies), 5))
    status = fitted.class_results["status"].reshape(by_column)
    for kind, reason in STATUSES.items():
        pairs = np.argwhere((status == kind) & fitted.is_tested[:, None])
        labels = fitted.class_results["class"]
        names = [
            f"{fitted.names[j]} in class {class_name(labels[i])}" for j, i in pairs
        ]
        if names:
            yield f"Not tested ({reason}): {list_some(names, 5)}."


def _about_verdicts(fitted: Fitted, shown: IntArray) -> Iterator[str]:
    """Explain the verdicts that seem to disagree with the p-values."""
    if fitted.details.is_from_old_release:
        yield (
            "An earlier release made this fit, so its verdicts follow the earlier "
            "rule. Fit it again for today's."
        )
    verdicts = np.array([fitted.results[f"verdict_{one}"] for one in PURPOSES])
    # The advice explains a verdict for the mean that does not rest on the shape alone.
    by_shape = verdicts[int(not fitted.is_about_one_mean) :]
    surprising = (by_shape == "unsafe").any(axis=0) & ~fitted.is_significant
    if surprising.any():
        yield (
            f"A method is unsafe for {list_some(fitted.named(surprising), 5)}, though "
            "the test of normality is not significant there: a departure too small to "
            "detect can still mislead that method."
        )
    if shown.size:
        unknown = '; "unknown", that these data cannot tell' * bool(
            (verdicts[:, shown] == "unknown").any()
        )
        yield (
            '"safe" means that the method keeps close to its stated error rate on '
            f"independent rows of this shape and number{unknown}."
        )


def describe_untested(
    names: Sequence[str], status: StrArray, problems: ObjectArray | None = None
) -> list[str]:
    """Name the untested columns, in one sentence for each reason."""
    columns: dict[str, list[str]] = {}
    for j in np.flatnonzero(status != "ok").tolist():
        problem = None if problems is None else problems[j]
        reason = problem.reason if problem else STATUSES[status[j]]
        columns.setdefault(reason, []).append(names[j])
    return [
        f"Not tested ({reason}): {list_some(some, 5)}."
        for reason, some in columns.items()
    ]
