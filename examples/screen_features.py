"""Find the non-normal features of the wine data, then use them in a pipeline."""

from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sknormality import NormalitySelector

wine = load_wine()
X, y = wine.data, wine.target

selector = NormalitySelector().fit(X)
print(selector.summary(feature_names=wine.feature_names))

# LDA assumes normal features within each class. Inside a pipeline, the selector
# chooses from the training rows of each fold only.
folds = StratifiedKFold(5, shuffle=True, random_state=0)
lda = LinearDiscriminantAnalysis()
models = {
    "all features": lda,
    "features not flagged within classes": make_pipeline(
        NormalitySelector(keep="normal", by_class=True, correction="holm"), lda
    ),
}
print("\nCross-validated accuracy of LDA")
for name, model in models.items():
    scores = cross_val_score(model, X, y, cv=folds)
    print(f"  {name}: {scores.mean():.3f} +/- {scores.std():.3f}")
