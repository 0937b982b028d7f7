"""
With many rows, ask how large the departure is
==============================================

With many rows, even a tiny departure from normality is significant. This example uses
the effect size and an equivalence test to tell small departures from large ones.

The values are the brightness of the pixels of a photograph that comes with
scikit-learn. Pixels are drawn at random and with replacement, which makes the rows
independent. Each column sums more pixels than the last, and so is nearer to normal.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_sample_image

from sknormality import NormalitySelector, zero_bias_distance
from sknormality.plot import DistributionDisplay

pixels = load_sample_image("flower.jpg").mean(axis=2).ravel()
rng = np.random.default_rng(0)
counts = [1, 4, 64, 256]
X = np.column_stack(
    [sum(rng.choice(pixels, 200_000) for _ in range(k)) for k in counts]
)
names = [f"sum of {k}" for k in counts]

print("Significant:", NormalitySelector().fit(X).non_normal_.sum(), "of", len(names))

# %%
# Ignore small departures
# -----------------------
# Every column is significantly non-normal, though the last ones look normal in a
# histogram. ``min_effect`` flags only the columns that are far enough from normal.

selector = NormalitySelector(min_effect=0.1).fit(X)
print(selector.summary(feature_names=names))
DistributionDisplay.from_estimator(selector, X, feature_names=names)

# %%
# Show that a column is near normal
# ---------------------------------
# A large p-value never shows normality, but an equivalence test can show nearness. Its
# null hypothesis is that the zero-bias distance from normality is at least a tolerance.

tolerance = 0.001  # a quarter of the uniform distribution's distance
print(f"{'column':12} {'95% interval':20} equivalence test")
for name, x in zip(names, X.T, strict=True):
    result = zero_bias_distance(x, ties="jitter")
    low, high = result.confidence_interval()
    pvalue = result.equivalence_pvalue(tolerance)
    conclusion = "near normal" if pvalue <= 0.05 else "not shown to be near"
    shown = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
    print(f"{name:12} {low:.5f} to {high:.5f}   {shown}, {conclusion}")

plt.show()
