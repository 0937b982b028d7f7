"""
Fix a regression with a fan in its residuals
============================================

This example takes a regression from a failed check to a model that passes. The model
predicts the colour intensity of 178 wines from their alcohol and hue.
"""

# %%
# Check the model
# ---------------
# Fit the model as usual, and pass it to ``check_residuals`` with its data.

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_wine
from sklearn.linear_model import LinearRegression

from sknormality import check_residuals
from sknormality.plot import ResidualDisplay

wine = load_wine(as_frame=True).data
X, y = wine[["alcohol", "hue"]], wine["color_intensity"]

check = check_residuals(LinearRegression().fit(X, y), X, y)
print(check.summary())

# %%
# The residuals fan out to the right, which is heteroscedasticity. Their mean also
# bends.

ResidualDisplay.from_estimator(check)

# %%
# Follow the advice
# -----------------
# The summary names log(y), so fit the model to that and check it again.

check = check_residuals(LinearRegression().fit(X, np.log(y)), X, np.log(y))
print(check.summary())
ResidualDisplay.from_estimator(check)

plt.show()
