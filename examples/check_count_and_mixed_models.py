"""Check a count model and a mixed model, on data that comes with statsmodels."""

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

from sknormality import check_residuals

print("Visits to a doctor in the RAND Health Insurance Experiment")
people = sm.datasets.randhie.load_pandas().data.sample(1000, random_state=0)
for model in (smf.poisson, smf.negativebinomial):
    result = model("mdvis ~ lncoins + physlm + disea", people).fit(disp=0)
    print(check_residuals(result).summary(), end="\n\n")

print("Investment of eleven firms in twenty years, with an intercept for each firm")
firms = sm.datasets.grunfeld.load_pandas().data
firms[["invest", "value"]] = np.log(firms[["invest", "value"]])
result = smf.mixedlm("invest ~ value + year", firms, groups="firm").fit()
for effects in ("fixed", "random"):
    print(check_residuals(result, effects=effects).summary(), end="\n\n")
