"""Warn about the columns that need attention."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from sknormality._input.values.problems import (
    NOT_NUMBERS,
    blame_the_file,
    with_few_remedies,
)
from sknormality._screening.records import (
    Caution,
    PreparedSamples,
    Screening,
    split_by_class,
)
from sknormality._screening.reporting.phrases import say
from sknormality._screening.reporting.text import list_some
from sknormality._screening.values.rounding import is_rounded
from sknormality._screening.values.sorted_columns import explain_status
from sknormality._support.caller import warn
from sknormality._support.messages import COLUMNS
from sknormality._support.typing import FloatArray, IntArray, ObjectArray, StrArray
from sknormality.exceptions import (
    BadReadWarning,
    TiesWarning,
    UntestableColumnWarning,
)

# y looks continuous with more numeric labels than this, if this share cannot be tested.
_MAX_CLASSES, _SHARE_OF_SMALL_CLASSES = 20, 0.15
_COARSE = (
    "Rounding alone can make these columns look non-normal: {columns}. Pass "
    "ties='jitter' to look at the values behind the rounding.",
    "These columns are so coarse, with steps of over half a standard deviation, that "
    "they look non-normal whatever lies behind the rounding: {columns}. Treat them as "
    "discrete.",
)


def warn_about_columns(
    screening: Screening, is_only_output: bool = False, asked_for_jitter: bool = True
) -> None:
    """Give at most one warning of each kind.

    A coarse column is named if its coarseness explains its departure, or if the
    p-value `is_only_output`. A default test jitters without being asked, and its
    diagnosis calls such a column discrete, so it needs no warning.
    """
    classes, test = screening.classes, screening.test
    samples = classes.each.samples if classes else screening.samples
    names = np.array(screening.table.names, dtype=object)
    names = names.repeat(len(classes.labels) if classes else 1)
    if bad_read := screening.bad_read:
        warn(bad_read, BadReadWarning)
    if not samples.is_tested.all():
        _warn_about_untested(screening, samples)
    _give_cautions(names, samples)
    sizes, n_distinct, resolution = (
        samples.n_samples,
        samples.n_distinct,
        samples.resolution,
    )
    if not is_only_output:
        by_chance = resolution**2 / 8 + 3 / np.maximum(sizes, 1)
        n_distinct = n_distinct * (samples.effect_size**2 < by_chance)
    if test.ties == "jitter":  # which is not applied to the columns that are too coarse
        resolution = resolution * ~is_rounded(resolution, sizes) * asked_for_jitter
    tolerance = test.statistic.rounding_tolerance
    warn_about_ties(names, resolution, sizes, n_distinct, tolerance)


def _warn_about_untested(screening: Screening, samples: PreparedSamples) -> None:
    """`samples` are those of the columns, or of each column and class."""
    table, min_samples = screening.table, screening.test.statistic.min_samples
    labels = screening.classes.labels if screening.classes else []
    # These have the shape (classes, columns), with one row if there are no classes.
    status, problems = (
        split_by_class(one, len(labels) or 1)
        for one in (samples.status, samples.problem)
    )
    # Text and dates beside numbers are what a frame is for, and need no warning.
    is_expected = np.any(problems == NOT_NUMBERS, axis=0)
    is_expected &= table.labels is not None and not is_expected.all()
    is_named = (status != "ok") & ~is_expected
    if about_y := _about_a_continuous_target(labels, status):
        is_named &= (status != "too_few") & (status != "constant")
    shorten = blame_the_file if screening.bad_read else with_few_remedies
    untested: dict[str, dict[str, None]] = defaultdict(dict)
    for i in np.flatnonzero(is_named.any(axis=1)).tolist():
        shortened = shorten(problems[i])
        for j in np.flatnonzero(is_named[i]).tolist():
            reason = explain_status(status[i, j], shortened[j], min_samples)
            is_of_class = labels and status[i, j] != "non_numeric"
            where = f" in class {labels[i]!r}" if is_of_class else ""
            untested[reason][f"{table.names[j]!r}{where}"] = None
    if untested or about_y:
        sentences = (
            f"{list_some(names)} {'was' if len(names) == 1 else 'were'} not tested "
            f"({reason})."
            for reason, names in untested.items()
        )
        warn(" ".join([*about_y, *sentences]), UntestableColumnWarning)


def _about_a_continuous_target(labels: Sequence[Any], status: StrArray) -> list[str]:
    """Return a sentence if y holds many numbers, and many are in only a few rows."""
    if len(labels) <= _MAX_CLASSES or not all(isinstance(one, Real) for one in labels):
        return []
    n_small = np.count_nonzero((status != "ok").all(axis=1))
    if n_small < _SHARE_OF_SMALL_CLASSES * len(labels):
        return []
    return [
        f"y looks continuous: it has {len(labels):,} different numbers, and "
        f"{n_small:,} of those classes are too small to test. by_class=True needs "
        "class labels. For a regression target, set by_class=False or see "
        "check_residuals."
    ]


def _give_cautions(names: ObjectArray, samples: PreparedSamples) -> None:
    """Warn once for each category, and name the columns that share each text."""
    texts: dict[type[Warning], dict[str, list[str]]] = defaultdict(dict)
    for j in samples.caution.nonzero()[0].tolist():
        caution: Caution = samples.caution[j]
        if caution.category:
            named = texts[caution.category].setdefault(say(caution.message), [])
            named.append(names[j])
    for category, by_text in texts.items():
        warn_of(category, by_text)


def warn_about_ties(
    names: Sequence[str] | ObjectArray,
    steps: FloatArray,
    sizes: IntArray,
    n_distinct: IntArray,
    tolerance: float,
) -> None:
    """Name the columns whose rounding alone could make them look non-normal."""
    if not (is_felt := sizes * steps**2 > tolerance).any():
        return
    is_fine = is_rounded(steps, sizes)
    # That a column of two or three values is not normal will surprise no one.
    kinds = is_felt & is_fine, is_felt & ~is_fine & (n_distinct > 3)
    named = (np.array(names, dtype=object)[kind] for kind in kinds)
    warn_of(TiesWarning, dict(zip(_COARSE, named, strict=True)))


def warn_of(category: type[Warning], texts: Mapping[str, Iterable[str]]) -> None:
    """Give one warning, of the texts that have names to stand for their `COLUMNS`."""
    listed = {
        text: list(dict.fromkeys(map(repr, names))) for text, names in texts.items()
    }
    sentences = [
        text.replace(COLUMNS, list_some(names))
        for text, names in listed.items()
        if names
    ]
    if sentences:
        warn(" ".join(sentences), category)
