"""The record of a sufficient condition, and the facts about an item that the conditions test."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from .._core.codes import Fact, Operation
from .._model.queries import Problem
from ..curves import Isoelastic, Linear
from ..demand import Additive, Moments, Multiplicative
from ..risk import MeanVariance
from ._grids import hedge, levels, noise_of, operate, price_grid, stock_grid

#: A margin this close to zero counts as zero. It is the accuracy of the elasticities.
SLACK = 1e-7


@dataclass(frozen=True)
class Condition:
    """A published sufficient condition, such as for a single optimum, tested on one problem.

    One that fails means "not shown", never "several optima".

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> condition = problem.diagnose().increasing_failure_rate
    >>> condition.holds, condition.basis
    (True, 'proved')
    """

    source: str
    statement: str
    conclusion: str
    #: None where the problem is outside the result's assumptions.
    holds: bool | None = None
    #: "proved" from the parameters, checked on a "grid", or the assumption that is not met.
    basis: str = ""
    #: The least slack in the inequality, and the point where it is least.
    margin: float = float("nan")
    where: dict[str, float] = field(default_factory=dict)

    @property
    def applies(self) -> bool:
        """Whether the problem meets the result's assumptions."""
        return self.holds is not None

    def __str__(self) -> str:
        name = f"{self.source}: {self.statement}" if self.source else self.statement
        if not self.applies:
            return f"{name}: does not apply ({self.basis})"
        how = "proved" if self.basis == "proved" else "checked on a grid"
        if self.where:
            point = ", ".join(f"{key} {value:.4g}" for key, value in self.where.items())
            how += f"; margin {self.margin:.3g} at {point}"
        if not self.holds:
            return f"{name}: not shown ({how})"
        return f"{name}: holds ({how})" + (f", so {self.conclusion}" if self.conclusion else "")


def on_grid(source: str, statement: str, conclusion: str, margin: Any, **points: Any) -> Condition:
    """The condition that a margin is nowhere negative. NaN marks points outside the model."""
    if np.isnan(margin).all():
        return Condition(source, statement, conclusion, None, "it is not defined for this demand")
    least = np.nanargmin(margin)
    where = {k: float(np.broadcast_to(v, margin.shape).flat[least]) for k, v in points.items()}
    slack = float(margin.flat[least])
    return Condition(source, statement, conclusion, slack >= -SLACK, "grid", slack, where)


def theorems(rows: Iterable[tuple[str, str, str, Any, str, Any]], z: Floats) -> Iterator[Condition]:
    """Rows of source, statement, conclusion, whether it applies, what it needs, and its margin."""
    for source, statement, conclusion, applies, need, margin in rows:
        if applies:
            yield on_grid(source, statement, conclusion, margin, stock_factor=z)
        else:
            yield Condition(source, statement, conclusion, None, f"it needs {need}")


def rise(values: Any, axis: int = 0) -> Floats:
    """The relative step from each value to the next; NaN for the last."""
    following = np.roll(values, -1, axis)
    steps: Floats = (following - values) / (abs(values) + abs(following) + 1e-300)
    np.moveaxis(steps, axis, 0)[-1] = np.nan
    return steps


class Facts:
    """What the conditions need to know about one unconstrained item."""

    def __init__(self, problem: Problem) -> None:
        demand, risk = problem.demand, problem.risk
        self.problem, self.noise = problem, noise_of(problem)
        self.curve: Any = getattr(demand, "curve", None)
        self.linear = type(demand) is Additive and type(self.curve) is Linear and self.curve.b > 0
        self.isoelastic = type(demand) is Multiplicative and type(self.curve) is Isoelastic
        self.spectral = risk is not None and not isinstance(risk, MeanVariance)
        self.aversion = risk.aversion if isinstance(risk, MeanVariance) else 0.0
        self.neutral = self.aversion == 0 and not self.spectral
        self.no_penalty = problem.shortage_penalty == 0 and problem.backorder_fraction == 0
        self.plain = self.no_penalty and problem.salvage == 0
        self.continuous = not self.noise._facts & Fact.HAS_ATOMS

    @cached_property
    def z(self) -> Floats:
        """Stock factors inside the support."""
        grid = stock_grid(self.problem, 2000)
        return np.asarray(grid[(grid > self.noise.support[0]) & (grid < self.noise.support[1])])

    @cached_property
    def prices(self) -> Floats:
        return price_grid(self.problem, 61)

    @cached_property
    def hedged(self) -> Floats:
        return np.asarray(hedge(self.problem, self.z)[0])

    def demand_at(self, price: Any, probability: Any) -> Floats:
        grid = {"price": price, "argument": probability}
        return np.asarray(operate(self.problem, Operation.DEMAND_QUANTILE, 1, **grid)[0])

    @cached_property
    def orders(self) -> Floats:
        """Positive orders across the demand at each price, one row a price."""
        orders = self.demand_at(self.prices[:, None], levels(61, 4.0))
        even = np.linspace(orders[:, 0], orders[:, -1], 42, axis=1)[:, 1:-1]  # covers any gap
        orders = np.sort(np.hstack([orders, even]))
        return np.where(orders > 0, orders, np.nan)

    def elasticities(self, price: Any, quantity: Any) -> list[Floats]:
        """The LSR elasticity, and the price and quantity elasticities of sales."""
        return operate(self.problem, Operation.ELASTICITIES, 3, price=price, quantity=quantity)

    def failure_rate(self, *, generalised: bool) -> Condition:
        """Whether h(z), or z h(z) for z > 0, never falls."""
        statement = f"increasing {'generalised ' if generalised else ''}failure rate"
        noise, demand = self.noise, self.problem.demand
        if isinstance(demand, Moments) and demand.family != "normal":
            return Condition("", statement, "", None, "the shape of the noise changes with price")
        if not self.continuous:
            return Condition("", statement, "", None, "the noise has atoms")
        if noise._facts & (Fact.RISING_ELASTICITY if generalised else Fact.RISING_HAZARD):
            return Condition("", statement, "", True, "proved")
        if noise._facts & Fact.FALLING_HAZARD and not generalised:
            return Condition("", statement, "", False, "proved")
        z = self.z[self.z > 0] if generalised else self.z
        z = z[np.append(True, np.diff(z) > 1e-4 * np.ptp(self.z))[: len(z)]]
        margin = rise(noise.hazard(z) * (z if generalised else 1)) if len(z) else np.array([np.nan])
        return on_grid("", statement, "", margin, stock_factor=z if len(z) else np.nan)
