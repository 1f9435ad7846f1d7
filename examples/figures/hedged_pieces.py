"""Rubio Herrero (2016), section 3.2.1: the hedged price in pieces, as aversion grows."""

import matplotlib.pyplot as plt

import nvfast as nv

demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
_, axes = plt.subplots(1, 3, figsize=(10, 3.3), sharey=True, layout="constrained")
for ax, aversion in zip(axes, [0, 0.004, 0.05], strict=True):
    problem = nv.Newsvendor(demand, cost=10, price_max=21, risk=nv.MeanVariance(aversion))
    nv.plot_hedged_price(problem, ax=ax).set(title=f"aversion {aversion}", ylim=(7, 24))
plt.show()
