"""Arikan (2011), section 4.6: the profit lost by pricing first, or by assuming the wrong model.

Demand is gamma with mean 500 p^MS and variance 500 p^VS. VS = 0 is the additive model, and
VS = 2 MS the multiplicative. These are the curves of Figures 4.11 and 4.12.
"""

import numpy as np

import nvfast as nv


def problem(ms: float, vs: float | np.ndarray) -> nv.Newsvendor:
    demand = nv.Moments("gamma", nv.Isoelastic(500, -ms), nv.Isoelastic(500, -vs))
    return nv.Newsvendor(demand, cost=1, price_max=20)


sensitivities = np.arange(-3.0, 4.0)
print("percent of profit lost, at VS =" + "".join(f"{vs:7.0f}" for vs in sensitivities))
for ms in (-1.5, -2, -3):
    truth = problem(ms, sensitivities)
    best = truth.solve().objective
    decisions = {
        "price set first": truth.solve(price=truth.riskless_price()),
        "assumed additive": problem(ms, 0).solve(),
        "assumed multiplicative": problem(ms, 2 * ms).solve(),
    }
    for name, decision in decisions.items():
        loss = 100 * (1 - truth.evaluate(decision.price, decision.quantity).objective / best)
        print(f"MS {ms:4} {name:23}" + "".join(f"{abs(value):7.1f}" for value in loss))
