"""What to do about a cause, and what to use where a purpose is unsafe."""

from functools import lru_cache
from itertools import compress

_FOR_COLUMNS = {
    "index": "a counter, year or identifier is no measurement; leave it out",
    "discrete": "treat it as ordinal or categorical",
    "outliers": "check them for errors or missing-value codes; do not transform",
    "spike": "look for a limit (see censoring), zeros or imputation; add an indicator",
    "multimodal": "look for groups, and test within them",
    "skew": "transform it, as with Gaussianizer",
    "heavy_tails": "use robust methods",
    "light_tails": "usually harmless",
    "irregular": "look at the plot",
    "": "",
}
_FOR_ERRORS = _FOR_COLUMNS | {
    "skew": "transform the target, or use a model with skewed errors",
    "multimodal": "look for a grouping that the model lacks",
}
INSTEAD = {
    "mean": "scipy.stats.permutation_test or bootstrap; for ranks, mannwhitneyu",
    "variance": "scipy.stats.levene to compare groups, and bootstrap for an interval",
    "limits": "percentiles, with scipy.stats.quantile_test for their intervals",
}


def for_cause(cause: str, has_transform: bool, are_errors: bool, own: str = "") -> str:
    """Return the advice that goes before a transform, if any does.

    A model's `own` stands in for that of any cause but outliers.
    """
    if own and cause not in ("", "outliers"):
        return own
    text = (_FOR_ERRORS if are_errors else _FOR_COLUMNS)[cause]
    if not has_transform:
        return text
    return "" if cause == "skew" else text.removesuffix("; do not transform")


def _for_transform(transform: str, are_errors: bool) -> str:
    return (
        transform
        and f"transform {'the target' if are_errors else 'it'} with {transform}"
    )


@lru_cache(maxsize=1024)
def advise(
    cause: str, transform: str, is_unsafe: tuple[bool, ...], are_errors: bool, own: str
) -> str:
    """Return all the advice on a flagged column."""
    steps = (
        for_cause(cause, bool(transform), are_errors, own),
        _for_transform(transform, are_errors),
    )
    others = (
        f"For the {purpose}, use {INSTEAD[purpose]}"
        for purpose in compress(INSTEAD, is_unsafe)
    )
    return ". ".join([", or else ".join(filter(None, steps)), *others])
