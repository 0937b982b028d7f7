"""With many rows everything is significant, so ask how large the departure is.

The values are real: the brightness of the 273,280 pixels of a photograph that ships
with scikit-learn. Pixels are drawn at random and with replacement, which makes the
rows independent. Each column sums more of them, and so comes nearer to normal.
"""

import numpy as np
from sklearn.datasets import load_sample_image

from sknormality import NormalitySelector, zero_bias_distance

pixels = load_sample_image("flower.jpg").mean(axis=2).ravel()
rng = np.random.default_rng(0)
counts = [1, 4, 16, 64, 256]
X = np.column_stack(
    [sum(rng.choice(pixels, 200_000) for _ in range(k)) for k in counts]
)
names = [f"sum of {k} pixels" for k in counts]

print("Significant:", NormalitySelector().fit(X).non_normal_.sum(), "of", len(names))
print(NormalitySelector(min_effect=0.1).fit(X).summary(feature_names=names))

# A large p-value never shows normality. An equivalence test can show nearness.
tolerance = 0.001  # a quarter of the uniform distribution's distance
print(f"\nZero-bias distance, and the p-value against 'at least {tolerance}'")
for name, x in zip(names, X.T, strict=True):
    result = zero_bias_distance(x, ties="jitter")
    low, high = result.confidence_interval()
    pvalue = result.equivalence_pvalue(tolerance)
    verdict = "near normal" if pvalue <= 0.05 else "not shown to be near"
    print(f"  {name:18} {low:.5f} to {high:.5f}   p = {pvalue:<8.2g} {verdict}")
