"""
Test laboratory values with non-detects
=======================================

A laboratory reports a concentration under its detection limit as text, such as "<5".
Such values are left-censored. This example asks whether the concentrations behind them
are normal or lognormal.

The values are manganese in ground water, in parts per billion. They are from Example
15-1 of the US EPA's "Statistical Analysis of Groundwater Monitoring Data at RCRA
Facilities: Unified Guidance".
"""

# %%
# Read each non-detect as its limit
# ---------------------------------
# A column can have one lower limit. These data have two, so every value under the
# higher limit is raised to it.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sknormality import NormalitySelector
from sknormality.plot import QQDisplay

reported = (
    "<5 12.1 16.9 21.6 <2 <5 7.7 53.6 9.5 45.9 <5 5.3 12.6 106.3 34.5 6.3 11.9 10 <2 "
    "77.2 17.9 22.7 3.3 8.4 <2"
)
text = pd.Series(reported.split())
values = pd.to_numeric(text.replace("<", "", regex=True))
detection_limit = values[text.astype(str).str.startswith("<")].max()
manganese = values.clip(lower=detection_limit)

# %%
# Test the distribution behind the limit
# --------------------------------------
# With ``censoring="left"``, the values at a column's minimum are taken to lie at or
# below it.

X = pd.DataFrame({"manganese": manganese, "log(manganese)": np.log(manganese)})
print(NormalitySelector(censoring="left").fit(X).summary())

# %%
# The Q-Q plots show the detected values. The concentrations follow a curve, while their
# logarithms lie near a line. So the data are consistent with a lognormal distribution.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for ax, name in zip(axes, X.columns, strict=True):
    QQDisplay.from_sample(X[name], censoring="left", name=name, ax=ax)

plt.show()
