"""A selector's decision as tables of results."""

import numpy as np

from sknormality._input.labels import as_array
from sknormality._screening.diagnosis.transforms import name_transforms
from sknormality._screening.judging.decision import Decision
from sknormality._screening.judging.verdicts import PURPOSES, UNSAFE, VERDICTS
from sknormality._screening.screen import Request
from sknormality._screening.words.advice import advise
from sknormality._screening.words.causes import explain

Results = dict[str, np.ndarray]


def column_results(request: Request, decision: Decision) -> Results:
    results = _results(request, decision)
    if decision.worst is not None:
        # Shapes are those of the least normal class; counts are of all classes.
        labels = [label for label, _ in decision.classes]
        results["departure"] = np.array(
            [
                words if words in ("", "index") else f"{words} in class {labels[worst]}"
                for words, worst in zip(
                    results["departure"], decision.worst, strict=True
                )
            ]
        )
        for key in ("n_missing", "n_outliers"):
            counts = [
                found.screening.measured.findings[key] for _, found in decision.classes
            ]
            results[key] = np.sum(counts, axis=0)
    return results


def class_results(request: Request, decision: Decision) -> Results:
    """Return a row for each column and class. Each class is corrected on its own."""
    tables = [_results(request, found) for _, found in decision.classes]
    classes = as_array([label for label, _ in decision.classes])
    rows = {
        key: np.stack([t[key] for t in tables], axis=1).ravel() for key in tables[0]
    }
    return {
        "feature": rows["feature"],
        "class": np.tile(classes, len(decision.flagged)),
    } | rows


def _results(request: Request, decision: Decision) -> Results:
    screening, flagged, names = (
        decision.screening,
        decision.flagged,
        request.table.names,
    )
    measured, findings = screening.measured, screening.measured.findings
    causes, departures, transforms, advice = np.full((4, len(names)), "", dtype=object)
    after, are_errors = np.full(len(names), np.nan), request.rule.procedure.are_errors
    if flagged.any():
        causes[flagged], departures[flagged] = zip(
            *explain(findings[flagged]), strict=True
        )
        at = np.flatnonzero(flagged & (causes != "index") & (causes != "discrete"))
        # A regression's transform was chosen by its likelihood, and has no luck to pay.
        sizes = np.where(are_errors, np.inf, measured.n_samples[at])
        transforms[at], after[at] = name_transforms(
            findings[at], measured.effect_sizes[at], sizes, causes[at] == "outliers"
        )
        unsafe = map(tuple, (decision.verdicts[flagged] == UNSAFE).tolist())
        cases = zip(causes[flagged], transforms[flagged], unsafe, strict=True)
        own = request.rule.procedure.advice
        advice[flagged] = [advise(*case, are_errors, own) for case in cases]
    is_tested = measured.status == "ok"
    return {
        "feature": np.array(names),
        "status": measured.status,
        "n_samples": measured.n_samples,
        "statistic": screening.statistics,
        "pvalue": screening.pvalues,
        "log_pvalue": screening.log_pvalues,
        "adjusted_pvalue": decision.adjusted_pvalues,
        "effect_size": measured.effect_sizes,
        "non_normal": flagged,
        "extrapolated": screening.extrapolated,
        "departure": departures.astype(str),
        "cause": causes.astype(str),
        "advice": advice.astype(str),
        **{
            f"verdict_{purpose}": VERDICTS[codes]
            for purpose, codes in zip(PURPOSES, decision.verdicts.T, strict=True)
        },
        "transform": transforms.astype(str),
        "effect_size_after": after,
        "skewness": measured.skewness,
        "excess_kurtosis": measured.kurtosis - 3,
        "n_missing": findings["n_missing"] * (measured.status != "non_numeric"),
        "n_outliers": findings["n_outliers"].copy(),
        "spike_value": findings["spike_values"][:, 0].copy(),
        "spike_share": np.where(is_tested, findings["spike_shares"][:, 0], np.nan),
        "serial_correlation": findings["serial_correlation"].copy(),
        **measured.of_censoring(request.rule.procedure.censoring),
    }
