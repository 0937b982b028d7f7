"""Print how a rule's hit rates and false-alarm rates respond to each of its constants.

The first row of a table gives the rates in %. Each other row moves one constant down or
up, and gives the changes in percentage points, with a dot where no case changed. All
rows use the same data, so a difference is far more precise than the rates themselves.
A row of dots may only mean that no case is near the bound, so add some before removing
the constant.
"""

import warnings
from unittest import mock

import numpy as np


def print_sensitivity(title, measure, steps):
    """Print one table.

    `measure()` returns a dict from each heading to a boolean array, which has an entry
    for each case. A heading starts with "+" if a high rate is good, and else with "-".
    `steps` maps a module to a dict from its constants' names to how far to move them.
    """
    baseline = _quietly(measure)
    width = max(len(name) for names in steps.values() for name in names) + 18

    def print_row(label, cells):
        columns = zip(cells, baseline, strict=True)
        text = "".join(
            cell.rjust(max(len(heading), 5) + 2) for cell, heading in columns
        )
        print(label.ljust(width) + text, flush=True)

    print(f"\n{title}")
    print_row("", baseline)
    print_row("cases", [str(cases.size) for cases in baseline.values()])
    print_row("rate in %", [f"{100 * cases.mean():.1f}" for cases in baseline.values()])
    for module, module_steps in steps.items():
        for name, step in module_steps.items():
            current = getattr(module, name)
            for value in (current - step, current + step):
                with mock.patch.object(module, name, value):
                    moved = _quietly(measure)
                changes = [_change(baseline[key], moved[key]) for key in baseline]
                print_row(f"{name} {current:.3g} -> {value:.4g}", changes)


def draw_columns(distributions, n, count, rng):
    """Draw `count` samples from each `distribution(rng, n)`, as the columns of a table.

    Every other column is rounded to 0.1, since real data often have ties.
    """
    samples = [draw(rng, n) for draw in distributions for _ in range(count)]
    X = np.array(samples, dtype=float).T
    X[:, ::2] = X[:, ::2].round(1)
    return X


def _quietly(measure):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return measure()


def _change(before, after):
    if np.array_equal(before, after):
        return "."
    return f"{100 * (after.mean() - before.mean()):+.1f}"
