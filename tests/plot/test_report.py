"""The histograms and the report."""

import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    ShapiroWilkTest,
    check_residuals,
    report,
)
from sknormality.plot import DistributionDisplay
from sknormality.plot._report import page
from tests.helpers import normal, normal_quantiles

Q = normal_quantiles(200)
MARKUP = '<script>alert("x")</script> $\\bad{$'
FRAME = pd.DataFrame(
    {
        "bell": Q,
        "coded": np.r_[Q[5:], [-999] * 5],
        "text": "a",
        MARKUP: np.maximum(Q, 0),
    }
)


def tags_of(html):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(
        (tag, dict(attributes))
    )
    parser.feed(html)
    return tags


def test_histograms_come_worst_first_with_outliers_and_spikes_marked():
    display = DistributionDisplay.from_estimator(NormalitySelector().fit(FRAME), FRAME)
    display.figure_.canvas.draw()
    names = [ax.get_title().splitlines()[0] for ax in display.axes_]
    assert names == ["coded", MARKUP, "bell"]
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
    page = report(FRAME, [MARKUP, "b"] * 100, by_class=True)
    page.write_html(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    tags = tags_of(html)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    links = [a.get("src") or a["href"] for tag, a in tags if tag in ("img", "a")]
    assert len(links) == 3 + 3 * 2  # a link to each column, and a plot of each class
    assert all(link.startswith(("#", "data:image/png")) for link in links)
    assert tags_of(page._repr_html_())[0][1]["srcdoc"] == html
    assert "Not tested (not numeric): text." in html
    assert "fdr_bh" not in html


def test_a_wide_table_has_only_its_worst_columns_drawn(monkeypatch):
    monkeypatch.setattr(page, "_MAX_DRAWN", 3)
    X = normal(60, 500)
    X[:, 321] **= 3
    html = report(X).html
    assert "Only the 3 least normal columns are drawn" in html
    assert next(a["id"] for tag, a in tags_of(html) if tag == "section") == "column-321"


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        report(FRAME)


def test_a_transform_is_shown_with_its_result():
    html = report(np.c_[Q, np.exp(Q)]).html
    images = [a["alt"] for tag, a in tags_of(html) if tag == "img"]
    assert images[1] == "The same after log(x)"
    assert len(images) == 3
    assert "variance test: unsafe for 1 column" in html


def test_a_report_on_residuals_draws_the_residuals(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        page.ColumnPictures, "draw", lambda _, column, *__: drawn.append(column.values)
    )
    x = np.linspace(0, 3, 200)[:, None]
    y = np.exp(x[:, 0] + normal(200) / 2)
    check = check_residuals(LinearRegression().fit(x, y), x, y)
    report(check), report(y[:, None], covariates=x)
    logged = check_residuals(LinearRegression().fit(x, np.log(y)), x, np.log(y))
    expected = [check.residuals_, logged.residuals_] * 2
    np.testing.assert_allclose(drawn, expected, atol=1e-9)
    with pytest.raises(ValueError, match="no other arguments"):
        report(check, alpha=0.1)
    with pytest.raises(ValueError, match="does not keep its table"):
        report(NormalitySelector().fit(x))


def test_by_class_each_class_is_drawn(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        page.ColumnPictures, "draw", lambda _, column, *__: drawn.append(column.values)
    )
    report(np.r_[Q, Q**3][:, None], np.repeat(["a", "b"], 200), by_class=True)
    np.testing.assert_array_equal(drawn[0], np.r_[Q, Q * np.nan])
    np.testing.assert_array_equal(drawn[1], np.r_[Q * np.nan, Q**3])
