"""A selector's results in few words: what matters, and what to do."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sknormality._screening.diagnose import PURPOSES
from sknormality._screening.findings.causes import INSTEAD, for_cause
from sknormality._screening.records import DesignTraits
from sknormality._screening.reporting.summary import (
    check_feature_names,
    notes_on_rows,
    summarize,
    verdicts,
    with_bounds,
)
from sknormality._screening.reporting.warnings import list_some
from sknormality._screening.results import FitDetails, Results

_MARKS = {"safe": "ok", "unsafe": "NO", "unknown": "?", "": ""}
_HEADINGS = ("mean", "var", "3sd")
_WIDTH = 80


def summarize_selection(
    title: str,
    results: Results,
    details: FitDetails,
    max_rows: int | None,
    feature_names: Sequence[str] | None,
) -> str:
    names, status = results["feature"], results["status"]
    if feature_names is not None:
        names = np.array(check_feature_names(feature_names, names.size), dtype=object)
    pvalues = with_bounds(results["adjusted_pvalue"], details.adjusted_bounds)
    said = [results[f"verdict_{purpose}"].tolist() for purpose in PURPOSES]
    columns: dict[str, Any] = {"feature": names, "n": results["n_samples"]}
    notes = list(_advice(results, names, details.traits))
    if any(said[0]) and not details.traits.why_no_verdicts:
        counts = [one.count("unsafe") for one in said]
        title += (
            "\nunsafe (NO) for the mean: {:,}, the variance: {:,}, 3-s.d. limits: "
            "{:,}; ? is unknown".format(*counts)
        )
        columns |= {"adj. p": pvalues, "effect": results["effect_size"]}
        columns |= {
            k: [_MARKS[v] for v in one] for k, one in zip(_HEADINGS, said, strict=True)
        }
        columns["departure"] = [
            words or "not flagged" for words in results["departure"]
        ]
        notes += [
            f"{k}: use {text}"
            for (k, text), count in zip(INSTEAD.items(), counts, strict=True)
            if count
        ]
    else:
        columns |= {
            "adjusted p": pvalues,
            "effect": results["effect_size"],
            "verdict": verdicts(status, results["non_normal"]),
            "departure": results["departure"],
        }
    if details.traits.why_no_verdicts:
        notes += [f"the verdicts are unknown: {details.traits.why_no_verdicts}"]
    notes += notes_on_rows(details, names)
    return summarize(
        title, columns, results["log_pvalue"], max_rows, None, status, notes
    )


def _advice(results: Results, names: np.ndarray, traits: DesignTraits) -> Iterator[str]:
    """Give each transform a line that names its columns, and then each cause one."""
    causes, transforms = results["cause"], results["transform"]
    are_errors = traits.tests_residuals
    for transform in dict.fromkeys(transforms[transforms != ""].tolist()):
        listed = list_some(list(map(str, names[transforms == transform])))
        line = f"transform {'the target ' * are_errors}with {transform}: {listed}"
        yield from textwrap.wrap(
            line,
            _WIDTH,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    for cause in dict.fromkeys(causes[causes != ""].tolist()):
        has_transform = all(transforms[causes == cause])
        if text := for_cause(cause, has_transform, are_errors, traits.advice):
            others = "other " * (cause == "skew" and any(transforms[causes == cause]))
            yield f"{others}{cause.replace('_', ' ')}: {text}"
