"""A whole table's screening as one page of HTML."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from sknormality._base.test import details_of
from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.table import Table
from sknormality._input.containers.wrap import as_table
from sknormality._screening.single import sorted_sample
from sknormality._screening.words.summary import (
    describe_untested,
    format_cell,
    printable,
    with_bounds,
)
from sknormality._support.caller import own_errstate
from sknormality.feature_selection._selector import NormalitySelector
from sknormality.plot._band import plotted_ranks, plotting_positions
from sknormality.plot._common import PLAIN, REFERENCE, pyplot, unit_of
from sknormality.plot._distribution import histogram_of, worst_first

_MAX_DRAWN, _MAX_LISTED = 40, 1000
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
  max-width: 62rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin-bottom: 0 } h2 { font-size: 1.15rem; margin-top: 2rem }
h3 { font-size: 1rem; margin: 0 } p { margin: .3rem 0 } a { color: #0072B2 }
table { border-collapse: collapse; width: 100% }
summary { cursor: pointer; margin: .5rem 0 }
th, td { text-align: left; padding: .2rem .5rem; border-bottom: 1px solid #e4e4e4 }
td, h3 { overflow-wrap: anywhere } .quiet { color: #666 } .flag { color: #B34700 }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.bar { display: inline-block; height: .6rem; margin-left: .4rem; background: #0072B2 }
.flag .bar { background: #D55E00 } .effect { white-space: nowrap }
section { display: flex; flex-wrap: wrap; gap: 1rem; align-items: center;
  border-top: 1px solid #e4e4e4; padding: .7rem 0 }
section div { flex: 1 1 16rem } img { width: 34rem; max-width: 100% }
"""


class Report:
    """What `report` returns. Notebooks show it, and `write_html` saves it.

    Attributes
    ----------
    selector : NormalitySelector
        The fitted selector, with all the figures.
    html : str
        The page.
    """

    def __init__(self, selector: NormalitySelector, html: str) -> None:
        self.selector, self.html = selector, html

    def __repr__(self) -> str:
        return f"{self.selector.summary()}\nSave the page with write_html(path)."

    def _repr_html_(self) -> str:
        # In a frame, so that its style stays off the notebook.
        return (
            f'<iframe sandbox srcdoc="{escape(self.html)}" title="Normality report" '
            'style="width: 100%; height: 42rem; border: 0"></iframe>'
        )

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write the page, which needs no other file, no network and no script.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        Path(path).write_text(self.html, encoding="utf-8")


@own_errstate
def report(
    X: Any, y: Any = None, *, groups: Any = None, **selector_params: Any
) -> Report:
    """Screen a table, and lay out the results as one page. It needs the plot extra.

    The page has a sorted overview. The 40 least normal columns then each get their
    verdict, cause and advice, a histogram and a Q-Q plot.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
        The table.
    y : array-like of shape (n_samples,), optional
        Class labels, for ``by_class=True``.
    groups : array-like of shape (n_samples,), optional
        Each row's group, for ``dependence="groups"``.
    **selector_params
        Parameters of `NormalitySelector`.

    Returns
    -------
    Report
        Notebooks show it, and its ``write_html(path)`` saves it.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sknormality import report
    >>> "two modes" in report(load_iris().data).html
    True
    """
    pyplot()
    selector = (
        NormalitySelector().set_params(**selector_params).fit(X, y, groups=groups)
    )
    page = "\n".join(_page(selector, as_table(X)))
    return Report(selector, page)


def adjusted_for_print(selector: NormalitySelector) -> list[float]:
    return with_bounds(selector.adjusted_pvalues_, details_of(selector).adjusted_bounds)


def _text(value: Any) -> str:
    return escape(printable(str(value)))


def _page(selector: NormalitySelector, table: Table) -> Iterator[str]:
    results, order = selector.results_, worst_first(selector.results_).tolist()
    yield (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Normality report</title><style>{_STYLE}</style></head><body>"
        f"<h1>{selector.non_normal_.sum():,} of {len(order):,} tested columns are "
        "non-normal</h1>"
    )
    test = _text(type(selector.test_).__name__)
    within = ", within classes" * bool(selector.by_class)
    yield (
        f'<p class="quiet">{table.shape[0]:,} rows; {test}{within}; '
        f"alpha {selector.alpha:g}; correction {selector.correction}. The effect "
        "size is the gap from the Q-Q line, in standard deviations. A column that is "
        "not flagged is not thereby shown to be normal.</p>"
    )
    causes, counts = np.unique(
        results["cause"][selector.non_normal_], return_counts=True
    )
    found = (
        f"{counts[i]:,} {causes[i].replace('_', ' ')}" for i in np.argsort(-counts)
    )
    if causes.size:
        yield f"<p>Causes: {', '.join(found)}.</p>"
    if len(order) < table.shape[1]:
        untested = describe_untested(table.names, selector.status_)
        yield f'<p class="quiet">{_text(untested)}</p>'

    for note in details_of(selector).notes.lines(results["feature"], None):
        yield f'<p class="quiet">{_text(note)}</p>'

    yield "<h2>Overview</h2>"
    yield _overview(selector, order[:_MAX_DRAWN], linked=True)
    if rest := order[_MAX_DRAWN:]:
        listed = f", of which {_MAX_LISTED:,} are listed" * (len(rest) > _MAX_LISTED)
        yield f"<details><summary>{len(rest):,} more columns{listed}</summary>"
        yield _overview(selector, rest[:_MAX_LISTED], linked=False) + "</details>"
    yield "<h2>Columns</h2>"
    if rest:
        yield f"<p>Only the {_MAX_DRAWN} least normal of {len(order):,} are drawn.</p>"
    if selector.by_class:
        yield '<p class="quiet">The plots pool all classes.</p>'
    pvalues = adjusted_for_print(selector)
    for j in order[:_MAX_DRAWN]:
        yield _section(selector, table, j, pvalues[j])
    yield "</body></html>"


