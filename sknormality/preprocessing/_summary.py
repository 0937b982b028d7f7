"""The summary of a `Gaussianizer`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.transforms import POWERS
from sknormality._screening.reporting.fitted import Fitted
from sknormality._screening.reporting.layout import Content, TableColumn
from sknormality._screening.reporting.phrases import grouped
from sknormality._screening.reporting.results import Results
from sknormality._screening.reporting.summary import (
    ADVICE,
    EFFECT_SIZE,
    NOTES,
    describe_untested,
    rows_to_show,
    shortened_like_the_table,
)
from sknormality._screening.reporting.text import count, format_number, list_some
from sknormality._support.records import ColumnRecord
from sknormality._support.storage import stored_as
from sknormality._support.typing import BoolArray
from sknormality.preprocessing._apply import Groups, each_column
from sknormality.preprocessing._transforms import ColumnTransforms

_MAX_WITH_OUTLIERS = 5  # columns that get a sentence each
_HOW_TO_READ = (
    "Each formula is in NumPy's and SciPy's functions, and leaves out the final change "
    'of scale. "Held out" is the effect size on rows that the curve was not fitted to.'
)
#: What to do about each cause that a transform can hide, but not repair.
_NOT_REPAIRED = {
    "outliers": "A transform can only hide the outliers in {}: check them for errors "
    "or missing-value codes.",
    "spike": "No transform can spread out a repeated value: find out why one value is "
    "so frequent in {}.",
    "multimodal": "A transform can only hide the separate modes of {}: look for "
    "subgroups.",
}


@stored_as("gaussianizer_choices")
@dataclass(frozen=True, eq=False)
class Choices(ColumnRecord):
    """What a fit was asked to do with each column, whatever the parameters are now."""

    #: Whether a curve was looked for.
    is_tried: BoolArray
    #: Whether `method` named the column.
    is_pinned: BoolArray


def summarize_transforms(
    results: Results,
    screened: Fitted,
    groups: Groups,
    choices: Choices,
    max_rows: int | None,
) -> Content:
    """Word a Gaussianizer's `results_`, beside those of its selector."""
    is_transformed = results["method"] != "none"
    shown, about_hidden = rows_to_show(
        screened.results["log_pvalue"], screened.is_tested, max_rows
    )

    transforms = each_column(groups, shown.tolist())

    def effect_sizes(key: str, heading: str) -> TableColumn:
        values = np.where(is_transformed, results.get(key, np.nan), np.nan)
        values = results[key] if key == "effect_size_before" else values
        return TableColumn(heading, [format_number(x) for x in values[shown]], True)

    table = [
        TableColumn("feature", screened.named(shown)),
        TableColumn(
            "transform", [describe_curve(results, transforms, j) for j in shown]
        ),
        effect_sizes("effect_size_before", "effect size before"),
        effect_sizes("effect_size_after", "after"),
        effect_sizes("effect_size_held_out", "held out"),
    ]
    table = [column for column in table if any(column.cells)]
    errors = screened.details.data_errors
    causes = np.where(errors.astype(bool), "", screened.results["cause"])
    to_do = grouped(screened.names, [[one.advice] if one else [] for one in errors])
    flattened = _flattened_outliers(screened, groups, is_transformed & (causes != ""))
    to_do += flattened.values()
    is_named = np.isin(np.arange(causes.size), list(flattened))
    causes[is_named & (causes == "outliers")] = ""
    to_do += [
        text.format(list_some(screened.named(causes == cause)))
        for cause, text in _NOT_REPAIRED.items()
        if cause in causes
    ]
    notes = [
        *_about_choices(results, screened, choices),
        *([_HOW_TO_READ] if is_transformed[shown].any() else []),
        *([EFFECT_SIZE] if shown.size else []),
        *describe_untested(
            screened.names, results["status"], screened.details.problems
        ),
    ]
    headline = _headline(is_transformed, screened)
    content = Content([headline, *about_hidden], table, {ADVICE: to_do, NOTES: notes})
    return shortened_like_the_table(content, shown) if about_hidden else content


def _headline(is_transformed: BoolArray, screened: Fitted) -> str:
    """Say in one sentence how many columns were flagged and transformed."""
    n_tested, n_flagged = screened.is_tested.sum(), screened.is_flagged.sum()
    if not n_tested:
        return "No column could be tested, so none was transformed."
    n_transformed = is_transformed.sum()
    if not (n_flagged or n_transformed):
        return "No column was flagged as not normal, so none was transformed."
    noun = "column" if screened.is_tested.all() else "tested column"
    return (
        f"{n_flagged:,} of {count(n_tested, noun)} "
        f"{'was' if n_flagged == 1 else 'were'} flagged as not normal, and "
        f"{n_transformed:,} {'was' if n_transformed == 1 else 'were'} transformed."
    )


def describe_curve(
    results: Results, transforms: Mapping[int, ColumnTransforms], j: int
) -> str:
    """Return a short formula for the curve of column j, or else its name."""
    return "none" if results["method"][j] == "none" else transforms[j].short_formula()


def _flattened_outliers(
    screened: Fitted, groups: Groups, among: BoolArray
) -> dict[int, str]:
    """Say what becomes of the outliers of some columns, the least normal ones."""
    departures = screened.details.departures
    columns = [
        j
        for j in np.flatnonzero(among).tolist()
        if departures[j] and departures[j].farthest
    ]
    columns.sort(key=lambda j: -screened.results["effect_size"][j])
    sentences = {}
    for j, transform in sorted(
        each_column(groups, columns[:_MAX_WITH_OUTLIERS]).items()
    ):
        values = list(dict.fromkeys(departures[j].farthest))
        with np.errstate(all="ignore"):
            images = transform.forward_block(Block.of_floats(np.array([values])))[0]
        changes = list_some(
            f"{value:.6g} becomes {image:.3g}"
            for value, image in zip(values, images, strict=True)
        )
        n = departures[j].n_outliers
        sentences[j] = (
            f"A transform can only hide the outliers in {screened.names[j]}, of which "
            f"there {'is' if n == 1 else 'are'} {n:,}: {changes}. Check "
            f"{'it' if n == 1 else 'them'} for errors or missing-value codes."
        )
    return sentences


def _about_choices(
    results: Results, screened: Fitted, choices: Choices
) -> Iterator[str]:
    """Explain each column that got another curve than its flag would suggest."""
    is_left, is_index = (
        results["method"] == "none",
        screened.results["cause"] == "index",
    )
    is_free = ~choices.is_pinned
    for columns, sentence in [
        (choices.is_pinned, "The parameter method was set for {}."),
        (
            ~is_left & is_free & ~screened.is_flagged,
            "Transformed though not flagged (selector='all'): {}.",
        ),
        (
            is_left & is_index & is_free,
            "Not transformed (a counter, a year or an identifier): {}.",
        ),
        (
            is_left & choices.is_tried,
            "Not transformed (no curve clearly helped): {}.",
        ),
    ]:
        if columns.any():
            yield sentence.format(list_some(screened.named(columns)))

    named = screened.results["transform"]
    powers = np.array([POWERS.get(one, np.nan) for one in named.tolist()])
    is_same = (results["method"] == "box-cox") & (
        abs(results["lambda"] - powers) < 0.01
    )
    differs = (named != "") & ~is_left & ~is_same & is_free
    if differs.any():
        pairs = zip(screened.named(differs), named[differs], strict=True)
        listed = list_some((f"{one} for {name}" for name, one in pairs), 5)
        yield (
            "The transform in the table was used in place of the simple one that "
            f"NormalitySelector suggests: {listed}."
        )
