"""Draw each display on real data: python examples/plot_gallery.py FOLDER"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine

from sknormality import Gaussianizer, NormalitySelector
from sknormality.plot import (
    DistributionDisplay,
    NullDistributionDisplay,
    PowerDisplay,
    QQDisplay,
    ScreeningDisplay,
    ZeroBiasDisplay,
)
from sknormality.power import power_study

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
wine = load_wine()
malic_acid = wine.data[:, 1]
selector = NormalitySelector().fit(wine.data)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
ScreeningDisplay.from_estimator(selector, feature_names=wine.feature_names, ax=left)
QQDisplay.from_sample(malic_acid, name="malic_acid", ax=right)
figure.savefig(folder / "screening.png")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
QQDisplay.from_sample(malic_acid, detrend=True, name="malic_acid", ax=axes[0])
ZeroBiasDisplay.from_sample(malic_acid, name="malic_acid", ax=axes[1])
NullDistributionDisplay.from_estimator(selector.test_, 0, ax=axes[2])
figure.savefig(folder / "diagnostics.png")

display = DistributionDisplay.from_estimator(
    Gaussianizer().fit(wine.data),
    wine.data,
    max_columns=4,
    feature_names=wine.feature_names,
)
display.figure_.savefig(folder / "distributions.png")

# Tobin's households, of which 13 spent nothing on durable goods.
durable = [0] * 13 + [0.7, 1.5, 3.0, 3.5, 3.7, 6.1, 10.4]
figure, ax = plt.subplots(figsize=(5.5, 3.8), layout="constrained")
QQDisplay.from_sample(durable, censoring="left", name="durable goods", ax=ax)
figure.savefig(folder / "censored.png")

tests = ["omnibus", "shapiro_wilk", "zero_bias", "stein"]
study = power_study(tests, ["gamma(4)", "t(5)", "uniform"], [20, 50, 100, 200])
PowerDisplay.from_study(study).figure_.savefig(folder / "power.png")
print("Wrote screening.png and four more pictures to", folder)
