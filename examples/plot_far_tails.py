"""Reported against true p-values of the Shapiro-Wilk test: ours and SciPy's.

The truth comes from splitting with a seed of its own. It takes a minute or so.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, stats

from sknormality import ShapiroWilkTest

TRUE = 10.0 ** -np.arange(1, 14)


def scipy_pvalue(W, n):
    """SciPy takes no statistic, so give it a sample that has this one."""
    q = stats.norm.ppf((np.arange(n) + 0.5) / n)
    bend = optimize.brentq(lambda s: stats.shapiro(np.exp(s * q))[0] - W, 1e-6, 9)
    return stats.shapiro(np.exp(bend * q)).pvalue


figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
for ax, n in zip(axes, (45, 230), strict=True):
    deep = ShapiroWilkTest(calibration="deep", random_state=1).null_distribution(n)
    W = deep.quantile(TRUE)
    ax.loglog(TRUE, TRUE, color="0.7", lw=1)
    ax.loglog(
        TRUE, ShapiroWilkTest().null_distribution(n).pvalue(W), "o", label="sknormality"
    )
    ax.loglog(TRUE, [scipy_pvalue(w, n) for w in W], "D", ms=5, label="SciPy")
    ax.set(xlabel="True p", title=f"Shapiro-Wilk, n = {n}")
axes[0].set_ylabel("Reported p")
axes[0].legend(frameon=False)
path = Path(sys.argv[1] if sys.argv[1:] else ".") / "far-tails.png"
figure.savefig(path, dpi=110)
print(f"Wrote {path.name}")
