"""Solve inside a Cython loop, without the GIL. Build with: cythonize -i with_cython.pyx"""

from nvfast cimport embed


def best_prices(prepared, const double[::1] costs, double[::1] prices):
    """Item by item, for a solver whose one open parameter is the cost. A failed item gets NaN."""
    cdef const embed.Solver* solver = embed.unwrap(prepared)
    cdef embed.Result result
    cdef Py_ssize_t i
    with nogil:
        for i in range(costs.shape[0]):
            embed.solve_one(solver, &costs[i], &result)
            prices[i] = result.price


def best_prices_at_once(
    prepared, const double[:] costs, double[::1] prices, unsigned char[::1] status
):
    """The same, several times faster. Returns the number of failed items."""
    cdef embed.Column column = embed.Column(&costs[0], costs.strides[0], 0)
    return embed.solve_many(
        embed.unwrap(prepared), costs.shape[0], &column, &prices[0], NULL, NULL, &status[0]
    )


def expected_shortage(double order):
    return embed.loss(embed.GAMMA, 100, 30, order)
