"""The classic workloads as nvfast problems."""

from collections.abc import Callable
from functools import partial
from typing import Any

from workloads import Array, Items

import nvfast as nv

PATHS = ("demand.curve.a", "demand.curve.b", "demand.noise.std", "cost", "risk.aversion")


def additive(items: Items, noise: Any = None, **terms: Any) -> nv.Newsvendor:
    demand = nv.Additive(nv.Linear(items.a, items.b), noise or nv.Normal(0, items.std))
    if "risk" not in terms:
        terms["risk"] = nv.MeanVariance(items.aversion)
    return nv.Newsvendor(demand, cost=items.cost, **terms)


def multiplicative(items: Items, family: Any, **terms: Any) -> nv.Newsvendor:
    demand = nv.Multiplicative(nv.Isoelastic(items.a, items.b), family(1, items.std))
    if "risk" not in terms:
        terms["risk"] = nv.MeanVariance(items.aversion)
    return nv.Newsvendor(demand, cost=items.cost, **terms)


def reusing(solver: nv.Solver, *columns: Array) -> Callable[..., nv.Answer]:
    return partial(solver, *columns, out=solver(*columns), workers=1)


def prepared(
    build: Callable[[Items], nv.Newsvendor], items: Items, **terms: Array
) -> Callable[..., nv.Answer]:
    """A call of the solver that is prepared from the first item, with every column left open."""
    problem = build(Items(*(column[0] for column in items)))
    count = len(PATHS) - (not isinstance(problem.risk, nv.MeanVariance))
    return reusing(problem.prepare(*PATHS[:count], *terms), *items[:count], *terms.values())
