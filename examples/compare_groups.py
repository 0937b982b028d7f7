"""Can an ANOVA compare the malic acid of three kinds of wine?

This goes from that question to a plot of each group, a test of the means and a
paragraph for a paper. The plot is written as groups.png, or to a given path.
"""

import sys
import textwrap

from scipy import stats
from sklearn.datasets import load_wine

from sknormality import NormalitySelector
from sknormality.plot import DistributionDisplay

wine = load_wine(as_frame=True)
X = wine.data[["malic_acid"]]
cultivar = wine.target.map({0: "A", 1: "B", 2: "C"})

# An ANOVA assumes normality within each group, so the groups are passed as y.
selector = NormalitySelector(by_class=True).fit(X, cultivar)
print(selector.summary(), end="\n\n")

path = sys.argv[1] if sys.argv[1:] else "groups.png"
DistributionDisplay.from_estimator(selector, X, cultivar).figure_.savefig(path)
print(f"Wrote {path}", end="\n\n")

# Two groups are skewed, yet the means can be compared. Alexander and Govern's test is
# a close relative of Welch's ANOVA that every supported SciPy has.
if selector.results_["verdict_mean"][0] == "safe":
    groups = [values for _, values in X["malic_acid"].groupby(cultivar)]
    pvalue = stats.alexandergovern(*groups).pvalue
    print(f"The test of equal means gives p = {pvalue:.1g}.", end="\n\n")

print(textwrap.fill(selector.write_up("malic_acid"), 88))
