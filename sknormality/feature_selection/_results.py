"""A selector's decision as tables of results."""

from collections.abc import Sequence

import numpy as np

from sknormality._input.labels import as_array
from sknormality._screening.judging.decision import Decision, Rule
from sknormality._screening.judging.judge import Screening
from sknormality._screening.words.causes import ADVICE, explain
from sknormality._support.typing import BoolArray, FloatArray

Results = dict[str, np.ndarray]


def column_results(names: Sequence[str], decision: Decision) -> Results:
    results = _results(
        names, decision.screening, decision.adjusted_pvalues, decision.flagged
    )
    if decision.worst is not None:
        # Shapes are those of the least normal class; counts are of all classes.
        labels = [label for label, _ in decision.classes]
        results["departure"] = np.array(
            [
                words and f"{words} in class {labels[worst]}"
                for words, worst in zip(
                    results["departure"], decision.worst, strict=True
                )
            ]
        )
        for key in ("n_missing", "n_outliers"):
            counts = [found.measured.findings[key] for _, found in decision.classes]
            results[key] = np.sum(counts, axis=0)
    return results


def class_results(names: Sequence[str], decision: Decision, rule: Rule) -> Results:
    """Return a row for each column and class. Each class is corrected on its own."""
    tables = [
        _results(names, found, *rule.flag(found)) for _, found in decision.classes
    ]
    classes = as_array([label for label, _ in decision.classes])
    rows = {
        key: np.stack([t[key] for t in tables], axis=1).ravel() for key in tables[0]
    }
    return {"feature": rows["feature"], "class": np.tile(classes, len(names))} | rows


def _results(
    names: Sequence[str], screening: Screening, adjusted: FloatArray, flagged: BoolArray
) -> Results:
    measured, findings = screening.measured, screening.measured.findings
    causes, departures, advice = np.full((3, len(names)), "", dtype=object)
    if flagged.any():
        causes[flagged], departures[flagged] = zip(
            *explain(findings[flagged]), strict=True
        )
        advice[flagged] = [ADVICE[cause] for cause in causes[flagged]]
    is_tested = measured.status == "ok"
    return {
        "feature": np.array(names),
        "status": measured.status,
        "n_samples": measured.n_samples,
        "statistic": screening.statistics,
        "pvalue": screening.pvalues,
        "log_pvalue": screening.log_pvalues,
        "adjusted_pvalue": adjusted,
        "effect_size": measured.effect_sizes,
        "non_normal": flagged,
        "extrapolated": screening.extrapolated,
        "departure": departures.astype(str),
        "cause": causes.astype(str),
        "advice": advice.astype(str),
        "skewness": measured.skewness,
        "excess_kurtosis": measured.kurtosis - 3,
        "n_missing": findings["n_missing"] * (measured.status != "non_numeric"),
        "n_outliers": findings["n_outliers"].copy(),
        "spike_value": findings["spike_values"][:, 0].copy(),
        "spike_share": np.where(is_tested, findings["spike_shares"][:, 0], np.nan),
        "serial_correlation": findings["serial_correlation"].copy(),
    }