def _overview(selector: NormalitySelector, columns: list[int], linked: bool) -> str:
    results, pvalues = selector.results_, adjusted_for_print(selector)
    rows = [
        '<table><tr><th>column</th><th class="number">n</th>'
        '<th class="number">adjusted p</th><th>effect size</th><th>departure</th></tr>'
    ]
    for j in columns:
        name, effect = _text(results["feature"][j]), results["effect_size"][j]
        name = f'<a href="#column-{j}">{name}</a>' if linked else name
        kind = "flag" if selector.non_normal_[j] else "quiet"
        rows.append(
            f'<tr><td>{name}</td><td class="number">{results["n_samples"][j]:,}</td>'
            f'<td class="number">{_text(format_cell(pvalues[j], True))}</td>'
            f'<td class="{kind} effect">{effect:.3f}'
            f'<span class="bar" style="width: {6 * effect:.2f}rem"></span></td>'
            f"<td>{_text(results['departure'][j] or 'not flagged')}</td></tr>"
        )
    return "".join(rows) + "</table>"


def _section(selector: NormalitySelector, table: Table, j: int, pvalue: float) -> str:
    row = {key: values[j] for key, values in selector.results_.items()}
    verdict = '<p class="quiet">Not flagged.</p>'
    if row["non_normal"]:
        verdict = (
            f'<p class="flag">Non-normal: {_text(row["departure"])}.</p>'
            f"<p>Cause: {row['cause'].replace('_', ' ')}. Advice: {row['advice']}.</p>"
        )
    name = _text(row["feature"])
    return (
        f'<section id="column-{j}"><div><h3>{name}</h3>{verdict}'
        f'<p class="quiet">{row["n_samples"]:,} values, {row["n_missing"]:,} missing; '
        f"adjusted p {_text(format_cell(pvalue, True))}; effect size "
        f"{row['effect_size']:.3f}; skewness {row['skewness']:.2f}; excess kurtosis "
        f"{row['excess_kurtosis']:.2f}</p></div>"
        f'<img alt="Histogram and Q-Q plot of {name}" '
        f'src="data:image/png;base64,{_picture(selector, table, j)}"></section>'
    )


def _picture(selector: NormalitySelector, table: Table, j: int) -> str:
    from matplotlib.figure import Figure  # not through pyplot, which would show it

    figure = Figure(figsize=(5.6, 1.8))
    left, right = (
        figure.add_axes((0.03, 0.14, 0.44, 0.82)),
        figure.add_axes((0.58, 0.14, 0.4, 0.82)),
    )
    histogram_of(selector, table, j).draw(left)
    column = table.column(j)
    values = np.where(np.isfinite(column.values), column.values, np.nan)
    z, mean, deviation = sorted_sample(ArrayTable(values[:, None]), 3, None)
    scores, unit = ndtri(plotting_positions(z.size)), unit_of(values + column.offset)
    centre, deviation = (mean + column.offset) / unit, deviation / unit
    right.plot(
        scores[[0, -1]], centre + deviation * scores[[0, -1]], color=REFERENCE, lw=1
    )
    right.plot(
        scores,
        centre + deviation * z[plotted_ranks(z.size) - 1],
        "o",
        color=PLAIN,
        ms=2.5,
        mew=0,
    )
    right.text(
        0.03,
        0.96,
        "Q-Q plot" + ", in units of 1e300" * (unit != 1),
        size="x-small",
        color=REFERENCE,
        va="top",
        transform=right.transAxes,
    )
    right.locator_params(nbins=4)
    right.tick_params(labelsize="x-small")
    right.spines[["top", "right"]].set_visible(False)
    figure.savefig(
        buffer := io.BytesIO(), format="png", dpi=130, metadata={"Software": None}
    )
    return base64.b64encode(buffer.getvalue()).decode()
