"""Solve inside a Cython loop, without the GIL. Build with: cythonize -i with_cython.pyx"""

from libc.math cimport NAN

from nvfast cimport embed


def best_prices(const double[::1] costs, double[::1] prices):
    """Price the demand 35 - p + Normal(0, 3) at each cost. A failed item gets NaN."""
    cdef embed.Result result
    cdef Py_ssize_t i
    with nogil:
        for i in range(costs.shape[0]):
            embed.solve(
                embed.ADDITIVE, 35, 1, embed.NORMAL, 0, 3, costs[i], 0, 0.001, NAN, NAN, &result
            )
            prices[i] = result.price


def expected_shortage(double order):
    return embed.loss(embed.GAMMA, 100, 30, order)
