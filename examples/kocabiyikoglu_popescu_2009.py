"""Kocabıyıkoğlu and Popescu, Table 3: the lost-sales-rate elasticity at the best order."""

import numpy as np

import nvfast as nv

a, b, c = 30.0, 2.0, 2.0
p = np.array([3.0, 6.0, 9.0])
uniform, exponential = nv.Uniform(0, 1), nv.Exponential(1)
table = {
    "additive uniform": (nv.Additive(nv.Linear(a, b), uniform), b * p**2 / c),
    "additive exponential": (nv.Additive(nv.Linear(a, b), exponential), b * p),
    "isoelastic uniform": (nv.Multiplicative(nv.Isoelastic(a, b), uniform), b * (p - c) / c),
    "isoelastic exponential": (
        nv.Multiplicative(nv.Isoelastic(a, b), exponential),
        b * np.log(p / c),
    ),
}
for name, (demand, formula) in table.items():
    problem = nv.Newsvendor(demand, cost=c)
    computed = problem.lsr_elasticity(p, problem.solve(price=p).quantity)
    np.testing.assert_allclose(computed, formula)
    print(f"{name:24} computed {computed.round(4)}  table {formula.round(4)}")
