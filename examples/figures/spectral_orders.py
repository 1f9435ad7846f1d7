"""Fichtinger (2011), Figures 3.2 and 3.10: the order under a power spectrum."""

import matplotlib.pyplot as plt
import numpy as np

import nvfast as nv

k, penalties = np.geomspace(0.02, 2, 60), [0, 5, 30]
risk = nv.PowerSpectrum(k[:, None])
problem = nv.Newsvendor(
    nv.Weibull(2, 100), cost=6, salvage=3, shortage_penalty=penalties, risk=risk
)
_, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.semilogx(k, problem.solve(price=10).quantity, label=[f"penalty {s}" for s in penalties])
ax.set(xlabel="k: averse below 1, seeking above", ylabel="best order")
ax.legend()
plt.show()
