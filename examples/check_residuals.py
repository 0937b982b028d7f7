"""Check a regression's normal-errors assumption on held-out rows."""

import numpy as np
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_validate

from sknormality import make_residual_scorer

cells = load_breast_cancer().data
problems = {
    "diabetes progression": load_diabetes(return_X_y=True),
    "worst cell area from the means": (cells[:, :10], cells[:, 23]),
}
scoring = {"r2": "r2", "normality": make_residual_scorer()}
folds = KFold(5, shuffle=True, random_state=0)

print("Held-out R2 and log p-value of the residuals (about -1 if they are normal)")
for name, (X, y) in problems.items():
    print(name)
    # The residuals of the log model are taken on the log scale, where it assumes
    # that they are normal.
    for scale, target in [("y", y), ("log y", np.log(y))]:
        scores = cross_validate(
            LinearRegression(), X, target, scoring=scoring, cv=folds
        )
        r2, log_pvalue = scores["test_r2"].mean(), scores["test_normality"].mean()
        print(f"  {scale:6} R2 {r2:.3f}   log p {log_pvalue:6.2f}")
