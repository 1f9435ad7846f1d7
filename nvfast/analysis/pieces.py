"""The pieces of the hedged price."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .._model.queries import Problem
from ..demand import Moments
from ._grids import changes, hedge, noise_of, resolution, stock_grid


class Piece(NamedTuple):
    """An interval of stock factors, and where the hedged price lies on it."""

    low: float
    high: float
    kind: Literal["interior", "price_min", "price_max"]


def hedged_pieces(problem: Problem) -> list[Piece]:
    """The pieces across the noise's support, from a grid and bisection."""
    bounds = problem.price_bounds()
    kinds: tuple[Any, ...] = ("interior", "price_min", "price_max")

    def side(z: Floats) -> Any:
        price = hedge(problem, z)[0]
        return np.select([price == bounds[0], price == bounds[1], np.isnan(price)], [1, 2, 3], 0)

    grid = stock_grid(problem, resolution(problem), 7.0)
    if np.isnan(problem.hedged_price(grid[len(grid) // 2])):  # it has warned of the reason
        return []
    before, after = changes(side, grid)
    low, high = (
        (-np.inf, np.inf) if isinstance(problem.demand, Moments) else noise_of(problem).support
    )
    edges = [float(low), *((before + after) / 2).tolist(), float(high)]
    sides = side(np.append(grid[0], after))
    slivers = np.diff(edges) <= 1e-9 * (grid[-1] - grid[0]) if len(sides) > 1 else [False]
    pieces: list[Piece] = []
    for start, end, number, sliver in zip(edges, edges[1:], sides, slivers, strict=False):
        if number == 3:
            continue
        if pieces and (sliver or pieces[-1].kind == kinds[number]):
            pieces[-1] = pieces[-1]._replace(high=end)
        elif not sliver:
            pieces.append(Piece(start if pieces or sides[0] == 3 else edges[0], end, kinds[number]))
    return pieces
