"""Solve inside a Numba function, without the GIL."""

import numba
import numpy as np

from nvfast import embed

solve = embed.function("solve")
ADDITIVE, NORMAL = embed.ADDITIVE, embed.NORMAL


@numba.njit(nogil=True)
def best_prices(costs: np.ndarray) -> np.ndarray:
    """Price the demand 35 - p + Normal(0, 3) at each cost. A failed item gets NaN."""
    prices, result = np.empty_like(costs), np.empty(4)
    for i, cost in enumerate(costs):
        solve(ADDITIVE, 35, 1, NORMAL, 0, 3, cost, 0, 0.001, np.nan, np.nan, result.ctypes.data)
        prices[i] = result[0]
    return prices


if __name__ == "__main__":
    print(best_prices(np.array([8.0, 10.0, 12.0])))
