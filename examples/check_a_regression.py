"""Take a regression from a failed check, through its plot, to a model that passes.

It predicts the colour intensity of 178 wines from their alcohol and hue, and writes
two pictures to the current folder. It needs the plot extra.
"""

import numpy as np
from sklearn.datasets import load_wine
from sklearn.linear_model import LinearRegression

from sknormality import check_residuals
from sknormality.plot import ResidualDisplay

wine = load_wine(as_frame=True).data
X, y = wine[["alcohol", "hue"]], wine["color_intensity"]

print("A straight-line model of the colour intensity\n")
check = check_residuals(LinearRegression().fit(X, y), X, y)
print(check.summary())

# The residuals fan out to the right, and their mean bends.
ResidualDisplay.from_estimator(check).figure_.savefig("residuals_before.png")

# The advice names log(y), so fit that and check again.
print("\n\nThe same model of its logarithm\n")
check = check_residuals(LinearRegression().fit(X, np.log(y)), X, np.log(y))
print(check.summary())
ResidualDisplay.from_estimator(check).figure_.savefig("residuals_after.png")

print("\nWrote residuals_before.png and residuals_after.png")
