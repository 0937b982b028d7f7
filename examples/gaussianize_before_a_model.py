"""Does repairing only the flagged columns help? Cross-validated, as it comes out."""

from tempfile import TemporaryDirectory

from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, QuantileTransformer, StandardScaler

from sknormality import Gaussianizer

data_sets = {"wine": load_wine, "breast cancer": load_breast_cancer}
transforms = {
    "none": "passthrough",
    "PowerTransformer": PowerTransformer(),
    "QuantileTransformer": QuantileTransformer(
        n_quantiles=100, output_distribution="normal"
    ),
    "Gaussianizer": Gaussianizer(scale="all"),
}
models = {
    "naive Bayes": GaussianNB(),
    "LDA": LinearDiscriminantAnalysis(),
    "neighbours": KNeighborsClassifier(),
    "logistic": LogisticRegression(),
}
folds = StratifiedKFold(5, shuffle=True, random_state=0)

with TemporaryDirectory() as cache:  # so that the models share each fitted transform
    print("Accuracy in %, mean +/- s.d. over 5 folds")
    print(" " * 28 + "".join(f"{name:>20}" for name in transforms))
    for data_name, load in data_sets.items():
        X, y = load(return_X_y=True)
        for model_name, model in models.items():
            print(f"{data_name:15}{model_name:13}", end="")
            for transform in transforms.values():
                steps = transform, StandardScaler(), model
                scores = 100 * cross_val_score(
                    make_pipeline(*steps, memory=cache), X, y, cv=folds
                )
                print(f"{scores.mean():12.1f} +/- {scores.std():.1f}", end="")
            print()
