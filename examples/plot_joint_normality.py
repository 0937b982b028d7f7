"""
Columns that are normal alone but not together
==============================================

Methods such as discriminant analysis assume that the columns are jointly normal. That
is a stronger claim than that each column is normal. These are four measurements of the
size of benign cells: the mean and the worst radius and perimeter.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer, load_iris

from sknormality import NormalitySelector
from sknormality.multivariate import MultivariateOmnibusTest
from sknormality.plot import MahalanobisDisplay

cells, is_benign = load_breast_cancer(return_X_y=True, as_frame=True)
columns = ["mean radius", "mean perimeter", "worst radius", "worst perimeter"]
sizes = cells.loc[is_benign == 1, columns]
print(NormalitySelector().fit(sizes).summary())

# %%
# No column is flagged by itself, but the multivariate test rejects joint normality.

print(MultivariateOmnibusTest(ties="jitter").fit(sizes).summary())

# %%
# The Mahalanobis plot is the Q-Q plot for joint normality. The cells leave its band.
# For comparison, three measurements of one species of iris stay inside it.

flowers, species = load_iris(return_X_y=True)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, name, X in [
    (axes[0], "Sizes of benign cells", sizes),
    (axes[1], "Iris virginica", flowers[species == 2][:, :3]),
]:
    MahalanobisDisplay.from_sample(X, name=name, ax=ax)

# Given a folder on the command line, save the figure there.
if sys.argv[1:]:
    figure.savefig(Path(sys.argv[1], "mahalanobis.png"))
else:
    plt.show()
