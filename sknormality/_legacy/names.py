"""Where things were in earlier releases.

A pickle names the module of each class and function in it. When one moves, add its
old module here. Entries are never removed.
"""

import sys
from importlib import import_module
from types import ModuleType

#: For each old module, those that hold its classes and functions now.
MOVED = {
    # 0.1.0
    "_cache": "_support.cache",
    "_composite": "_base.composite",
    "_functional": "_functions",
    "_known_parameters": "_base.test",
    "_monotone": "_legacy.maps",
    "_omnibus": "_default_test",
    "_registry": "_functions",
    "_summary": "_screening.reporting.layout",
    "calibration._null": "calibration._nulls.limit calibration._nulls.simulated",
    # 0.2.0
    "_registry.functional": "_functions",
    "_registry.lookup": "_functions",
    "_registry.omnibus": "_default_test",
    "_screening.row_notes": "_legacy.details",
    "_screening.summary": "_screening.reporting.layout",
    "calibration._chi_square": "calibration._nulls.chi_square",
    "calibration._fixed_null": "calibration._nulls.simulated",
    "calibration._guided_tail": "calibration._tails.guided",
    "calibration._limit_null": "calibration._nulls.limit",
    "calibration._scales": "calibration._nulls.scales",
    "calibration._simulated_null": "calibration._nulls.simulated",
    "calibration._tabulated_null": "calibration._nulls.tabulated",
    "calibration._tail": "calibration._tails.fitted",
    "classical._shape": "_default_test",
    "multivariate._base": "multivariate._machinery.base",
    "multivariate._lookup": "multivariate._machinery.functions",
    "multivariate._outcome": "multivariate._machinery.outcome",
    "multivariate._rounding": "multivariate._machinery.rounding",
    "multivariate._stand_out": "multivariate._machinery.stand_out",
    "preprocessing._stored_maps": "_legacy.maps",
    # 0.3.0
    "_base.known_parameters": "_base.test",
    "_default_test.omnibus": "_default_test",
    "_default_test.shapes": "_default_test",
    "_screening.words": "",
    "_screening.words.row_notes": "_legacy.details",
    "_screening.words.summary": "_screening.reporting.layout",
    # 0.4.0
    "_screening.results": "_legacy.worded_details",
    "preprocessing._curves": "_legacy.batched_maps",
    "preprocessing._maps": "_legacy.batched_maps",
}
#: Modules that still exist, and where the names that they no longer have are.
_LEFT = {
    "_base": ("_base.test", "BaseNormalityTest"),
    "_screening.screen": ("_legacy.details", "Details"),
    "feature_selection": ("feature_selection._picker", "_ColumnPicker"),
    "metrics": ("_legacy.scorer", "_ForRegressors", "_residual_log_pvalue"),
}
#: The old and the new name of each class that was renamed within its module.
_RENAMED = {
    "calibration._nulls.tabulated": {"TabulatedLaw": "TabulatedDistribution"},
    "multivariate._machinery.outcome": {
        "Findings": "JointResults",
        "Verdict": "TestedStatistic",
    },
}


def restore_old_names() -> None:
    """Make the old modules importable."""
    for home, renamed in _RENAMED.items():
        names = vars(import_module(f"sknormality.{home}"))
        names.update({old: names[new] for old, new in renamed.items()})
    for old, homes in MOVED.items():
        module = sys.modules[f"sknormality.{old}"] = ModuleType(f"sknormality.{old}")
        for home in homes.split():
            names = vars(import_module(f"sknormality.{home}"))
            vars(module).update({k: v for k, v in names.items() if callable(v)})
    for old, (home, *left) in _LEFT.items():
        names = vars(import_module(f"sknormality.{home}"))
        vars(import_module(f"sknormality.{old}")).update({k: names[k] for k in left})
