"""
Let a grid search choose a transform
====================================

A normality test can be the last step of a pipeline. Its score is the mean log p-value
of the columns, so a grid search can find the transform that makes held-out rows most
normal.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer

from sknormality import Gaussianizer, OmnibusTest

X, _ = load_breast_cancer(return_X_y=True)
candidates = {
    "none": "passthrough",
    "square root": FunctionTransformer(np.sqrt),
    "log(1 + x)": FunctionTransformer(np.log1p),
    "PowerTransformer": PowerTransformer(),
    "Gaussianizer": Gaussianizer(),
}

search = GridSearchCV(
    Pipeline([("transform", "passthrough"), ("test", OmnibusTest(ties="jitter"))]),
    {"transform": list(candidates.values())},
    cv=KFold(5, shuffle=True, random_state=0),
).fit(X)
print("Best:", list(candidates)[search.best_index_])

# %%
# Normal columns score about -1, so a shorter bar is better. The transforms are compared
# on held-out rows, because a transform looks too good on the rows it was fitted to.

figure, ax = plt.subplots(figsize=(6.5, 3.2), layout="constrained")
bars = ax.barh(list(candidates), search.cv_results_["mean_test_score"])
ax.bar_label(bars, fmt="%.1f", label_type="center", color="white")
ax.set(xlabel="Mean log p-value on held-out rows")

plt.show()
