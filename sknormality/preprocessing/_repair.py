"""Fit maps to a block of flagged columns, and measure what they leave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.table import Block
from sknormality._input.labels import Classes
from sknormality._screening.judging.decision import Rule
from sknormality._support.typing import FloatArray, IntArray
from sknormality.preprocessing._choice import Choice, best_method, given_method
from sknormality.preprocessing._maps import Maps, build_maps
from sknormality.preprocessing._trial import Sample


class Repair(NamedTuple):
    """The maps of some columns, and the state that they leave them in."""

    columns: IntArray
    maps: Maps
    pvalues: FloatArray
    effect_sizes: FloatArray
    held_out: FloatArray


@dataclass(frozen=True)
class Repairer:
    """A Gaussianizer as a value."""

    method: str
    scale: str
    clip: bool
    rule: Rule
    classes: Classes | None

    def __call__(
        self, block: Block, columns: IntArray, before: FloatArray, advised: np.ndarray
    ) -> list[Repair]:
        """Repair a block of `columns`, with their effect sizes and named transforms."""
        repairs = []
        with np.errstate(all="ignore"):  # a fit that fails leaves values not finite
            for rows, x, labels in self._batches(block):
                offsets = block.offsets[rows, None]
                sample = Sample.summarising(
                    x, offsets, labels, self.rule.procedure.censoring
                )
                if self.method == "auto":
                    choices = best_method(x, sample, advised[rows])
                else:
                    choices = given_method(self.method, x, sample)
                for choice in choices:
                    at = rows[choice.rows]
                    recorded = block.values[at] if self._needs_order else None
                    found = self._measure(
                        choice,
                        x[choice.rows],
                        offsets[choice.rows],
                        recorded,
                        before[at],
                    )
                    if found is not None:
                        repairs.append(
                            found._replace(columns=columns[rows[found.columns]])
                        )
        return repairs

    @property
    def _needs_order(self) -> bool:
        return bool(self.classes or self.rule.procedure.rows)

    def _batches(
        self, block: Block
    ) -> Iterator[tuple[IntArray, FloatArray, IntArray | None]]:
        """Yield rows of the block, their sorted values, and those values' classes."""
        sizes = block.values.shape[1] - np.count_nonzero(np.isnan(block.values), axis=1)
        if self.classes is None:
            values = np.sort(block.values) if self._needs_order else block.sort().values
            for n in np.unique(sizes):
                rows = np.flatnonzero(sizes == n)
                yield rows, values[rows, :n], None
            return
        labels = self.classes.codes
        for row, (values, n) in enumerate(zip(block.values, sizes, strict=True)):
            order = np.lexsort((labels, values))[:n]
            yield np.array([row]), values[None, order], labels[order]

    def _measure(
        self,
        choice: Choice,
        x: FloatArray,
        offsets: FloatArray,
        recorded: FloatArray | None,
        before: FloatArray,
    ) -> Repair | None:
        """Keep the maps that are sound and, under "auto", help on the whole column."""
        maps = build_maps(choice.curve, x, offsets, self.scale, self.clip)
        result = maps.apply(x if recorded is None else recorded)
        rule = replace(
            self.rule, procedure=replace(self.rule.procedure.quiet(), diagnoses=False)
        )
        after = rule.decide(ArrayTable(result.T), self.classes).screening
        effect_sizes = after.measured.effect_sizes
        is_sound = (after.measured.status == "ok") & (maps.runs > 0).all(axis=1)
        kept = is_sound & ((effect_sizes < before) | (self.method != "auto"))
        if not kept.any():
            return None
        if not kept.all():
            maps = build_maps(
                choice.curve.take(kept), x[kept], offsets[kept], self.scale, self.clip
            )
        return Repair(
            choice.rows[kept],
            maps,
            after.pvalues[kept],
            effect_sizes[kept],
            choice.held_out[kept],
        )
