"""Bring the state of an old pickle up to today's.

Pickles have a format number from 0.5.0 on. For those before, each step goes by what the
state holds or lacks: two releases called themselves 0.1.0.
"""

from collections.abc import Callable
from functools import partialmethod
from typing import Any

import numpy as np

from sknormality._base.test import BaseNormalityTest
from sknormality._legacy import worded_details
from sknormality._legacy.batched_maps import Maps
from sknormality._legacy.details import pop_details
from sknormality._legacy.joint import migrate_joint_test
from sknormality._legacy.maps import StoredMap
from sknormality._screening.reporting.results import with_all_keys
from sknormality._support.storage import FORMAT_KEY, StoresPlainData
from sknormality.calibration import SimulatedNull
from sknormality.calibration._tails.fitted import TailRule
from sknormality.feature_selection import NormalitySelector
from sknormality.multivariate import BaseMultivariateTest
from sknormality.preprocessing import Gaussianizer
from sknormality.preprocessing._summary import Choices
from sknormality.residuals import ResidualCheck
from sknormality.residuals._result import CheckedModel, find_outliers

State = dict[str, Any]


def migrate_on_unpickling() -> None:
    steps: dict[Any, Callable[[State], State]] = {
        BaseNormalityTest: _test,
        NormalitySelector: _selector,
        Gaussianizer: _gaussianizer,
        BaseMultivariateTest: migrate_joint_test,
        SimulatedNull: _simulated_null,
    }
    for cls, step in steps.items():
        cls.__setstate__ = partialmethod(_restore, step)


def _restore(self: Any, step: Callable[[State], State], state: State) -> None:
    if type(self) is NormalitySelector and "residuals_" in state:
        self.__class__ = ResidualCheck  # which check_residuals returns since 0.4.0
    is_current = FORMAT_KEY in state
    StoresPlainData.__setstate__(self, state if is_current else step(dict(state)))


def _with_results(state: State, estimator: str) -> State:
    """Give a fitted state today's keys, and gather its attributes into records."""
    if "results_" not in state:
        return state
    for name in {"results_", "class_results_"} & set(state):
        state[name] = with_all_keys(state[name], estimator)
    is_worded = isinstance(state.get("_details"), worded_details.FitDetails)
    state["_details"] = (worded_details.from_sentences if is_worded else pop_details)(
        state
    )
    if "residuals_" in state:
        state["_model"] = _pop_model(state)
    return state


def _pop_model(state: State) -> CheckedModel:
    """Gather what a check kept of its model in several attributes, up to 0.4.0."""
    residuals = state.pop("residuals_")
    residuals = residuals.reshape(len(residuals), -1)
    predictions = state.pop("fitted_values_", np.full(residuals.shape, np.nan))
    outliers = find_outliers(
        residuals, state["_details"].fences, state["results_"]["n_outliers"]
    )
    labels = state.pop("_outlier_labels", None)
    return CheckedModel(
        residuals,
        predictions.reshape(residuals.shape),
        state.pop("_residuals_after", None),
        outliers,
        labels or [list(map(str, rows)) for rows in outliers],
        has_row_labels=labels is not None,
    )


def _test(state: State) -> State:
    return _with_results(state, "test")


def _selector(state: State) -> State:
    return NormalitySelector().get_params(deep=False) | _with_results(state, "selector")


def _gaussianizer(state: State) -> State:
    if "_maps" in state:
        stored = state.pop("_maps").items()
        state["_groups"] = [(np.array([j]), maps) for j, maps in stored]
    for i, (columns, maps) in enumerate(state.get("_groups", ())):
        if isinstance(maps, StoredMap):
            state["_groups"][i] = columns, maps.map
        elif isinstance(maps, Maps):
            state["_groups"][i] = columns, maps.migrated()
    if results := state.get("results_"):
        is_index = results.get("cause", "") == "index"
        is_tried = results["non_normal"] & ~(is_index & (results["method"] == "none"))
        state["_choices"] = Choices(is_tried, np.zeros_like(is_tried))
    return Gaussianizer().get_params(deep=False) | state


def _simulated_null(state: State) -> State:
    """A null of 0.1.0 keeps the rule that fitted its tail, and so its p-values."""
    return {"_guide": None, "_rule": TailRule(0.05, 0.0)} | state
