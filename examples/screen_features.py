"""
Screen features, and tune the selector in a grid search
=======================================================

This example finds the features of the wine data that are not normal. It then puts the
selector in a pipeline, and lets a grid search choose its parameters.
"""

# %%
# Test every column
# -----------------
# The summary has a row for each column. It gives the column's shape, and says whether
# three common methods can be trusted on it.

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline

from sknormality import NormalitySelector
from sknormality.plot import ScreeningDisplay

wine = load_wine()
X, y = wine.data, wine.target

selector = NormalitySelector().fit(X)
print(selector.summary(feature_names=wine.feature_names))

# %%
# The effect size says how far each column is from normal.

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
ScreeningDisplay.from_estimator(selector, feature_names=wine.feature_names, ax=ax)

# %%
# .. _selector-in-a-grid-search:
#
# Put the selector in a grid search
# ---------------------------------
# Linear discriminant analysis (LDA) assumes that the features are normal within each
# class. This pipeline drops the features that are flagged within the classes. The
# selector sees only the training rows of each fold, and its parameters are searched
# like those of any other step.
#
# A feature is flagged if its adjusted p-value is at most ``alpha``, and its effect size
# is at least ``min_effect``. ``keep="normal"`` keeps the others, whereas the default
# keeps the flagged ones. If every feature is flagged, none is left and the fit fails.
# Search over larger values of ``min_effect`` then, or use ``Gaussianizer``.

lda = LinearDiscriminantAnalysis()
pipeline = Pipeline(
    [("select", NormalitySelector(keep="normal", by_class=True)), ("classify", lda)]
)
grid = {"select__alpha": [0.001, 0.05], "select__min_effect": [0.0, 0.3]}
folds = StratifiedKFold(5, shuffle=True, random_state=0)
search = GridSearchCV(pipeline, grid, cv=folds).fit(X, y)

baseline = cross_val_score(lda, X, y, cv=folds).mean()
print("\nBest parameters:", search.best_params_)
print("Features kept:", search.best_estimator_["select"].get_support().sum())
print(f"Accuracy with the selector: {search.best_score_:.3f}")
print(f"Accuracy with all features: {baseline:.3f}")

plt.show()

# %%
# Dropping features does not help LDA here. A feature that is not normal can still
# separate the classes well, so always compare with the model that keeps them all.
