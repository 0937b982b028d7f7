"""
Test a time series
==================

An ordinary normality test assumes independent rows. Neighbouring values of a time
series are alike, so the series holds less evidence than its length suggests. This
example tests the yearly sunspot numbers, which come with statsmodels.
"""

import matplotlib.pyplot as plt
import statsmodels.api as sm

from sknormality import NormalitySelector

sunspots = sm.datasets.sunspots.load_pandas().data
X = sunspots[["SUNACTIVITY"]].set_axis(["sunspots"], axis="columns")

figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.2), width_ratios=[3, 1], sharey=True, layout="constrained"
)
left.plot(sunspots["YEAR"], X["sunspots"], linewidth=1)
left.set(xlabel="Year", ylabel="Sunspot number")
right.hist(X["sunspots"], bins=20, orientation="horizontal")
right.set(xlabel="Number of years")

# %%
# Allow for the autocorrelation
# -----------------------------
# With ``dependence="serial"``, the column is compared with normal series that are as
# autocorrelated as it is. The rows must be in time order, and the series must be
# stationary. The sunspot numbers are skewed by more than such series are.

print(NormalitySelector(dependence="serial").fit(X).summary())

plt.show()
