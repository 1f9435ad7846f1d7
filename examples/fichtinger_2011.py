"""Fichtinger (2011), Figures 3.2 and 3.10: the order under a power spectrum.

Without a shortage penalty the order rises with k. With one, a very averse seller also fears high
demand, and orders more again.
"""

import nvfast as nv

powers = [0.02, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2]
penalties = [0, 5, 30]
problem = nv.Newsvendor(
    nv.Weibull(shape=2, scale=100),
    cost=6,
    salvage=3,
    shortage_penalty=penalties,
    risk=nv.PowerSpectrum([[k] for k in powers]),
)
print("     k" + "".join(f"  penalty {s:2}" for s in penalties))
for k, orders in zip(powers, problem.solve(price=10).quantity, strict=True):
    print(f"{k:6}" + "".join(f"{order:12.2f}" for order in orders))
