"""Bring the state of an old pickle up to today's.

Each step goes by what the state holds or lacks, and never by a version string: two
releases called themselves 0.1.0.
"""

from collections.abc import Callable
from functools import partialmethod
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from sknormality._base.test import BaseNormalityTest
from sknormality._legacy.maps import StoredMap
from sknormality._screening.screen import Details
from sknormality._screening.words.row_notes import RowNotes
from sknormality.calibration import SimulatedNull
from sknormality.calibration._tails.fitted import TailRule
from sknormality.feature_selection import NormalitySelector
from sknormality.preprocessing import Gaussianizer

State = dict[str, Any]

_NEWER_RESULTS = {
    **dict.fromkeys(["cause", "advice", "transform"], ""),
    **dict.fromkeys(["verdict_mean", "verdict_variance", "verdict_limits"], ""),
    "effect_size_after": np.nan,
    "n_censored": 0,
}


def migrate_on_unpickling() -> None:
    steps: dict[Any, Callable[[State], State]] = {
        BaseNormalityTest: _with_details,
        NormalitySelector: _selector,
        Gaussianizer: _gaussianizer,
        SimulatedNull: _simulated_null,
    }
    for cls, step in steps.items():
        cls.__setstate__ = partialmethod(_restore, step)


def _restore(self: Any, step: Callable[[State], State], state: State) -> None:
    if isinstance(self, BaseEstimator):
        BaseEstimator.__setstate__(self, step(dict(state)))
    else:
        vars(self).update(step(state))


def _with_details(state: State) -> State:
    if "results_" in state and "_details" not in state:
        unknown = np.full((len(state["status_"]), 2), np.nan)
        fences = state.pop("_fences", unknown)
        state["_details"] = Details(
            state.pop("_pvalue_bounds", unknown[:, 0]),
            state.pop("_adjusted_bounds", unknown[:, 0]),
            unknown if state.get("by_class") else fences,
            state.pop("_nulls", np.empty(0)),
            state.pop("_row_notes", RowNotes()),
        )
    return state


def _selector(state: State) -> State:
    for results in filter(None, map(state.get, ("results_", "class_results_"))):
        for key, blank in _NEWER_RESULTS.items():
            results.setdefault(key, np.full(len(results["feature"]), blank))
    return NormalitySelector().get_params(deep=False) | _with_details(state)


def _gaussianizer(state: State) -> State:
    if "_maps" in state:
        stored = state.pop("_maps").items()
        state["_groups"] = [(np.array([j]), found) for j, found in stored]
    for i, (columns, maps) in enumerate(state.get("_groups", ())):
        if isinstance(maps, StoredMap):
            state["_groups"][i] = columns, maps.map
    return Gaussianizer().get_params(deep=False) | state


def _simulated_null(state: State) -> State:
    """A null of 0.1.0 keeps the rule that fitted its tail, and so its p-values."""
    return {"_guide": None, "_rule": TailRule(0.05, 0.0)} | state
