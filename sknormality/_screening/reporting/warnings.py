"""Warn about the columns that need attention."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

from sknormality._input.values.problems import (
    NOT_NUMBERS,
    blame_the_file,
    with_few_remedies,
)
from sknormality._screening.records import Caution, PreparedSamples, Screening
from sknormality._screening.reporting.phrases import say
from sknormality._screening.reporting.text import list_some
from sknormality._screening.values.rounding import is_rounded
from sknormality._screening.values.sorted_columns import explain_status
from sknormality._support.caller import warn
from sknormality._support.messages import COLUMNS
from sknormality._support.typing import FloatArray, IntArray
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


def warn_about_columns(screening: Screening, is_only_output: bool = False) -> None:
    """Give at most one warning of each kind.

    A coarse column is named if its coarseness explains its departure, or if the
    p-value `is_only_output`.
    """
    parts = [("", screening.samples)]
    if classes := screening.classes:
        parts = [
            (f" in class {label!r}", one.samples)
            for label, one in zip(classes.labels, classes.screenings, strict=True)
        ]
    names, test = screening.table.names, screening.test
    if bad_read := screening.bad_read:
        warn(bad_read, BadReadWarning)
    _warn_about_untested(screening, parts, bool(bad_read))
    _give_cautions(names, [samples for _, samples in parts])
    if test.ties == "keep":
        resolution, sizes, n_distinct, effects = (
            np.concatenate([getattr(samples, field) for _, samples in parts])
            for field in ("resolution", "n_samples", "n_distinct", "effect_size")
        )
        if not is_only_output:
            is_explained = effects**2 < resolution**2 / 8 + 3 / np.maximum(sizes, 1)
            n_distinct = n_distinct * is_explained
        tolerance = test.statistic.rounding_tolerance
        warn_about_ties(names * len(parts), resolution, sizes, n_distinct, tolerance)


def _warn_about_untested(
    screening: Screening, parts: list[tuple[str, PreparedSamples]], is_badly_read: bool
) -> None:
    """`parts` are the samples of each class, with words that name it."""
    table, min_samples = screening.table, screening.test.statistic.min_samples
    if all(samples.is_tested.all() for _, samples in parts):
        return
    # Text and dates beside numbers are what a frame is for, and need no warning.
    is_expected = np.any([one.problem == NOT_NUMBERS for _, one in parts], axis=0)
    is_expected &= table.labels is not None and not is_expected.all()
    untested: dict[str, dict[str, None]] = defaultdict(dict)
    about_y = _about_a_continuous_target(screening, parts)
    for in_class, samples in parts:
        if samples.is_tested.all():
            continue
        shorten = blame_the_file if is_badly_read else with_few_remedies
        problems = shorten(samples.problem)
        for j in np.flatnonzero(~samples.is_tested & ~is_expected):
            status = samples.status[j]
            if about_y and status in ("too_few", "constant"):
                continue
            reason = explain_status(status, problems[j], min_samples)
            where = "" if status == "non_numeric" else in_class
            untested[reason][f"{table.names[j]!r}{where}"] = None
    if untested or about_y:
        sentences = (
            f"{list_some(names)} {'was' if len(names) == 1 else 'were'} not tested "
            f"({reason})."
            for reason, names in untested.items()
        )
        warn(" ".join([*about_y, *sentences]), UntestableColumnWarning)


def _about_a_continuous_target(
    screening: Screening, parts: list[tuple[str, PreparedSamples]]
) -> list[str]:
    """Return a sentence if y holds many numbers, and many are in only a few rows."""
    labels = screening.classes.labels if screening.classes else []
    if len(labels) <= _MAX_CLASSES or not all(isinstance(one, Real) for one in labels):
        return []
    n_small = sum(not samples.is_tested.any() for _, samples in parts)
    if n_small < _SHARE_OF_SMALL_CLASSES * len(labels):
        return []
    return [
        f"y looks continuous: it has {len(labels):,} different numbers, and "
        f"{n_small:,} of those classes are too small to test. by_class=True needs "
        "class labels. For a regression target, set by_class=False or see "
        "check_residuals."
    ]


def _give_cautions(names: Sequence[str], parts: list[PreparedSamples]) -> None:
    """Warn once for each category, and name the columns that share each text."""
    texts: dict[type[Warning], dict[str, list[str]]] = defaultdict(dict)
    for samples in parts:
        for j in samples.caution.nonzero()[0].tolist():
            caution: Caution = samples.caution[j]
            if caution.category:
                texts[caution.category].setdefault(say(caution.message), []).append(
                    names[j]
                )
    for category, named in texts.items():
        warn_of(category, named)


def warn_about_ties(
    names: Sequence[str],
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
