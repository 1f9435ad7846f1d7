"""What a user sees of each object at a prompt."""

import dask.array as da
import numpy as np

import nvfast as nv

from shops import COLUMNS, WEEKS, shop

PROBLEM = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10)), cost=10)


def test_a_solution_shows_its_decision():
    assert repr(PROBLEM.solve(price=20)).startswith("Solution(price=20, quantity=15, ")


def test_a_prepared_solver_shows_how_to_make_it_again():
    again = eval(repr(PROBLEM.prepare("cost")), vars(nv))
    assert again(8.0) == PROBLEM.prepare("cost")(8.0)


def test_a_fit_shows_its_size():
    fit = nv.fit(shop(np.random.default_rng(0), WEEKS[:30], 2), **COLUMNS, model="additive")
    assert repr(fit) == "Fit(2 items, 60 periods, model='additive')"
    assert fit.model.tolist() == ["additive"] * 2


def test_a_lazy_solution_shows_its_blocks_and_gives_lazy_columns():
    cost = np.linspace(5, 15, 8)
    lazy = PROBLEM.replace(cost=da.from_array(cost, chunks=4)).solve()
    assert repr(lazy) == "LazySolution(shape=(8,), blocks=2)"
    np.testing.assert_array_equal(lazy.to_dict()["price"], PROBLEM.replace(cost=cost).solve().price)
