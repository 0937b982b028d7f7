"""The histograms and the report."""

import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from sknormality import Gaussianizer, NormalitySelector, ShapiroWilkTest, report
from sknormality.plot import DistributionDisplay
from tests.helpers import normal, normal_quantiles

Q = normal_quantiles(200)
MARKUP = '<script>alert("x")</script> $\\bad{$'
FRAME = pd.DataFrame(
    {
        "plain": Q,
        "coded": np.r_[Q[5:], [-999] * 5],
        "text": "a",
        MARKUP: np.maximum(Q, 0),
    }
)


def tags_of(html):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append(
        (tag, dict(attributes))
    )
    parser.feed(html)
    return found


def test_histograms_come_worst_first_with_outliers_and_spikes_marked():
    display = DistributionDisplay.from_estimator(NormalitySelector().fit(FRAME), FRAME)
    display.figure_.canvas.draw()
    names = [ax.get_title().splitlines()[0] for ax in display.axes_]
    assert names == ["coded", MARKUP, "plain"]
    marks = [ax.get_legend_handles_labels()[1] for ax in display.axes_]
    assert marks == [["outliers"], ["spike"], []]
    assert display.histograms[0].counts.sum() == 195


@pytest.mark.parametrize(
    ("estimator", "count"), [(Gaussianizer(), 4), (ShapiroWilkTest(), 2)]
)
def test_other_estimators(estimator, count):
    X = np.exp(normal(99, 3))
    display = DistributionDisplay.from_estimator(estimator.fit(X), X, max_columns=2)
    assert (display.axes_.size, display.n_hidden) == (count, 1)


def test_the_page_stands_alone_and_names_stay_text(tmp_path):
    found = report(FRAME, [MARKUP, "b"] * 100, by_class=True)
    found.write_html(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    tags = tags_of(html)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    links = [a.get("src") or a["href"] for tag, a in tags if tag in ("img", "a")]
    assert len(links) == 6
    assert all(link.startswith(("#", "data:image/png")) for link in links)
    assert tags_of(found._repr_html_())[0][1]["srcdoc"] == html
    assert "1 non_numeric (text)" in html


def test_a_wide_table_has_only_its_worst_columns_drawn(monkeypatch):
    monkeypatch.setattr("sknormality.plot._report._MAX_DRAWN", 3)
    X = normal(60, 500)
    X[:, 321] **= 3
    html = report(X).html
    assert "Only the 3 least normal of 500 are drawn" in html
    assert next(a["id"] for tag, a in tags_of(html) if tag == "section") == "column-321"


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        report(FRAME)
