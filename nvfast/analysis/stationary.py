"""The stationary points of one item's objective."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from .._adapters.arrays import Floats
from .._model.queries import Problem
from ._grids import changes, hedge, local, price_grid, resolution, stock_grid

P = TypeVar("P", bound=Problem)
CONSTRAINTS = (
    "prices",
    "pack_size",
    "quantity_min",
    "quantity_max",
    "min_service_level",
    "min_fill_rate",
    "max_profit_std",
    "on_hand",
    "min_order",
    "order_cost",
)


class StationaryPoint(NamedTuple):
    """A point where no small change of the decision changes the objective to first order.

    On a price bound (`at_bound`) only the stock factor is free.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> (point,) = problem.diagnose().stationary_points
    >>> round(point.price, 2), point.kind, point.at_bound
    (21.41, 'maximum', False)
    """

    price: float
    stock_factor: float
    objective: float
    kind: Literal["maximum", "saddle"]
    at_bound: bool


def unconstrained(problem: P) -> P:
    """The problem with only its price bounds, which a ladder supplies if nothing else does.

    It starts without stock.
    """
    arguments = {k: v for k, v in problem._arguments().items() if k not in CONSTRAINTS}
    if problem.prices is not None and problem.price_max is None:
        arguments["price_max"] = np.nanmax(problem.prices)
    return type(problem)(**arguments)


def best_stock(problem: Problem, price: Floats) -> Floats:
    return np.asarray(problem._run({"price": price}).stock_factor)


def stationary_points(problem: Problem) -> list[StationaryPoint]:
    """The stationary points that are best in at least one decision, by ascending stock factor.

    One sweep follows the hedged price over a grid of stock factors, and another the best order
    over prices. Where the slope along a sweep turns from up to down there is a maximum. Where it
    turns up smoothly there is a saddle; where it jumps up, only a crossing of two branches.
    """
    bounds = problem.price_bounds()
    found: list[StationaryPoint] = []

    def sweep(grid: Floats, point: Any, slope: str, kinds: tuple[str, ...]) -> None:
        def slopes(x: Floats) -> Floats:
            return np.asarray(getattr(local(problem, *point(x)), slope))

        along = slopes(grid)
        grid = grid[np.isfinite(along)]
        low, high = changes(lambda x: slopes(x) > 0, grid)
        if not len(low):
            return
        price, z = point(high)
        before, after = slopes(low), slopes(high)
        smooth = abs(after - before) <= 1e-6 * np.nanmedian(abs(along))
        known = [other.price for other in found]
        for i, value in enumerate(local(problem, price, z).value):
            kind: Any = "maximum" if before[i] > 0 else "saddle" if smooth[i] else None
            repeated = np.isclose(known, price[i], rtol=1e-5).any()
            if kind in kinds and not repeated and (kind == "maximum" or z[i] > lowest):
                at = float(price[i])
                found.append(StationaryPoint(at, float(z[i]), float(value), kind, at in bounds))

    stocks = stock_grid(problem, resolution(problem))
    step = 1e-3 * (np.ptp(stocks) or abs(stocks[0]) or 1)  # to see the slope around the end atoms
    lowest = stocks[0] + 1e-3 * step  # below this a zero slope only means that nothing is at stake
    stocks = np.concatenate([[stocks[0] - step], stocks, [stocks[-1] + step]])
    sweep(stocks, lambda z: (hedge(problem, z)[0], z), "z", ("maximum", "saddle"))
    sweep(price_grid(problem, 200), lambda p: (p, best_stock(problem, p)), "p", ("saddle",))
    return sorted(found, key=lambda point: point.stock_factor)
