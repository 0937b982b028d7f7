"""Check a plugin's test, then use it by name.

Install the plugin first: pip install ./examples/plugin
"""

from sklearn.datasets import load_wine

from sknormality import NormalitySelector
from sknormality.testing import check_normality_test

check_normality_test("geary")

wine = load_wine()
selector = NormalitySelector("geary").fit(wine.data)
print(selector.summary(feature_names=wine.feature_names))
