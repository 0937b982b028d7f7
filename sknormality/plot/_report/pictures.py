"""One column's histogram and Q-Q plot, as a small image."""

import base64
import io
from typing import Any

import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.values.numbers import Column
from sknormality._screening.single import sorted_sample
from sknormality.plot._band import BandTest
from sknormality.plot._common import REFERENCE
from sknormality.plot._histogram import Histogram
from sknormality.plot._qq import qq_display

# A page may need forty bands, and at this size a rougher one looks the same.
_BAND = BandTest(n_resamples=999)


def picture(column: Column, histogram: Histogram, colour: str, ties: str | None) -> str:
    """Return the address of a PNG image, which holds the image itself."""
    from matplotlib.figure import Figure  # not through pyplot, which would show it

    figure = Figure(figsize=(4.8, 1.7))
    histogram.draw(figure.add_axes((0.03, 0.14, 0.43, 0.78)), colour)
    _draw_qq(figure.add_axes((0.59, 0.14, 0.39, 0.78)), column, ties)
    figure.savefig(
        buffer := io.BytesIO(), format="png", dpi=150, metadata={"Software": None}
    )
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _draw_qq(ax: Any, column: Column, ties: str | None) -> None:
    z, mean, deviation = sorted_sample(ArrayTable(column.values[:, None]), 3, ties)
    qq_display(z, mean + column.offset, deviation, _BAND, 0.95).plot(ax)
    ax.get_legend().remove()
    for line in ax.lines:
        line.set_markersize(np.clip(25 / np.sqrt(z.size), 1.8, 3))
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
