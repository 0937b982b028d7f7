"""
Score a regression's residuals in cross-validation
==================================================

``make_residual_scorer`` scores a regressor by the log p-value of a normality test on
its held-out residuals. The score is about -1 for normal residuals, and lower for
others. It ignores the size of the residuals, so this example pairs it with R².
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_validate

from sknormality import make_residual_scorer

cells = load_breast_cancer().data
problems = {
    "Diabetes progression": load_diabetes(return_X_y=True),
    "Worst cell area, from the cells' means": (cells[:, :10], cells[:, 23]),
}
scoring = {"r2": "r2", "normality": make_residual_scorer()}
folds = KFold(5, shuffle=True, random_state=0)

# %%
# Each model is fitted to y and to log(y). The residuals of the second model are taken
# on the log scale, where it assumes that they are normal. So is its R², which means
# that the two values of R² measure different things. Each point is one fold.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for ax, (name, (X, y)) in zip(axes, problems.items(), strict=True):
    print(name)
    for scale, target in [("y", y), ("log(y)", np.log(y))]:
        scores = cross_validate(
            LinearRegression(), X, target, scoring=scoring, cv=folds
        )
        r2, log_pvalue = scores["test_r2"], scores["test_normality"]
        print(f"  {scale:6} R2 {r2.mean():.3f}   log p {log_pvalue.mean():6.2f}")
        ax.scatter(r2, log_pvalue, label=scale)
    ax.set(title=name, xlabel="Held-out R²", ylabel="Log p-value of the residuals")
    ax.legend()

plt.show()
