"""The words for each piece of advice and each note, by the code of its `Message`.

A phrase is a template, or a function, of the message's arguments. In either,
"{columns}" stands for the names of the columns. The checks of a model bring their own
templates.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

from sknormality._model_checks.check import Words
from sknormality._model_checks.checks import CHECKS
from sknormality._numerics.transforms import in_terms_of
from sknormality._screening.reporting.calls import CALLS
from sknormality._screening.reporting.text import MAX_NAMED, format_number, list_some
from sknormality._support.messages import COLUMNS, Message

Phrases = dict[str, str | Callable[..., str]]

#: The method that the verdict for the mean is about, by `DesignTraits.mean_method`.
MEAN_METHODS = {
    "one_sample": "t-test",
    "slopes": "t-test of slopes",
    "welch_t": "Welch's t-test",
    "welch_anova": "Welch's ANOVA",
}
#: By `DesignTraits.row_order_remedy`.
ROW_ORDER_REMEDIES = {
    "set_dependence": "set dependence='serial' for a time series, or 'groups' for "
    "repeated measurements",
    "set_panel": "set dependence='panel'",
    "none_with_censoring": "the test of censored values cannot allow for that",
    "model_the_dependence": "use a time series model or a mixed model",
}
#: The words for each finding of a model's checks.
FINDINGS: dict[str, Words] = {
    code: words for check in CHECKS for code, words in check.findings.items()
}
#: Each fault as it follows "the", by the name of its check.
NOUNS = {check.name: check.noun for check in CHECKS} | {
    "normality": "departure from normality"
}
#: The fifths of a model's predictions.
FIFTHS = "lowest", "second lowest", "middle", "second highest", "highest"
#: Stands in a formula for the name of the target.
TARGET = "{target}"

_UNCENSORED_SPIKE = (
    "Find out why one value is so frequent in {columns}, beside any that were taken as "
    "censored: it may be a true value or an imputed one."
)
_ON_COLUMNS: Phrases = {
    "column_index": "Leave out {columns}: a counter, a year or an identifier is not a "
    "measurement.",
    "column_discrete": "Treat {columns} as discrete: so few distinct values cannot be "
    "normal.",
    "column_outliers": "Check the outliers in {columns} for errors or missing-value "
    "codes.",
    "column_spike": "Find out why one value is so frequent in {columns}: it may be a "
    "true zero, an imputed value or a detection limit (see the censoring parameter).",
    "column_multimodal": "Look for subgroups in {columns}, and test within them with "
    "by_class=True and their labels as y.",
    "column_skew": "No simple transform is a clear improvement for {columns}.",
    "column_heavy_tails": "Expect extreme values in {columns} more often than a normal "
    "distribution predicts.",
    "column_light_tails": "Light tails, as in {columns}, are usually harmless.",
    "column_irregular": "No single cause stands out for {columns}: look at a "
    "histogram and a Q-Q plot.",
    "column_transform": "The transform {transform} makes {columns} much closer to "
    "normal.",
    "column_unsafe_mean": "To estimate the mean of {columns}, use "
    "scipy.stats.bootstrap. Its interval misses less often than the t-interval, but "
    "is still too narrow. To compare groups, fit with by_class=True, which gives the "
    "verdict for that.",
    "column_unsafe_variance": "To compare the variances of {columns} between groups, "
    "use scipy.stats.levene in place of the F test or Bartlett's test.",
    "column_unsafe_limits": "To set limits for {columns}, use the 0.135% and 99.865% "
    "percentiles in place of the mean ± 3 standard deviations.",
    "too_few_for_percentiles": "To flag outliers in {columns}, do not rely on the mean "
    "± 3 standard deviations: well over 0.3% of ordinary values will lie beyond.",
    "uncensored_spike": _UNCENSORED_SPIKE,
    "spike_or_other_limit": f"{_UNCENSORED_SPIKE} For a limit at the other end, set "
    "censoring='both'.",
}


def in_terms_of_target(transform: str) -> str:
    """Write a transform of the target, with `TARGET` where its name goes."""
    return in_terms_of(transform, TARGET)


def _transform_for_the_shape(transform: str) -> str:
    return f"{_transform_target(transform)} That makes the residuals more normal."


def _transform_target(transform: str) -> str:
    return f"Fit the model to {in_terms_of_target(transform)} in place of {COLUMNS}."


def the_faults(names: Sequence[str]) -> str:
    return list_some(f"the {NOUNS[name]}" for name in names)


def _remedy(action: Message, **outcomes: tuple[str, ...]) -> str:
    """Say what to do, and what that did to each fault when it was tried."""
    # A finding has named its own fault already.
    own = {check.name for check in CHECKS if action.code in check.findings}
    removes = [name for name in outcomes["removes"] if name not in own]
    gains = [f"removes {the_faults(removes)}"] * bool(removes)
    gains += [f"reduces {the_faults(outcomes['reduces'])}"] * bool(outcomes["reduces"])
    losses = [f"leaves {the_faults(outcomes['leaves'])}"] * bool(outcomes["leaves"])
    losses += [f"brings in {the_faults(outcomes['adds'])}"] * bool(outcomes["adds"])
    effects = ", but ".join(", and ".join(some) for some in (gains, losses) if some)
    subject = "A fit without them" if "influence" in own else "That"
    subject = (
        "A fit without it"
        if action.code in ("influential_row", "far_row", "separate_row")
        else subject
    )
    return f"{say(action)} {subject} {effects}." if effects else say(action)


def _weigh_rows(
    along: str | None,
    library: str,
    power: float = 0,
    rate: float = 0,
    centre: float = 0,
) -> str:
    x = "fitted" if along is None else along
    if centre:
        x = f"({x} {'-' if centre > 0 else '+'} {abs(centre):g})"
    formula = f"exp({rate:g} * {x})" if rate else f"{x}**{power:g}"
    of_what = ", where fitted are this model's predictions" * (along is None)
    return (
        f"Weight the rows in the model of {COLUMNS} by w = {formula}{of_what}, as with "
        f"{CALLS[library]['weights_call']}; multiply any weights that it has by w."
    )


def _if_the_rows_are_right(action: Message) -> str:
    return f"If those rows are right, a curve would fit them too. {say(action)}"


_SPLINE = (
    "In the model of {columns}, use a cubic spline of {name} with {df} degrees of "
    "freedom"
)
_ON_MODELS: Phrases = {
    "residuals_outliers": "Check the rows that have outlying residuals for {columns}.",
    "residuals_skew": "Consider a model with right-skewed errors for {columns}, such "
    "as a gamma GLM if it is positive.",
    "residuals_multimodal": "Look for a grouping that the model of {columns} lacks.",
    "residuals_discrete": "Treat {columns} as discrete: with so few distinct values "
    "its errors cannot be normal. Use a model for ratings, counts or categories if "
    "you need more than its mean.",
    "residuals_spike": "Find out why many rows have the same residual in the model of "
    "{columns}, as when the target has many zeros or a ceiling.",
    "residuals_heavy_tails": "Expect large errors in the model of {columns} more "
    "often than a normal distribution predicts.",
    "residuals_light_tails": "Light tails, as in the residuals of {columns}, are "
    "usually harmless.",
    "residuals_irregular": "No single cause stands out in the residuals of {columns}: "
    "plot them against the fitted values.",
    "residuals_unsafe_mean": "To estimate the mean of {columns}, do not rely on the "
    "usual interval, which is too narrow for residuals this skewed.",
    "residuals_unsafe_limits": "To predict single values of {columns}, do not rely on "
    "intervals that assume normal errors: too many values will fall outside the wide "
    "ones.",
    "residuals_left_skew": "The errors of {columns} have a long tail below the "
    "predictions, as when the target has a ceiling. A quantile regression or a robust "
    "fit is pulled less by it.",
    "residuals_transform": _transform_for_the_shape,
    "remedy": _remedy,
    "transform_target": _transform_target,
    "log_predictor": "In the model of {columns}, use log({name}) in place of {name}.",
    "square_predictor": "Add the square of {name} to the model of {columns}.",
    "spline_predictor": _SPLINE + ".",
    "spline_or_series": _SPLINE + ", unless the rows are a time series, whose "
    "correlated errors can look like a curve and need HAC standard errors.",
    "log_both": "Take the logarithms of both {columns} and {name}: model "
    "log({target}) on log({name}).",
    "weigh_rows": _weigh_rows,
    "weigh_classes": "Weight the rows in the model of {columns} by w = 1 / the "
    "variance of the residuals in their class of {along}, as with {weights_call}.",
    "if_the_rows_are_right": _if_the_rows_are_right,
    "another_family": "Try another family, or look for a term that the model lacks.",
    "missing_property": "Look for a property of the groups that the model lacks.",
    "use_robust_errors": "To test the coefficients for {columns}, use robust standard "
    "errors, as with {robust_call}. They miss less often than the usual ones, though "
    "still too often if a predictor is very skewed.",
    "robust_if_independent": "Only if the rows are independent after all, test the "
    "coefficients for {columns} with robust standard errors, as with {robust_call}. "
    "They allow for unequal spread, but not for correlation.",
    "keep_robust_errors": "To test the coefficients for {columns}, keep the robust "
    "standard errors that the model has, since the usual ones may be too small.",
    **{code: words.advice for code, words in FINDINGS.items()},
}


def _regain_power(transform: str, method: str) -> str:
    rank_test = "mannwhitneyu" if method == "welch_t" else "kruskal"
    remedy = f"scipy.stats.{rank_test}, which compares ranks and not means"
    if transform:
        remedy = f"the same test on {transform}, or {remedy}"
    return (
        f"To regain power for {COLUMNS}, use {remedy}. {MEAN_METHODS[method]} keeps "
        "its error rate, but loses power to the long tail."
    )


_TO_COMPARE = "To compare the means of {columns}, "
_PERMUTE_ANOVA = (
    _TO_COMPARE + "use scipy.stats.permutation_test(groups, lambda *g: "
    "scipy.stats.alexandergovern(*g, nan_policy='omit').statistic, "
    "alternative='greater'). Leave out any class of one row. "
)
_ON_COMPARISONS: Phrases = {
    "regain_power": _regain_power,
    "evens_spread": "The transform {transform} evens out the spread of {columns} "
    "between the classes.",
    "unpooled_t_test": _TO_COMPARE + "pass equal_var=False to scipy.stats.ttest_ind: "
    "its default is misled by the unequal spread of these classes.",
    "unpooled_anova": _TO_COMPARE + "use scipy.stats.alexandergovern, or for one pair "
    "scipy.stats.ttest_ind(a, b, equal_var=False). The ordinary ANOVA is misled by the "
    "unequal spread of these classes.",
    "permuted_t_test": _TO_COMPARE + "use scipy.stats.ttest_ind(a, b, equal_var=False, "
    "nan_policy='omit', method=scipy.stats.PermutationMethod()). "
    "On data this skewed it makes fewer false "
    "findings than Welch's t-test, though it can still make too many.",
    "permuted_anova": _PERMUTE_ANOVA + "On data this skewed it makes fewer false "
    "findings than Welch's ANOVA, though it can still make too many.",
    "small_classes": _PERMUTE_ANOVA
    + "With so many small classes, Welch's ANOVA can make "
    "too many false findings even on normal data. This test makes fewer.",
    "two_values": _TO_COMPARE + "count the two values in each class, and pass that "
    "table to scipy.stats.fisher_exact. Welch's test needs more of each value.",
    "constant_class": _TO_COMPARE + "do not rely on Welch's ANOVA: it divides by the "
    "variance of each class, and one of them is 0.",
    "no_remedy": _TO_COMPARE + "trust only a very small p-value. On data this skewed "
    "Welch's test makes too many false findings, and a permutation test does little "
    "better.",
}


def list_codes(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.12g}" for value in values)


def _replace_codes(values: Sequence[float]) -> str:
    they_are = "they are codes" if len(values) > 1 else "it is a code"
    return (
        f"Replace {list_codes(values)} in {COLUMNS} with NaN, if {they_are} for "
        "missing values, and test again."
    )


def _substitutes(pairs: Sequence[tuple[float, float]]) -> str:
    return " ".join(
        f"In {COLUMNS}, {value:.4g} lies too far from the other values to be the "
        "limit. It was taken as a substitute, such as half the limit or 0, and the "
        f"nearest other value, {limit:.4g}, as the limit. If it stands for a "
        "missing value instead, replace it with NaN."
        for value, limit in pairs
    )


_SECOND_LIMIT = (
    "{value:.4g} to {value:.4g} and test again, if that is a second detection limit: "
    "there can be only one on a side, which has to be the"
)
_ON_THE_INPUT: Phrases = {
    "replace_codes": _replace_codes,
    "drop_row": "Leave out the {row} row and test again, if it is the {kind} of the "
    "other rows, as it seems to be in {columns}.",
    "drop_rows": "Leave out the last {n} rows that have values and test again, if they "
    "sum up the other rows. One of them seems to be the {kind} in {columns}.",
    "raise_to_limit": f"Raise all the values of {COLUMNS} below {_SECOND_LIMIT} "
    "highest.",
    "lower_to_limit": f"Lower all the values of {COLUMNS} above {_SECOND_LIMIT} "
    "lowest.",
    "substitutes": _substitutes,
    "convert": "There are {reason} in {columns}: {remedy}.",
    "trend": "These series follow a trend, or are sorted: {columns}. A series that is "
    "not stationary has no single distribution, so its p-value is not to be trusted. "
    "Pass the time as covariates to test what is left.",
    "random_walk": "These series wander like a random walk or a trend: {columns}. Each "
    "is worth only a handful of independent values, so its p-value is not to be "
    "trusted. Test their differences.",
    # How to read a file again, or a sentence that an earlier release stored.
    "as_written": "{text}",
}
#: The codes of advice on values that are not what they seem, which comes first.
DATA_ERRORS = frozenset(_ON_THE_INPUT)
PHRASES = _ON_COLUMNS | _ON_MODELS | _ON_COMPARISONS | _ON_THE_INPUT


def fill(template: str, message: Message, **more: object) -> str:
    """Put a message's arguments in a template. `Words` lists the special ones."""
    fields: dict[str, Any] = {
        "columns": COLUMNS,
        "target": TARGET,
        **more,
        **dict(message.arguments),
    }
    if "along" in fields and fields["along"] is None:
        fields["along"] = "the fitted values"
    if "fifth" in fields:
        fields["fifth"] = FIFTHS[fields["fifth"]]
    for name in {"rows", "without"} & fields.keys():
        fields[name] = name_rows(fields[name])
    for name in {"before", "after"} & fields.keys():
        fields[name] = format_slope(fields[name])
    if library := fields.get("library"):
        fields |= {
            name: call.format(lags=fields.get("lags"))
            for name, call in CALLS[library].items()
        }
    return template.format(**fields)


