"""What is known of a table's rows: their order, their groups and their covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sknormality._input.containers.table import Table
from sknormality._input.covariates import Covariates, read_covariates
from sknormality._input.labels import line_up, read_labels, warn_about_missing_labels
from sknormality._support.caller import warn
from sknormality._support.typing import BoolArray, IntArray
from sknormality.exceptions import DependenceWarning

DEPENDENCES = (None, "serial", "groups", "panel")
IN_TIME = ("serial", "panel")
NEED_GROUPS = ("groups", "panel")


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row's place in time, its group (-1: none), and its covariates.

    In a panel, which has both, a place is counted within the group.
    """

    places: IntArray | None
    groups: IntArray | None
    covariates: Covariates | None

    @property
    def are_dependent(self) -> bool:
        return self.places is not None or self.groups is not None

    @property
    def is_usable(self) -> BoolArray | bool:
        has_group = True if self.groups is None else self.groups >= 0
        return has_group & (self.covariates.is_usable if self.covariates else True)

    def take(self, rows: IntArray) -> Rows:
        return Rows(
            None if self.places is None else self.places[rows],
            None if self.groups is None else self.groups[rows],
            self.covariates and self.covariates.take(rows),
        )

    def describe(self, is_tabulated: bool) -> str:
        """Say what the p-values allow for."""
        allowed = "serial dependence" if self.places is not None else ""
        if self.groups is not None:
            allowed = (
                f"{allowed or 'dependence'} within {self.groups.max() + 1:,} groups"
            )
        if self.covariates is None:
            return f"p-values allow for {allowed}"
        null = f"allowing for {allowed}" if allowed else "with their exact null"
        if is_tabulated and not allowed:
            null = "as independent: no row has much leverage"
        return f"least-squares residuals were tested, {null}"


def read_rows(
    dependence: str | None, table: Table, groups: Any, covariates: Any
) -> Rows | None:
    """Check the arguments of a fit; None stands for independent rows."""
    n_rows, places, codes, design = table.shape[0], None, None, None
    if dependence in IN_TIME:
        line_up(table, None, f"dependence={dependence!r} needs the rows in time order")
        places = np.arange(n_rows)
    if dependence in NEED_GROUPS:
        codes = _read_groups(dependence, groups, table)
        if places is not None:
            order = np.argsort(codes, kind="stable")
            places[order] = places - codes[order].searchsorted(codes[order])
    elif groups is not None:
        warn(
            f"groups was ignored, since dependence={dependence!r}. Set "
            "dependence='groups' or 'panel' to allow for them.",
            DependenceWarning,
        )
    if covariates is not None:
        need = "covariates must line up with the rows of X"
        design = read_covariates(line_up(table, covariates, need), n_rows)
        if codes is not None:
            design = design.only(codes >= 0)
        design.check_residual_df()
    if dependence is None and design is None:
        return None
    return Rows(places, codes, design)


def _read_groups(dependence: str, groups: Any, table: Table) -> IntArray:
    user = f"dependence={dependence!r}"
    if groups is None:
        raise ValueError(
            f"{user} needs groups, a label for each row: pass groups= to "
            "fit or score. In a pipeline, pass it as <step>__groups, or turn on "
            "metadata routing, which also takes it to score. In a search over "
            "dependence, also call set_fit_request(groups=True) on the estimator, and "
            "set_score_request(groups=True) on a test that is scored."
        )
    groups = line_up(table, groups, "groups must line up with the rows of X")
    n_rows = table.shape[0]
    found = read_labels(groups, n_rows, "groups", user, "labels")
    if len(found.labels) == 1:
        instead = "serial" if dependence in IN_TIME else None
        raise ValueError(
            f"groups has only one group ({found.labels[0]!r}), which cannot show how "
            f"groups differ. Use dependence={instead!r} to test within it."
        )
    warn_about_missing_labels(found, "groups")
    return found.codes
