"""Fit transforms to a block of flagged columns, and measure what they leave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.table import Block
from sknormality._input.labels import Classes
from sknormality._screening.designs.base import SamplingDesign
from sknormality._screening.records import TestSpec
from sknormality._screening.screen import screen
from sknormality._screening.values.sorted_columns import without_rounding_errors
from sknormality._support.typing import FloatArray, IntArray, StrArray
from sknormality.preprocessing._choice import Choice, choose_curves
from sknormality.preprocessing._families import FAMILIES
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._sample import SortedColumns
from sknormality.preprocessing._transforms import ColumnTransforms


class FittedColumns(NamedTuple):
    """The transforms of some columns, and how normal those columns are after them."""

    columns: IntArray
    transforms: ColumnTransforms
    pvalues: FloatArray
    effect_sizes: FloatArray
    held_out: FloatArray


@dataclass(frozen=True)
class TransformFitter:
    """A Gaussianizer's checked parameters, in a form that workers can be sent."""

    scale: str
    clip: bool
    test: TestSpec
    design: SamplingDesign
    classes: Classes | None

    def __call__(
        self,
        method: str,
        block: Block,
        columns: IntArray,
        before: FloatArray,
        advised: StrArray,
    ) -> list[FittedColumns]:
        """Fit a block, whose `columns` are given by their positions in the table.

        `before` holds their effect sizes, and `advised` the transforms that the
        selector named. All three have shape (n_columns,).
        """
        # A family that was asked for is used even if it does not help.
        to_beat = np.full(before.size, np.inf) if method in FAMILIES else before
        results = []
        with np.errstate(all="ignore"):  # a fit that fails leaves values not finite
            for rows, x, labels in self._batches(block):
                sample = SortedColumns.thinned(
                    # A quantile transform would make rounding errors as wide as any
                    # gap.
                    without_rounding_errors(x),
                    block.offsets[rows, None],
                    advised[rows],
                    labels,
                    self.design.is_uncensored(x),
                )
                for choice in choose_curves(method, sample):
                    at = rows[choice.rows]
                    in_row_order = block.values[at] if self.uses_rows else None
                    fitted = self._measure(
                        choice._replace(rows=columns[at]),
                        sample.take(choice.rows),
                        in_row_order,
                        to_beat[at],
                    )
                    results += [fitted] if fitted.columns.size else []
        return results

    @property
    def uses_rows(self) -> bool:
        return bool(self.classes or self.design.traits.uses_rows)

    def _batches(
        self, block: Block
    ) -> Iterator[tuple[IntArray, FloatArray, IntArray | None]]:
        """Yield rows of the block, their sorted values, and those values' classes."""
        sizes = block.values.shape[1] - np.count_nonzero(np.isnan(block.values), axis=1)
        labels = None
        if self.classes:
            # Ties are in the order of their classes, so that row order plays no part.
            by_class = np.argsort(self.classes.codes)
            values = block.values[:, by_class]
            order = np.argsort(values, kind="stable")
            values = np.take_along_axis(values, order, axis=1)
            labels = self.classes.codes[by_class][order]
        else:
            values = np.sort(block.values) if self.uses_rows else block.sort().values
        for n in np.unique(sizes):
            rows = np.flatnonzero(sizes == n)
            yield rows, values[rows, :n], None if labels is None else labels[rows, :n]

    def _measure(
        self,
        choice: Choice,
        sample: SortedColumns,
        in_row_order: FloatArray | None,
        to_beat: FloatArray,
    ) -> FittedColumns:
        """Keep the transforms that are valid, and leave an effect size under `to_beat`.

        `in_row_order` holds the sample's columns, where the design or the classes need
        that.
        """
        x = sample.all_values
        transforms = ColumnTransforms.of_curve(
            choice.curve, x, sample.offsets, self.scale, self.clip
        )
        result = transforms.forward(x if in_row_order is None else in_row_order, ARRAYS)
        table = ArrayTable(result.T)
        test = replace(self.test.quiet(), reports_components=False)
        after = screen(table, test, self.design, None, self.classes)
        effect_sizes = after.samples.effect_size
        kept = after.samples.is_tested & ~(effect_sizes >= to_beat)  # which may be NaN
        for tail in filter(None, (transforms.lower_tail, transforms.upper_tail)):
            kept &= tail.x_scale[:, 0] > 0
        return FittedColumns(
            choice.rows[kept],
            transforms.take(kept),
            after.results.pvalue[kept],
            effect_sizes[kept],
            choice.held_out[kept],
        )
