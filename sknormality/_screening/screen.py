"""Screen the columns of a table, in four stages.

1. Prepare the samples: the sampling design reduces each column to its statistic, its
   null model and what its sorted values show.
2. Test them: compare each statistic with its null distribution.
3. Adjust the p-values for the number of columns.
4. Diagnose: give verdicts, flag columns, and say why and what to do.

Only the first stage reads the data, a few columns at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sknormality._input.containers.table import (
    Loaded,
    Source,
    SplitColumns,
    Table,
    column_runs,
)
from sknormality._input.labels import Classes
from sknormality._screening.classes.combination import combine_classes
from sknormality._screening.classes.comparison import (
    ClassMoments,
    compare_classes,
    traits_of_comparison,
)
from sknormality._screening.classes.layout import ClassLayout, stack_classes
from sknormality._screening.classes.sharing import (
    pass_to_columns,
    pass_to_small_classes,
    weigh_classes,
)
from sknormality._screening.classes.together import Together, describe_together
from sknormality._screening.classes.whole_columns import inspect_whole_columns
from sknormality._screening.designs.base import BlockContext, SamplingDesign
from sknormality._screening.diagnose import diagnose, flags_only
from sknormality._screening.records import (
    AdjustedPValues,
    ClassScreenings,
    ColumnNull,
    DesignTraits,
    Findings,
    PreparedSamples,
    Screening,
    SelectionRule,
    Shapes,
    TestResults,
    TestSpec,
    columns_by_size,
)
from sknormality._support.parallel import run_tasks, with_progress
from sknormality._support.records import ColumnRecord, concatenate
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._distribution import NullDistribution, significance
from sknormality.calibration._engine import calibrate, calibrate_sizes
from sknormality.calibration._job import Job
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._sampling.staged import calibrate_in_stages

CORRECTIONS = ("fdr_bh", "fdr_by", "holm", "bonferroni", None)

# With more null models than this, workers take one each, and do not share each one.
_FEW_NULL_MODELS = 3
_TYPICAL_RESAMPLES = 400  # of a simulation that stops early

#: What the first two stages make of some columns.
Tested = tuple[PreparedSamples, TestResults]


class Batch(NamedTuple):
    """Columns that go through the first two stages together."""

    source: Source
    design: SamplingDesign
    test: TestSpec
    context: BlockContext


def screen(
    table: Table,
    test: TestSpec,
    design: SamplingDesign,
    rule: SelectionRule | None = None,
    classes: Classes | None = None,
    source: Source | None = None,
) -> Screening:
    """Test the columns of a table and, given a selector's `rule`, diagnose them.

    With `classes`, each class of each column is tested like a column of its own, and
    then their results are combined. `source` is where to read the values, if not in the
    table itself.
    """
    source = source or table

    def prepare_and_test(batch: Batch) -> Tested:
        samples = prepare_samples(batch)
        results = compute_pvalues(samples, batch.test)
        # A null model can be as large as its column, so it is not kept.
        return replace(samples, null=np.full(samples.null.size, None)), results

    def conclude(
        tested: Tested,
        traits: DesignTraits,
        n_classes: int = 1,
        by_class: ClassScreenings | None = None,
    ) -> Screening:
        """Run the last two stages if there is a `rule`, and gather all the results.

        `tested` has `n_classes` entries for each column. Once the classes are combined
        it has one, and their own results are `by_class`.
        """
        samples, results = tested
        adjusted = diagnosis = None
        if rule is not None:
            adjusted = adjust_pvalues(results, rule, n_classes)
            describe = partial(_describe_again, source, test, design)
            diagnosis = (
                diagnose(samples, adjusted, rule, traits, describe, by_class)
                if rule.diagnose
                else flags_only(samples, adjusted, rule)
            )
        note = by_class.each.description if by_class else design.describe(*tested)
        return Screening(
            table, test, rule, traits, note, *tested, adjusted, diagnosis, by_class
        )

    traits = design.traits
    if classes is None:
        shapes = Shapes.WHERE_NEEDED if rule and rule.diagnose else Shapes.NONE
        return conclude(
            _map_batches(prepare_and_test, source, test, design, shapes), traits
        )

    n_classes = len(classes.labels)
    alpha = rule.alpha if rule and rule.diagnose else None
    read = _map_classes(prepare_and_test, source, test, design, classes, alpha)
    each = conclude((read.samples, read.results), traits, n_classes)
    (samples, results), by_class = combine_classes(each, classes.labels)
    if read.moments:
        samples = compare_classes(samples, read.moments)
        traits = traits_of_comparison(traits, n_classes)
    if read.together:
        samples, by_class = pass_to_columns(samples, by_class, read.together)
    return conclude((samples, results), traits, by_class=by_class)


# Stage 1.


def prepare_samples(batch: Batch) -> PreparedSamples:
    """Let the design prepare a batch, with only a few blocks in memory at once."""
    source, design, test, context = batch
    positions = np.arange(context.columns.size)
    blocks = [context.take(run) for run in column_runs(positions, source.shape[0])]
    has_several = len(blocks) > 1
    parts = run_tasks(
        design.prepare,
        ((source.block(one.columns), test, one) for one in blocks),
        n_tasks=len(blocks),
        n_jobs=test.settings.n_jobs if has_several else 1,
        progress="Testing columns" if test.settings.verbose and has_several else None,
    )
    return concatenate(parts)


def _describe_again(
    source: Source, test: TestSpec, design: SamplingDesign, columns: IntArray
) -> Findings:
    """Return the full findings of columns that at first looked too normal for them."""

    def describe(piece: Source, some: IntArray) -> Findings:
        context = BlockContext(some, Shapes.ALL, piece.has_order)
        samples = prepare_samples(Batch(piece, design, test.quiet(), context))
        assert samples.findings is not None
        return samples.findings

    return concatenate(source.map_pieces(describe, columns))


# Stage 2.


def compute_pvalues(samples: PreparedSamples, test: TestSpec) -> TestResults:
    """Compare each column's statistic with its null distribution."""
    statistic, settings, is_tested = test.statistic, test.settings, samples.is_tested
    has_null_model = is_tested & samples.null.astype(bool)

    sizes = columns_by_size(samples.n_samples * (is_tested & ~has_null_model))
    parts = [
        (columns, _evaluate(test, calibration, samples.components[columns]))
        for columns, calibration in calibrate_sizes(
            statistic, test.independent_model, sizes, settings
        )
    ]
    if has_null_model.any():
        parts += _test_against_null_models(samples, has_null_model.nonzero()[0], test)
    if not is_tested.all():
        untested = np.flatnonzero(~is_tested)
        parts.append((untested, _no_results(untested.size, test)))

    if len(parts) == 1 and len(sizes) == 1:  # then they are in order already
        return parts[0][1]
    order = np.argsort(np.concatenate([columns for columns, _ in parts]))
    return concatenate([results for _, results in parts]).take(order)


