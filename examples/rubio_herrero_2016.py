"""Rubio Herrero (2016), Table 2.1: the optimum of 35 - p + noise as aversion to variance grows."""

import nvfast as nv

aversions = [0, 1 / 11200, 1 / 5600, 1 / 2800, 1 / 1400]
noises = {"truncated normal": nv.TruncatedNormal(0, 10, -10, 10), "uniform": nv.Uniform(-10, 10)}

for name, noise in noises.items():
    demand = nv.Additive(nv.Linear(35, 1), noise)
    best = nv.Newsvendor(demand, cost=10, price_max=23, risk=nv.MeanVariance(aversions)).solve()
    print(f"{name}\n  aversion   price       z  objective    mean     std")
    columns = best.price, best.stock_factor, best.objective, best.expected_profit, best.profit_std
    for row in zip(aversions, *columns, strict=True):
        print("{:10.6f}{:8.2f}{:8.2f}{:11.2f}{:8.2f}{:8.2f}".format(*row))
