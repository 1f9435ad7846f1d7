"""Grids and root finding for the analysis of one item."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from .._adapters.arrays import Floats
from .._core.codes import Operation
from .._model.queries import Problem
from .._runtime.call import Terms
from .._runtime.engine import run
from ..demand import Additive, LocationScale, Moments, Multiplicative
from ..noise import Gamma, LogNormal, Noise, Normal
from ..risk import MeanVariance


def noise_of(problem: Problem) -> Noise:
    return problem.demand if isinstance(problem.demand, Noise) else problem.demand.noise


def levels(count: int, reach: float) -> Floats:
    """Probabilities at evenly spaced normal scores from -reach to reach."""
    return np.asarray(Normal(0, 1).cdf(np.linspace(-reach, reach, count)))


def price_grid(problem: Problem, count: int) -> Floats:
    """The allowed prices; with no upper limit, up to five times the best one."""
    low, high = problem.price_bounds()
    if np.isfinite(high):
        return np.asarray(np.linspace(low, high, count), np.float64)
    best = problem._run({}).price
    top = 5 * max(low, problem.cost - problem.salvage, best if np.isfinite(best) else 0)
    return np.asarray(np.linspace(low, top, count), np.float64)


def stock_grid(problem: Problem, count: int, reach: float = 5.0) -> Floats:
    """Stock factors across the noise: its support, or its quantiles out to a normal score."""
    demand, probabilities = problem.demand, levels(count // 2, reach)
    if isinstance(demand, Moments) and demand.family != "normal":
        price = float(np.median(price_grid(problem, 3)))
        mean, std = demand.mean(price), np.sqrt(demand.variance(price))
        family = Gamma if demand.family == "gamma" else LogNormal
        points = (family(mean, std).ppf(probabilities) - mean) / std
    else:
        noise = noise_of(problem)
        points = np.append(noise.ppf(probabilities), [e for e in noise.support if np.isfinite(e)])
    return np.unique(np.concatenate([points, np.linspace(points.min(), points.max(), count // 2)]))


def resolution(problem: Problem) -> int:
    """The points of a sweep: fewer where each costs a quadrature or a root."""
    demand, risk = problem.demand, problem.risk
    two_tails = np.any(problem.shortage_penalty) or np.any(problem.backorder_fraction)
    affine = isinstance(demand, Noise | Additive | Multiplicative | LocationScale)
    return 2000 if affine and not (two_tails and risk and type(risk) is not MeanVariance) else 120


def operate(problem: Problem, operation: Operation, outputs: int, **grid: Any) -> list[Any]:
    """Run an operation on a grid of terms, where a point that fails is simply NaN."""
    given = cast(Terms, {term: np.asarray(value, np.float64) for term, value in grid.items()})
    riskless = operation in (Operation.DEMAND_QUANTILE, Operation.ELASTICITIES)
    call = problem._riskless_call(given) if riskless else problem._call(given)
    return run(call, operation, outputs).values


def hedge(problem: Problem, z: Floats) -> list[Any]:
    """The hedged price and the profile."""
    return operate(problem, Operation.HEDGED_PRICE, 2, argument=z)


class Local(NamedTuple):
    """The objective with its gradient and Hessian in price and stock factor."""

    value: Floats
    p: Floats
    z: Floats
    pp: Floats
    pz: Floats
    zz: Floats


def local(problem: Problem, price: Floats, z: Floats) -> Local:
    return Local(*operate(problem, Operation.DERIVATIVES, 6, price=price, argument=z))


def changes(label: Callable[[Floats], Any], grid: Floats) -> tuple[Floats, Floats]:
    """Tight brackets around each point where a label differs between neighbours on a grid."""
    labels = label(grid)
    cells = np.flatnonzero(labels[1:] != labels[:-1])
    low, high = grid[cells], grid[cells + 1]
    for _ in range(40 if len(cells) else 0):
        middle = (low + high) / 2
        same = label(middle) == labels[cells]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low, high
