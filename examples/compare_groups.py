"""
Choose between an ANOVA and a rank test
=======================================

Can an ANOVA compare the malic acid of three kinds of wine? This example goes from that
question to a plot of each group, a comparison of the groups and a paragraph for a
paper.
"""

# %%
# Test within the groups
# ----------------------
# An ANOVA assumes normality within each group, so set ``by_class=True`` and pass the
# groups as ``y``.

import textwrap

import matplotlib.pyplot as plt
from scipy import stats
from sklearn.datasets import load_wine

from sknormality import NormalitySelector
from sknormality.plot import DistributionDisplay

wine = load_wine(as_frame=True)
X = wine.data[["malic_acid"]]
cultivar = wine.target.map({0: "A", 1: "B", 2: "C"})

selector = NormalitySelector(by_class=True).fit(X, cultivar)
print(selector.summary())

# %%
# The histograms show the long right tails of cultivars A and B.

DistributionDisplay.from_estimator(selector, X, cultivar)

# %%
# Compare the groups
# ------------------
# Two groups are skewed, yet their means can be compared. Alexander and Govern's test is
# a close relative of Welch's ANOVA, and every supported version of SciPy has it. If
# your question is about ranks and not means, use the Kruskal-Wallis test. Choose one of
# them before you see their p-values.

groups = [values for _, values in X["malic_acid"].groupby(cultivar)]
print(f"Means (Alexander-Govern): p = {stats.alexandergovern(*groups).pvalue:.1g}")
print(f"Ranks (Kruskal-Wallis):   p = {stats.kruskal(*groups).pvalue:.1g}")

# %%
# Write it up
# -----------
# ``write_up`` describes the check of normality in words that suit a paper.

print(textwrap.fill(selector.write_up("malic_acid"), 88))

plt.show()
