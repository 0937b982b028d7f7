"""Let a grid search choose the transform that makes held-out rows most normal."""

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

# A pipeline's score is that of its last step: here, the mean log p-value.
search = GridSearchCV(
    Pipeline([("transform", "passthrough"), ("test", OmnibusTest(ties="jitter"))]),
    {"transform": list(candidates.values())},
    cv=KFold(5, shuffle=True, random_state=0),
).fit(X)

print("Mean log p-value on held-out rows (about -1 for normal data)")
for name, score in zip(candidates, search.cv_results_["mean_test_score"], strict=True):
    print(f"  {name:18}{score:7.2f}")
print("Best:", list(candidates)[search.best_index_])