def _test_against_null_models(
    samples: PreparedSamples, columns: IntArray, test: TestSpec
) -> list[tuple[IntArray, TestResults]]:
    """Simulate each distinct null model once, for all the columns that have it."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for j in columns.tolist():
        null = samples.null[j]
        alike[samples.n_samples[j], null.model.key, null.stopping].append(j)

    settings, by_model = test.settings, len(alike) > _FEW_NULL_MODELS
    if by_model:
        test = replace(test, settings=replace(settings, n_jobs=1, verbose=False))
    tasks = [
        (
            test,
            samples.null[group[0]],
            int(samples.n_samples[group[0]]),
            np.array(group),
            samples.components[group],
        )
        for group in alike.values()
    ]
    n_values = sum(n for _, _, n, _, _ in tasks) * _TYPICAL_RESAMPLES
    parts = run_tasks(
        _test_against,
        tasks,
        n_tasks=len(tasks),
        n_jobs=settings.n_jobs if by_model else 1,
        progress="Testing columns" if settings.verbose and by_model else None,
        work=n_values * test.statistic.cost,
    )
    return [part for of_one_model in parts for part in of_one_model]


def _test_against(
    test: TestSpec, null: ColumnNull, n: int, columns: IntArray, components: FloatArray
) -> list[tuple[IntArray, TestResults]]:
    """Test columns of size n, given their `components`, against one null model."""
    job = Job(test.statistic, null.model, n, test.settings)
    calibrations: Iterable[tuple[IntArray, Calibration[NullDistribution]]]
    if null.stopping and test.settings.method == test.settings.n_resamples == "auto":
        calibrations = calibrate_in_stages(job, components, *null.stopping)
    else:
        calibrations = [(np.arange(columns.size), calibrate(*job))]
    return [
        (columns[at], _evaluate(test, calibration, components[at], True))
        for at, calibration in calibrations
    ]


def _evaluate(
    test: TestSpec,
    calibration: Calibration[NullDistribution],
    components: FloatArray,
    keeps_null: bool = False,
) -> TestResults:
    """Return the results of `components`, of shape (columns, n_components)."""
    values = test.statistic.value(components, calibration.components)
    tail = significance(calibration.null, values)
    component_pvalues = np.empty((values.size, test.n_reported_components))
    for i in range(test.n_reported_components):
        component_pvalues[:, i] = calibration.components[i].pvalue(components[:, i])
    return TestResults(
        statistic=values,
        pvalue=tail.pvalue,
        log_pvalue=tail.log_pvalue,
        extrapolated=tail.extrapolated,
        log_bound=np.maximum(tail.log_pvalue, tail.log_floor),
        component_pvalues=component_pvalues,
        null_distribution=np.full(
            values.size, calibration.null if keeps_null else None
        ),
    )


def _no_results(k: int, test: TestSpec) -> TestResults:
    return TestResults(
        statistic=np.full(k, np.nan),
        pvalue=np.full(k, np.nan),
        log_pvalue=np.full(k, np.nan),
        extrapolated=np.zeros(k, dtype=bool),
        log_bound=np.full(k, np.nan),
        component_pvalues=np.full((k, test.n_reported_components), np.nan),
        null_distribution=np.full(k, None),
    )


# Stage 3.


def adjust_pvalues(
    results: TestResults, rule: SelectionRule, n_classes: int = 1
) -> AdjustedPValues:
    """Correct the p-values, and the bounds of those that are extrapolated.

    With an entry for each column and class, each class is corrected on its own.
    """

    def corrected(pvalues: FloatArray) -> FloatArray:
        return correct(pvalues.reshape(-1, n_classes), rule.correction).ravel()

    adjusted = corrected(results.pvalue)
    bounds = np.full(adjusted.size, np.nan)
    if results.extrapolated.any():
        of_all = corrected(np.exp(results.log_bound))
        bounds[results.extrapolated] = of_all[results.extrapolated]
    return AdjustedPValues(adjusted, bounds, adjusted <= rule.alpha)


def correct(pvalues: FloatArray, correction: str | None) -> FloatArray:
    """Apply one of `CORRECTIONS` to a vector, or to each column of a matrix.

    NaN stays NaN and does not count as a test.
    """
    if correction is None or len(pvalues) == 1:
        return pvalues.copy()
    families = pvalues.reshape(len(pvalues), -1)
    m = (~np.isnan(families)).sum(axis=0)
    order = families.argsort(axis=0), np.arange(m.size)  # NaN comes last
    ascending, ranks = families[order], np.arange(1, len(pvalues) + 1)[:, None]
    adjusted = np.empty_like(families)
    if correction == "bonferroni":
        adjusted = families * m
    elif correction == "holm":
        adjusted[order] = np.maximum.accumulate(ascending * (m + 1 - ranks))
    else:
        # SciPy's false_discovery_control gives the same, in twenty times the time.
        factors = m / ranks
        if correction == "fdr_by":
            factors *= [np.sum(1 / np.arange(one, 0, -1)) for one in m.tolist()]
        adjusted[order] = np.fmin.accumulate((ascending * factors)[::-1])[::-1]
    return np.minimum(adjusted, 1).reshape(pvalues.shape)


# How the columns are cut into batches, so that memory stays bounded.


def _map_batches(
    function: Callable[[Batch], Tested],
    source: Source,
    test: TestSpec,
    design: SamplingDesign,
    shapes: Shapes,
) -> Tested:
    """Apply `function` to all the columns, in as few batches as memory allows."""
    progress = "Testing columns" if test.settings.verbose else None
    if source.is_lazy:  # one bar for the table, and none for its pieces
        test = test.quiet()

    def of_piece(piece: Source, columns: IntArray) -> Tested:
        context = BlockContext(columns, shapes, piece.has_order)
        return _in_parts(function, Batch(piece, design, test, context))

    return _join(source.map_pieces(of_piece, np.arange(source.shape[1]), progress))


@dataclass(frozen=True, eq=False)
class _ClassesAsRead(ColumnRecord):
    """All that is taken from the values of some columns that have classes."""

    #: These three have an entry for each column and class. There are no moments unless
    #: the classes are to be compared.
    samples: PreparedSamples
    results: TestResults
    moments: ClassMoments | None
    #: None unless the classes are to be diagnosed together.
    together: Together | None


def _map_classes(
    function: Callable[[Batch], Tested],
    source: Source,
    test: TestSpec,
    design: SamplingDesign,
    classes: Classes,
    alpha: float | None,
) -> _ClassesAsRead:
    """Do the same within each class, reading each column only once.

    `alpha` is the selector's, or None if the columns are not to be diagnosed.
    """
    n_classes, traits, diagnoses = len(classes.labels), design.traits, alpha is not None
    # A design that looks at the rows is another one for each class.
    stacks = stack_classes(classes, one_by_one=traits.uses_rows)
    designs = [design.for_rows(stack.rows[0]) for stack in stacks]
    # Residuals cannot be compared, since each class has a fit of its own.
    can_compare = not (traits.why_no_verdicts or traits.tests_residuals)
    compares = diagnoses and can_compare and n_classes > 1
    layout = (
        ClassLayout(classes) if diagnoses and design.tests_recorded_values else None
    )
    shapes = Shapes.IF_LARGE if layout else Shapes.ALL if diagnoses else Shapes.NONE
    of_a_class = replace(test.quiet(), reports_components=False)

    def of_piece(piece: Loaded, columns: IntArray) -> _ClassesAsRead:
        whole = inspect_whole_columns(piece, columns, diagnoses)
        parts, positions = [], []
        for stack, its_design in zip(stacks, designs, strict=True):
            split = SplitColumns(piece, stack.rows)
            its_whole = whole.take(np.arange(columns.size).repeat(stack.classes.size))
            context = BlockContext(split.parts_of(columns), shapes, True, its_whole)
            batch = Batch(split, its_design, of_a_class, context)
            moments = None
            if compares:
                moments = ClassMoments.of(split.block(context.columns), its_whole.unit)
            parts.append(_ClassesAsRead(*_in_parts(function, batch), moments, None))
            positions.append((columns[:, None] * n_classes + stack.classes).ravel())
        read = concatenate(parts)
        if len(parts) > 1:
            read = read.take(np.argsort(np.concatenate(positions), kind="stable"))
        if not (alpha and layout):
            return read
        evidence = weigh_classes(read.samples, read.results, whole, traits, alpha)
        together = concatenate(
            [
                describe_together(piece.block(columns[run]), layout, evidence.take(run))
                for run in column_runs(np.arange(columns.size), source.shape[0])
            ]
        )
        samples = pass_to_small_classes(read.samples, together)
        return replace(read, samples=samples, together=together)

    progress = "Testing classes" if test.settings.verbose else None
    return concatenate(
        source.map_loaded(of_piece, np.arange(source.shape[1]), progress)
    )


def _in_parts(function: Callable[[Batch], Tested], batch: Batch) -> Tested:
    """Cut a batch further, if each column's null model is as large as the column."""
    runs = column_runs(np.arange(batch.context.columns.size), batch.source.shape[0])
    if len(runs) == 1 or not batch.design.traits.uses_rows:
        return function(batch)
    parts: Iterable[Tested] = (
        function(
            batch._replace(test=batch.test.quiet(), context=batch.context.take(run))
        )
        for run in runs
    )
    if batch.test.settings.verbose:
        parts = with_progress(parts, len(runs), "Testing columns")
    return _join(parts)


def _join(parts: Iterable[Tested]) -> Tested:
    samples, results = zip(*parts, strict=True)
    return concatenate(samples), concatenate(results)
