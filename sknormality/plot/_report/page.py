"""The report's HTML, in the words of the summary."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.resources import files

import numpy as np

from sknormality._base.reports import details_of, fitted_results
from sknormality._input.containers.table import Block
from sknormality._input.labels import class_name
from sknormality._input.values.numbers import Column
from sknormality._model_checks.check import NOT_RUN
from sknormality._numerics.transforms import in_terms_of
from sknormality._screening.reporting import summary
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import as_html, as_html_list
from sknormality._screening.reporting.phrases import say_of
from sknormality._screening.reporting.text import count, format_pvalue, p_equals
from sknormality._screening.values.sorted_columns import column_status
from sknormality._support.cache import cached_property
from sknormality.feature_selection import NormalitySelector
from sknormality.plot._along import clear_directions
from sknormality.plot._common import AFTER, PLAIN
from sknormality.plot._coverage import coverage_display
from sknormality.plot._distribution import histogram_of, worst_first
from sknormality.plot._histogram import Histogram
from sknormality.plot._report.pictures import (
    ColumnPictures,
    coverage_picture,
    residual_picture,
)
from sknormality.plot._residuals import residual_display
from sknormality.plot._tested import MAX_CLASSES, Tested
from sknormality.residuals._result import (
    CheckedModel,
    ResidualCheck,
    by_target,
    content_of,
)

_MAX_DRAWN, _MAX_CLASS_PICTURES, _MAX_LISTED = 40, 120, 1000
_COVERS = {
    "mean": "tests and confidence intervals for means",
    "variance": "F and Bartlett's tests, and intervals for a variance",
    "limits": "z-score rules for outliers, and control limits",
}


class Page:
    """The report of a fitted selector, given the values that it `tested`."""

    def __init__(self, selector: NormalitySelector, tested: Tested) -> None:
        self._selector, self._tested = selector, tested
        self._fitted: Fitted = fitted_results(selector)
        self._content = summary.summarize(self._fitted, None)
        self._shapes = summary.shapes(self._fitted)
        self._pvalues = self._fitted.pvalues()
        self._methods = summary.verdict_headings(self._fitted)

    def html(self) -> str:
        style = files(__package__).joinpath("style.css").read_text("utf-8")
        return "\n".join(
            [
                '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
                '<meta name="viewport" content="width=device-width, initial-scale=1">'
                f"<title>Normality report</title><style>{style}</style></head><body>",
                *self._body(),
                "</body></html>",
            ]
        )

    def _body(self) -> Iterator[str]:
        yield from self._findings()
        yield from self._columns()

    def _findings(self) -> Iterator[str]:
        """Yield the headline, the verdicts' counts and the advice."""
        content = self._content
        first, *others = content.headline
        yield f"<h1>{as_html(first)}</h1>"
        yield from (f"<p>{as_html(text)}</p>" for text in others)
        if self._methods:
            boxes = map(self._verdict_box, self._methods)
            yield f'<div class="purposes">{"".join(boxes)}</div>'
        advice = content.sections[summary.ADVICE]
        if advice:
            yield f"<h2>What to do</h2>{as_html_list(advice)}"

    def _notes(self) -> str:
        notes = [
            *self._content.sections[summary.NOTES],
            summary.EFFECT_SIZE,
            "A large p-value does not show that a column is normal, and a sample can "
            "miss a rare tail.",
        ]
        return f"<h2>Notes</h2>{as_html_list(list(dict.fromkeys(notes)))}"

    def _verdict_box(self, purpose: str) -> str:
        counts = Counter(self._fitted.results[f"verdict_{purpose}"].tolist())
        first, *others = [
            f"{verdict} for {count(counts[verdict], 'column')}"
            for verdict in ("unsafe", "safe", "unknown")
            if counts[verdict]
        ]
        rest = f"It is {' and '.join(others)}. " if others else ""
        return (
            f'<div><h3 class="{"flag" * bool(counts["unsafe"])}">'
            f'{as_html(self._methods[purpose])}: {first}</h3><p class="quiet">{rest}'
            f"This covers {_COVERS[purpose]}.</p></div>"
        )

    def _columns(self) -> Iterator[str]:
        """Yield the overview, and then each of the least normal columns."""
        order = worst_first(self._fitted.results).tolist()
        if not order:
            yield self._notes()
            return
        per_column = min(self._fitted.n_classes, MAX_CLASSES) or 1
        n_drawn = min(_MAX_DRAWN, _MAX_CLASS_PICTURES // per_column)
        drawn, listed = order[:n_drawn], order[n_drawn:][:_MAX_LISTED]
        yield "<h2>Overview</h2>" + self._overview(drawn, has_links=True)
        n_more = len(order) - len(drawn)
        if n_more:
            of_which = f", of which {_MAX_LISTED:,} are listed" * (n_more > _MAX_LISTED)
            more = count(n_more, "more column")
            yield f"<details><summary>{more}{of_which}</summary>"
            yield self._overview(listed, has_links=False) + "</details>"
        yield self._notes()
        yield "<h2>Columns</h2>"
        if n_more:
            yield f"<p>Only the {len(drawn)} least normal columns are drawn.</p>"
        yield f'<p class="quiet">{self._about_the_plots()}</p>'
        yield from map(self._section, drawn)

    def _about_the_plots(self) -> str:
        shown = "residuals" if self._fitted.are_residuals else "values"
        if self._fitted.n_classes > MAX_CLASSES:
            shown += f" in each of its {MAX_CLASSES} least normal classes"
        elif self._fitted.n_classes:
            shown += " in each class"
        return (
            f"The plots of a column show its {shown}. The band of a Q-Q plot holds "
            "every point of 95% of independent normal samples."
        )

    def _overview(self, columns: Sequence[int], has_links: bool) -> str:
        """Return the table with a row for each of `columns`, as HTML."""
        fitted, results = self._fitted, self._fitted.results
        methods = "".join(f"<th>{as_html(one)}</th>" for one in self._methods.values())
        lines = [
            '<table><tr><th>feature</th><th class="number wide">n</th>'
            '<th class="number '
            f'wide">{"adjusted p" if fitted.is_corrected else "p-value"}</th><th '
            f'class="wide">effect size</th>{methods}<th class="rest">shape</th><th '
            'class="rest">transform</th></tr>'
        ]
        for j in columns:
            name, effect = as_html(fitted.names[j]), results["effect_size"][j]
            name = f'<a href="#column-{j}">{name}</a>' if has_links else name
            pvalue = format_pvalue(self._pvalues[j], fitted.details.rule.alpha)
            kind = "flag" if fitted.is_flagged[j] else "quiet"
            verdicts = "".join(
                f"<td>{self._chip(j, one)}</td>" for one in self._methods
            )
            lines.append(
                f'<tr><td>{name}</td><td class="number wide">'
                f'{results["n_samples"][j]:,}</td><td class="number wide">'
                f'{as_html(pvalue)}</td><td class="{kind} effect wide">{effect:.3f}'
                f'<span class="bar" style="width: {4 * effect:.2f}rem"></span></td>'
                f'{verdicts}<td class="rest">{as_html(self._shapes[j])}</td>'
                f'<td class="rest"><code>{results["transform"][j]}</code></td></tr>'
            )
        return "".join(lines) + "</table>"

    def _chip(self, j: int, purpose: str, names_method: bool = False) -> str:
        verdict = self._fitted.results[f"verdict_{purpose}"][j]
        method = f"{as_html(self._methods[purpose])}: " if names_method else ""
        return f'<span class="chip {verdict}">{method}{verdict}</span>'

    def _section(self, j: int) -> str:
        """Return column j's findings and pictures, as HTML."""
        fitted, name = self._fitted, self._fitted.names[j]
        row = {key: values[j] for key, values in fitted.results.items()}
        words = '<p class="quiet">No significant departure from normality.</p>'
        if fitted.is_flagged[j]:
            how = f": {as_html(self._shapes[j])}" if row["departure"] else ""
            words = f'<p class="flag">Not normal{how}.</p>'
        elif fitted.is_significant[j]:
            words = f'<p class="quiet">Not flagged: {as_html(self._shapes[j])}.</p>'
        # The rest of its advice is the same for many columns, and heads the page.
        if first := fitted.details.advice[j][:1]:
            words += f"<p>{as_html(say_of(first, name))}</p>"
        chips = " ".join(self._chip(j, one, True) for one in self._methods)
        pvalue = p_equals(self._pvalues[j], fitted.details.rule.alpha)
        return (
            f'<section id="column-{j}"><div><h3>{as_html(name)}</h3>'
            f'<p>{chips}</p>{words}<p class="quiet">{row["n_samples"]:,} values, '
            f"{row['n_missing']:,} "
            "missing; "
            f"{'adjusted ' * fitted.is_corrected}{as_html(pvalue)}; effect size "
            f"{row['effect_size']:.3f}; skewness {row['skewness']:.2f}; excess "
            f"kurtosis {row['excess_kurtosis']:.2f}</p></div>"
            f"<figure>{''.join(self._pictures(j))}</figure></section>"
        )

    @cached_property
    def _canvas(self) -> ColumnPictures:
        return ColumnPictures(self._selector.test_)

    def _pictures(self, j: int) -> Iterator[str]:
        """Yield the plots of a column or its classes, and those after a transform."""
        results, name = self._fitted.results, as_html(self._fitted.names[j])
        transform = results["transform"][j]
        panels: list[tuple[int | None, str]] = [(None, "")]
        if self._tested.classes:
            panels = [
                (
                    code,
                    f"Class {as_html(label)}: "
                    f"{as_html(shape or 'no significant departure')}",
                )
                for code, label, shape in self._tested.classes_to_draw(self._fitted, j)
            ]
        for code, caption in panels:
            column = self._tested.column(j, "", code)
            if caption:
                yield f'<p class="quiet">{caption}</p>'
            if column and _varies(column):
                is_whole = code is None
                histogram = (
                    histogram_of(self._selector, column, j)
                    if is_whole
                    else Histogram.of(column)
                )
                source = self._canvas.draw(column, histogram, PLAIN)
                yield f'<img alt="Histogram and Q-Q plot of {name}" src="{source}">'
        if not transform:
            return
        code, in_class = None, ""
        if self._tested.classes:  # the least normal class stands for all
            logs = self._fitted.of_classes(j).results["log_pvalue"]
            code = int(np.nanargmin(logs))
            label = class_name(self._tested.classes.labels[code])
            in_class = f"; class {as_html(label)} is shown"
        column = self._tested.column(j, transform, code)
        if column:
            source = self._canvas.draw(column, Histogram.of(column), AFTER)
            transform = self._formula(transform)
            yield (
                f'<p class="quiet">After <code>{transform}</code>, with an effect size '
                f"of {results['effect_size_after'][j]:.3f}{in_class}:</p>"
                f'<img alt="The same after {transform}" src="{source}">'
            )

    def _formula(self, transform: str) -> str:
        """Return a transform as the page's sentences write it."""
        return transform


class ModelPage(Page):
    """The report of a `ResidualCheck`: its summary, and the plots of each output."""

    def __init__(self, check: ResidualCheck, model: CheckedModel) -> None:
        super().__init__(check, Tested.of_residuals(model))
        self._check, self._model = check, model

    def _body(self) -> Iterator[str]:
        content = content_of(self._check, None)
        first, *others = content.headline
        yield f"<h1>{as_html(first)}</h1>"
        yield f'<div class="model">{replace(content, headline=others).as_html()}</div>'
        for j in worst_first(self._fitted.results)[:_MAX_DRAWN].tolist():
            name = as_html(by_target(self._check).names[j])
            yield (
                f"<h2>Plots for {name}</h2>{self._residual_picture(j)}"
                f"{self._coverage_picture(j)}"
                f"<figure>{''.join(self._pictures(j))}</figure>"
            )

    def _residual_picture(self, j: int) -> str:
        display = residual_display(self._check, j)
        names = clear_directions(self._check, self._model, j)
        along = [residual_display(self._check, j, name) for name in names]
        shown = ["Residuals against fitted values", "their Q-Q plot"]
        if display.leverages is not None:
            shown.append("their influence")
        shown += [f"the residuals along {name}" for name in names]
        text = as_html(f"{', '.join(shown[:-1])}, and {shown[-1]}")
        return f'<img alt="{text}" src="{residual_picture(display, along)}">'

    def _coverage_picture(self, j: int) -> str:
        intervals = details_of(self._check).checks.get("intervals")
        if intervals is None or intervals.evidence[j] == NOT_RUN:
            return ""
        display = coverage_display(self._check, j)
        text = (
            "Observed against nominal coverage of the prediction intervals, and the "
            f"coverage of {display.level:.0%} intervals in each fifth of the "
            "predictions"
        )
        return f'<img alt="{text}" src="{coverage_picture(display)}">'

    def _formula(self, transform: str) -> str:
        return in_terms_of(transform, "y")


def _varies(column: Column) -> bool:
    """Tell whether there is a Q-Q plot to draw, as there may not be in one class."""
    block = Block.of_floats(column.values[None], column.epsilon).sort()
    return column_status(block, 3)[1][0] == "ok"
