"""Pando et al. (2024), Example 1 and its sensitivity table: pricing with partial backordering."""

import nvfast as nv

problem = nv.Newsvendor(
    nv.Multiplicative(nv.Isoelastic(a=8000 * 18**3, b=3), nv.Normal(1, 0.25)),
    cost=30,
    salvage=-5,
    shortage_penalty=4,
    backorder_fraction=0.7,
    backorder_premium=8,
)
best = problem.solve()
print(f"price {best.price:.2f}, quantity {best.quantity:.2f}, profit {best.expected_profit:.2f}")
print("the optimal price lies between {:.2f} and {:.2f}".format(*problem.diagnose().price_bracket))
print(problem.sensitivity(parameters=["cost", "salvage", "backorder_premium", "demand.noise.std"]))
