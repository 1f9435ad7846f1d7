"""Solve inside a Numba function, without the GIL."""

import numba
import numpy as np

import nvfast as nv
from nvfast import embed

solve_one = embed.function("solve_one")


@numba.njit(nogil=True)
def best_prices(solver: int, costs: np.ndarray) -> np.ndarray:
    """For the address of a solver whose one open parameter is the cost. A failed item gets NaN."""
    prices, values, result = np.empty_like(costs), np.empty(1), np.empty(4)
    for i, cost in enumerate(costs):
        values[0] = cost
        solve_one(solver, values.ctypes, result.ctypes)
        prices[i] = result[0]
    return prices


if __name__ == "__main__":
    demand = nv.Multiplicative(nv.SemiLog(900, 0.2), nv.Gamma(1, 0.3))
    solver = nv.Newsvendor(demand, cost=10, risk=nv.CVaR(0.3)).prepare("cost")
    print(best_prices(solver.address, np.array([8.0, 10.0, 12.0])))
