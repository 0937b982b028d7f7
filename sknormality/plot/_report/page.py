"""The report's HTML."""

from collections import Counter
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from sknormality._base.test import details_of
from sknormality._screening.findings.causes import INSTEAD
from sknormality._screening.reporting.summary import (
    first_few,
    format_cell,
    notes_on_rows,
    printable,
    with_bounds,
)
from sknormality.feature_selection import NormalitySelector
from sknormality.plot._common import AFTER, PLAIN
from sknormality.plot._distribution import histogram_of, worst_first
from sknormality.plot._histogram import Histogram
from sknormality.plot._report.pictures import picture
from sknormality.plot._tested import Tested

_MAX_LISTED = 1000
_USES = {
    "mean": "t-tests, ANOVA, intervals for a mean",
    "variance": "F and Bartlett's tests, intervals for a variance",
    "limits": "z-score outlier rules, control limits",
}
_CORRECTIONS = {
    "fdr_bh": "with Benjamini and Hochberg's correction",
    "fdr_by": "with Benjamini and Yekutieli's correction",
    "holm": "with Holm's correction",
    "bonferroni": "with Bonferroni's correction",
    None: "with no correction",
}
_STATUSES = {
    "non_numeric": "not numeric",
    "too_few": "with too few values",
    "constant": "constant",
    "infinite": "with infinite values",
}


def page_lines(
    selector: NormalitySelector, tested: Tested, n_drawn: int
) -> Iterator[str]:
    """Yield the page's lines."""
    results, order = selector.results_, worst_first(selector.results_).tolist()
    pvalues = with_bounds(
        results["adjusted_pvalue"], details_of(selector).adjusted_bounds
    )
    rows = [
        {key: values[j] for key, values in results.items()}
        | {"place": j, "p": _text(format_cell(pvalues[j], True))}
        for j in order[: n_drawn + _MAX_LISTED]
    ]
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    yield (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Normality report</title><style>{style}</style></head><body>"
        f"<h1>{selector.non_normal_.sum():,} of {len(order):,} tested columns are "
        "non-normal</h1>"
    )
    if not details_of(selector).traits.why_no_verdicts:
        yield f'<div class="purposes">{"".join(_purposes(results))}</div>'
    yield from (
        f'<p class="quiet">{_text(note)}</p>' for note in _notes(selector, tested)
    )
    yield "<h2>Overview</h2>" + _overview(rows[:n_drawn], linked=True)
    if (n_more := len(order) - n_drawn) > 0:
        listed = f", of which {_MAX_LISTED:,} are listed" * (n_more > _MAX_LISTED)
        yield f"<details><summary>{n_more:,} more columns{listed}</summary>"
        yield _overview(rows[n_drawn:], linked=False) + "</details>"
    yield "<h2>Columns</h2>"
    if n_more > 0:
        yield f"<p>Only the {n_drawn} least normal of {len(order):,} are drawn.</p>"
    yield f'<p class="quiet">{_about_the_plots(selector)}</p>'
    yield from (_section(selector, tested, row) for row in rows[:n_drawn])
    yield "</body></html>"


def _text(value: Any) -> str:
    return escape(printable(str(value)))


def _purposes(results: dict[str, np.ndarray]) -> Iterator[str]:
    for purpose, uses in _USES.items():
        counts = Counter(results[f"verdict_{purpose}"].tolist())
        instead = f"<p>Use {INSTEAD[purpose]}.</p>" * bool(counts["unsafe"])
        yield (
            f'<div><h3 class="{"flag" * bool(instead)}">{counts["unsafe"]:,} unsafe '
            f'for {"the " * (purpose != "limits")}{purpose}</h3><p class="quiet">'
            f"{uses}<br>{counts['safe']:,} safe, {counts['unknown']:,} unknown</p>"
            f"{instead}</div>"
        )


