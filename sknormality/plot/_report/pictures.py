"""One column's histogram and Q-Q plot, as a small image."""

import base64
import io
from typing import Any

import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.values.numbers import Column
from sknormality.plot._band import BandTest
from sknormality.plot._common import REFERENCE
from sknormality.plot._histogram import Histogram
from sknormality.plot._qq import qq_display
from sknormality.plot._residuals import ResidualDisplay


def picture(column: Column, histogram: Histogram, colour: str, test: Any) -> str:
    """Return the address of a PNG image, which holds the image itself."""
    from matplotlib.figure import Figure  # not through pyplot, which would show it

    figure = Figure(figsize=(4.8, 1.7))
    histogram.draw(figure.add_axes((0.03, 0.14, 0.43, 0.78)), colour)
    _draw_qq(figure.add_axes((0.59, 0.14, 0.39, 0.78)), column, test)
    return _as_address(figure)


def residual_picture(display: ResidualDisplay) -> str:
    """Return the same for both panels of a model's residuals."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 3.8), layout="constrained")
    display.plot(figure.subplots(1, 2))
    return _as_address(figure)


def _as_address(figure: Any) -> str:
    figure.savefig(
        buffer := io.BytesIO(), format="png", dpi=150, metadata={"Software": None}
    )
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _draw_qq(ax: Any, column: Column, test: Any) -> None:
    # A page may need forty bands, and at this size a rougher one looks the same.
    band = BandTest(n_resamples=999, ties=test.ties)
    table = ArrayTable((column.values + column.offset * _is_held(column))[:, None])
    display = qq_display(table, band, test.censoring, 0.95, warns=False).plot(ax)
    ax.get_legend().remove()
    for line in ax.lines:
        line.set_markersize(np.clip(25 / np.sqrt(display.lower.size), 1.8, 3))
    ax.text(
        0.03,
        0.97,
        "Q-Q plot",
        size="x-small",
        color=REFERENCE,
        va="top",
        transform=ax.transAxes,
    )
    ax.set(xlabel="", ylabel="")
    ax.locator_params(nbins=4)
    ax.yaxis.get_offset_text().set_size("x-small")
    ax.tick_params(labelsize="x-small")
    ax.spines[["top", "right"]].set_visible(False)


def _is_held(column: Column) -> bool:
    """Tell whether an axis can show the values apart, with their offset added."""
    half_range = np.nanmax(column.values) / 2 - np.nanmin(column.values) / 2
    return bool(half_range > 1e-12 * abs(column.offset))
