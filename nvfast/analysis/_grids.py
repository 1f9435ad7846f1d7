"""Grids and root finding for the analysis of one item."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core import codes
from .._engine import run
from .._parts import Floats
from ..demand import Additive, LocationScale, Moments, Multiplicative
from ..noise import Gamma, LogNormal, Noise, Normal
from ..problem import Newsvendor
from ..risk import MeanVariance


def noise_of(problem: Newsvendor) -> Noise:
    return problem.demand if isinstance(problem.demand, Noise) else problem.demand.noise


def levels(count: int, reach: float) -> Floats:
    """Probabilities at evenly spaced normal scores from -reach to reach."""
    return np.asarray(Normal(0, 1).cdf(np.linspace(-reach, reach, count)))


def price_grid(problem: Newsvendor, count: int) -> Floats:
    """The allowed prices; with no upper limit, up to five times the best one."""
    low, high = problem.price_bounds()
    if np.isfinite(high):
        return np.asarray(np.linspace(low, high, count), np.float64)
    best = problem._run({}, "auto", None).price
    top = 5 * max(low, problem.cost - problem.salvage, best if np.isfinite(best) else 0)
    return np.asarray(np.linspace(low, top, count), np.float64)


def stock_grid(problem: Newsvendor, count: int, reach: float = 5.0) -> Floats:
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


def resolution(problem: Newsvendor) -> int:
    """The points of a sweep: fewer where each costs a quadrature or a root."""
    demand, risk = problem.demand, problem.risk
    two_tails = np.any(problem.shortage_penalty) or np.any(problem.backorder_fraction)
    affine = isinstance(demand, Noise | Additive | Multiplicative | LocationScale)
    return 2000 if affine and not (two_tails and risk and type(risk) is not MeanVariance) else 120


def operate(problem: Newsvendor, operation: int, outputs: int, given: dict[int, Any]) -> list[Any]:
    """Run an operation on a grid, where a point that fails is simply NaN."""
    given = {term: np.asarray(value, np.float64) for term, value in given.items()}
    return run(problem._model(given), operation, 0, outputs).values


def hedge(problem: Newsvendor, z: Floats) -> list[Any]:
    """The hedged price and the profile."""
    return operate(problem, codes.HEDGED_PRICE, 2, {codes.ARGUMENT: z})


class Local(NamedTuple):
    """The objective with its gradient and Hessian in price and stock factor."""

    value: Floats
    p: Floats
    z: Floats
    pp: Floats
    pz: Floats
    zz: Floats


def local(problem: Newsvendor, price: Floats, z: Floats) -> Local:
    return Local(*operate(problem, codes.DERIVATIVES, 6, {codes.PRICE: price, codes.ARGUMENT: z}))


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