def _notes(selector: NormalitySelector, tested: Tested) -> Iterator[str]:
    results, status = selector.results_, selector.status_
    within = ", within classes" * bool(selector.by_class)
    yield (
        f"{tested.n_rows:,} rows; {type(selector.test_).__name__}{within}, at a level "
        f"of {100 * selector.alpha:g}% {_CORRECTIONS[selector.correction]}. The effect "
        "size is the gap from the Q-Q line, in standard deviations. A column that is "
        "not flagged is not thereby shown to be normal, and a sample can miss a rare "
        "tail."
    )
    if selector.purpose:
        yield f"Columns that are safe for the {selector.purpose} are not flagged."
    if causes := Counter(results["cause"][selector.non_normal_].tolist()).most_common():
        yield f"Causes: {', '.join(f'{k:,} {cause}' for cause, k in causes)}.".replace(
            "_", " "
        )
    untested = [
        f"{at.size:,} {words} ({first_few(results['feature'], at)})"
        for kind, words in _STATUSES.items()
        if (at := np.flatnonzero(status == kind)).size
    ]
    if untested:
        yield f"Not tested: {'; '.join(untested)}."
    details = details_of(selector)
    if details.traits.why_no_verdicts:
        yield f"The verdicts are unknown: {details.traits.why_no_verdicts}."
    yield from map(_sentence, notes_on_rows(details, results["feature"]))


def _sentence(text: str) -> str:
    return f"{text if text.startswith('p-') else text[:1].upper() + text[1:]}."


def _about_the_plots(selector: NormalitySelector) -> str:
    shown = "its least normal class" if selector.by_class else "its values"
    if details_of(selector).traits.tests_residuals:
        shown = f"the residuals of {shown}" if selector.by_class else "its residuals"
    return (
        f"The plots of a column show {shown}. The band of a Q-Q plot holds every point "
        "of 95% of independent normal samples."
    )


def _overview(rows: list[dict[str, Any]], linked: bool) -> str:
    lines = [
        '<table><tr><th>column</th><th class="number wide">n</th>'
        '<th class="number wide">adjusted p</th><th class="wide">effect size</th>'
        "<th>mean</th><th>variance</th><th>limits</th>"
        '<th class="rest">departure</th><th class="rest">transform</th></tr>'
    ]
    for row in rows:
        name, effect = _text(row["feature"]), row["effect_size"]
        name = f'<a href="#column-{row["place"]}">{name}</a>' if linked else name
        kind = "flag" if row["non_normal"] else "quiet"
        marks = "".join(f"<td>{_chip(row[f'verdict_{one}'])}</td>" for one in _USES)
        lines.append(
            f'<tr><td>{name}</td><td class="number wide">{row["n_samples"]:,}</td>'
            f'<td class="number wide">{row["p"]}</td>'
            f'<td class="{kind} effect wide">{effect:.3f}'
            f'<span class="bar" style="width: {4 * effect:.2f}rem"></span></td>{marks}'
            f'<td class="rest">{_text(row["departure"] or "not flagged")}</td>'
            f'<td class="rest"><code>{row["transform"]}</code></td></tr>'
        )
    return "".join(lines) + "</table>"


def _chip(verdict: str, purpose: str = "") -> str:
    return f'<span class="chip {verdict}">{purpose and f"{purpose}: "}{verdict}</span>'


def _section(selector: NormalitySelector, tested: Tested, row: dict[str, Any]) -> str:
    words = '<p class="quiet">Not flagged.</p>'
    if row["non_normal"]:
        advice = _sentence(row["advice"].partition(". ")[0])  # the rest heads the page
        words = (
            f'<p class="flag">Non-normal: {_text(row["departure"])}.</p><p>{advice}</p>'
        )
    chips = " ".join(_chip(row[f"verdict_{purpose}"], purpose) for purpose in _USES)
    return (
        f'<section id="column-{row["place"]}"><div><h3>{_text(row["feature"])}</h3>'
        f'<p>{chips}</p>{words}<p class="quiet">{row["n_samples"]:,} values, '
        f"{row['n_missing']:,} missing; adjusted p {row['p']}; effect size "
        f"{row['effect_size']:.3f}; skewness {row['skewness']:.2f}; excess kurtosis "
        f"{row['excess_kurtosis']:.2f}</p></div>"
        f"<figure>{''.join(_pictures(selector, tested, row))}</figure></section>"
    )


def _pictures(
    selector: NormalitySelector, tested: Tested, row: dict[str, Any]
) -> Iterator[str]:
    j, name, transform = row["place"], _text(row["feature"]), row["transform"]
    if column := tested.column(j, ""):
        source = picture(
            column, histogram_of(selector, column, j), PLAIN, selector.test_
        )
        yield f'<img alt="Histogram and Q-Q plot of {name}" src="{source}">'
    if transform and (column := tested.column(j, transform)):
        source = picture(column, Histogram.of(column), AFTER, selector.test_)
        yield (
            f'<p class="quiet">After <code>{transform}</code>, with an effect size of '
            f"{row['effect_size_after']:.3f}:</p>"
            f'<img alt="The same after {transform}" src="{source}">'
        )
