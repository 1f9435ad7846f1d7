"""Arikan (2011), Figure 4.11: the profit lost by setting the price before the order."""

import matplotlib.pyplot as plt
import numpy as np

import nvfast as nv

variance_elasticity = np.linspace(-3, 3, 31)
_, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
for b in (1.5, 2, 3):
    demand = nv.Moments("gamma", nv.Isoelastic(500, b), nv.Isoelastic(500, -variance_elasticity))
    problem = nv.Newsvendor(demand, cost=1, price_max=20)
    share = problem.solve(price=problem.riskless_price()).objective / problem.solve().objective
    ax.plot(variance_elasticity, 100 * (1 - share), label=f"elasticity of the mean −{b}")
ax.set(xlabel="elasticity of the variance", ylabel="profit lost, percent")
ax.legend()
plt.show()
