"""Find the rounded and discrete columns of a sample, and jitter the rounded ones."""

from typing import NamedTuple

import numpy as np

from sknormality._screening.samples import ties
from sknormality._screening.samples.unround import unround_about_a_fit
from sknormality.multivariate._machinery.sample import Columns, Sample

_FEW_VALUES = 20
_FELT = 3.0  # n (step / s.d.)², as for the column-wise tests


class Coarseness(NamedTuple):
    """The names of the columns whose recording alone could cause a rejection."""

    rounded: list[str]
    discrete: list[str]


def inspect_rounding(
    columns: Columns, sample: Sample, on_ties: str, seed: int
) -> tuple[Coarseness, Columns | None]:
    """Also return the columns with the rounded ones jittered, if any are.

    Whitening magnifies a step, so it is measured against the spread that the other
    columns leave unexplained.
    """
    found, values, n = Coarseness([], []), columns.block.values, sample.rows.size
    for j, name in enumerate(columns.names):
        x = columns.block.values[j, sample.rows]
        if not ties.has_repeats(n_distinct := np.unique(x).size, n):
            continue
        with np.errstate(all="ignore"):
            errors = sample.errors(j) * sample.scales[j]
            step, spread = unround_about_a_fit(x, errors, on_ties, seed)
        if spread is not None:
            values = values.copy() if values is columns.block.values else values
            values[j, sample.rows] = spread
        elif not ties.is_rounded(step, n):
            if step or n_distinct <= min(n // 2, _FEW_VALUES):
                found.discrete.append(name)
        elif n * step**2 > _FELT:
            found.rounded.append(name)
    if values is columns.block.values:
        return found, None
    return found, columns._replace(block=columns.block._replace(values=values))
