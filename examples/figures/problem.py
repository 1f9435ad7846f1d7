"""The problem: demand of 35 - p, give or take 10, at a cost of 10."""

import matplotlib.pyplot as plt
import numpy as np

import nvfast as nv

problem = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10)), cost=10)
best = problem.solve()
prices = np.linspace(12, 25, 27)
low, middle, high = problem.demand_quantile(prices, [[0], [0.5], [1]])
at_each = problem.solve(price=prices)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
left.fill_between(prices, low, high, alpha=0.2, label="possible demand")
left.plot(prices, middle, label="mean demand")
left.plot(prices, at_each.quantity, "--", label="best order at that price")
left.plot(best.price, best.quantity, "ko", label="best price and order")
left.set(xlabel="price", ylabel="units", title="Demand falls with price, and is uncertain")
left.legend(frameon=False, loc="lower left", fontsize=9)

right.plot(prices, (prices - 10) * middle, label="if demand were known")
right.plot(prices, at_each.expected_profit, "--", label="with the best order")
right.plot(best.price, best.expected_profit, "ko")
right.set(xlabel="price", ylabel="expected profit", title="Uncertainty moves the best price")
right.legend(frameon=False, loc="lower right", fontsize=9)
plt.show()