def name_rows(names: Sequence[str]) -> str:
    return f"row{'s' * (len(names) > 1)} {list_some(names)}"


def format_slope(value: float) -> str:
    """Return two decimals for a slope near 1, and else three significant digits."""
    return f"{value:.2f}" if 0.1 <= abs(value) < 10 else format_number(value)


@lru_cache(maxsize=1024)
def say(message: Message) -> str:
    """Return a message's sentences, with `COLUMNS` and `TARGET` where names go."""
    phrase = PHRASES[message.code]
    return (
        phrase(**dict(message.arguments)) if callable(phrase) else fill(phrase, message)
    )


def with_names(text: str, names: Sequence[str], most: int = MAX_NAMED) -> str:
    """Put names in a text. In a formula, several targets are all called y."""
    text = text.replace(TARGET, names[0] if len(names) == 1 else "y")
    return text.replace(COLUMNS, list_some(names, most))


def say_of(messages: Iterable[Message], name: str) -> str:
    """Return the messages about one column, as a paragraph."""
    return with_names(" ".join(dict.fromkeys(map(say, messages))), [name])


def grouped(
    names: Sequence[str], messages: Iterable[Iterable[Message]], most: int = MAX_NAMED
) -> list[str]:
    """Say each thing once, with the names of all the columns that it is about."""
    columns: dict[str, dict[int, str]] = {}
    for j, (name, of_column) in enumerate(zip(names, messages, strict=True)):
        for one in of_column:
            columns.setdefault(say(one), {})[j] = name
    return [
        with_names(text, list(some.values()), most) for text, some in columns.items()
    ]
