"""Where things were in earlier releases, so that their pickles still open.

A pickle names the module of each class and function in it. When one moves, add its
old module here. Entries are never removed.
"""

import sys
from importlib import import_module
from types import ModuleType

#: For each old module, the names that it held and the module that holds each now.
MOVED = {
    "_base": {"BaseNormalityTest": "_base.test"},
    "_cache": {"clear_cache": "_support.cache"},
    "_composite": {"CompositeNormalityTest": "_base.composite"},
    "_functional": dict.fromkeys(
        ["NormalityTestResult", "normality_test"], "_registry.functional"
    ),
    "_known_parameters": {"LocScaleTest": "_base.known_parameters"},
    "_monotone": dict.fromkeys(
        ["BoxCox", "ColumnMap", "NormalScores", "YeoJohnson"],
        "preprocessing._stored_maps",
    ),
    "_omnibus": {"OmnibusTest": "_registry.omnibus"},
    "_registry": dict.fromkeys(["available_tests", "get_test"], "_registry.lookup"),
    "_summary": {"Summary": "_screening.summary"},
    "calibration._null": {
        "LimitNull": "calibration._limit_null",
        "SimulatedNull": "calibration._simulated_null",
    },
    "feature_selection": {"_ColumnPicker": "feature_selection._picker"},
}


def restore_old_names() -> None:
    """Make every old name importable. The package must be loaded by now."""
    for old, homes in MOVED.items():
        path = f"sknormality.{old}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for name, home in homes.items():
            setattr(module, name, getattr(import_module(f"sknormality.{home}"), name))
