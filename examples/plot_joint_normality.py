"""Columns that pass alone and fail together. Give it a folder for its plot."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer, load_iris

from sknormality import NormalitySelector
from sknormality.multivariate import MultivariateOmnibusTest
from sknormality.plot import MahalanobisDisplay

cells, is_benign = load_breast_cancer(return_X_y=True)
# The mean and the worst radius and perimeter.
sizes = cells[is_benign == 1][:, [0, 2, 20, 22]]
print(NormalitySelector().fit(sizes).summary())
print(MultivariateOmnibusTest(ties="jitter").fit(sizes).summary())

flowers, species = load_iris(return_X_y=True)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, name, X in [
    (axes[0], "Sizes of benign cells", sizes),
    (axes[1], "Iris virginica", flowers[species == 2][:, :3]),
]:
    MahalanobisDisplay.from_sample(X, name=name, ax=ax)
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".", "mahalanobis.png"))
