"""How the solution responds to the attitude to risk, and to each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._adapters.arrays import Floats, to_floats
from .._model.queries import Problem
from .._model.statement import decisions
from .._parts.tree import build, flatten
from ..risk import MeanVariance, Risk
from ..solution import Solution

#: Parameters that stop making sense when scaled.
UNSCALED = ("weights", "masses", "breaks", "table")


@dataclass(frozen=True)
class Frontier:
    """Solutions over a range of attitudes to risk, from `Newsvendor.frontier`.

    The attitudes run along the first axis.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> frontier = problem.frontier([0, 0.001, 0.01])
    >>> frontier.expected_profit.round(1), frontier.profit_std.round(1)
    (array([101.8, 101. ,  89.6]), array([74.5, 63.1, 28.7]))
    >>> frontier.to_dict()["aversion"]
    array([0.   , 0.001, 0.01 ])
    """

    risk: Risk
    solution: Solution

    @property
    def expected_profit(self) -> Floats:
        """The return at each attitude."""
        return np.asarray(self.solution.expected_profit)

    @property
    def profit_std(self) -> Floats:
        """The risk at each attitude."""
        return np.asarray(self.solution.profit_std)

    def to_dict(self) -> dict[str, Any]:
        """The measure's parameters and the solution's fields, for a data frame."""
        shape = np.shape(self.solution.price)
        leaves = flatten(self.risk)[1].items()
        columns = {k: np.broadcast_to(v, shape).ravel() for k, (v, table) in leaves if not table}
        return {**columns, **self.solution.to_dict()}


def frontier(problem: Problem, risk: Any, price: Any, quantity: Any) -> Frontier:
    """Solve for every attitude in one batch."""
    neutral = problem.replace(risk=None)
    if risk is None:
        # An aversion of 1 / std takes one standard deviation off the mean.
        # A limit on the order can leave the best order without risk, so the scale comes from the
        # deviation without that limit where it is larger.
        given = decisions(price, quantity)
        uncapped = neutral.replace(quantity_max=None, max_profit_std=None)
        std = np.fmax(neutral._run(given).profit_std, uncapped._run(given).profit_std)
        strengths = np.append(0, np.geomspace(0.02, 20, 24))
        measure: Risk = MeanVariance(np.multiply.outer(strengths, 1 / np.where(std > 0, std, 1)))
    else:
        measure = risk if isinstance(risk, Risk) else MeanVariance(risk)
        if len(measure._shape) != 1:
            raise ValueError(f"frontier: risk must be a list of attitudes, got {risk!r}")
        axes = len(np.broadcast_shapes(neutral.shape, np.shape(price), np.shape(quantity)))
        recipe, leaves = flatten(measure)
        leading = {
            path: np.expand_dims(v, tuple(range(1, 1 + axes))) if np.ndim(v) > table else v
            for path, (v, table) in leaves.items()
        }
        measure = build(recipe, leading)
    return Frontier(measure, neutral.replace(risk=measure).solve(price=price, quantity=quantity))


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """Percent changes of the solution, with axes (parameter, change, ...the batch).

    Profit is expected profit. A change that makes the problem invalid gives NaN.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> table = problem.sensitivity([-10, 10], ["cost", "demand.curve.a"])
    >>> table.price.round(1)
    array([[-1.5,  1.4],
           [-9.3,  9. ]])
    >>> table.to_dict()["parameter"].tolist()
    ['cost', 'cost', 'demand.curve.a', 'demand.curve.a']
    """

    parameters: tuple[str, ...]
    changes: Floats
    price: Floats
    quantity: Floats
    profit: Floats

    def to_dict(self) -> dict[str, Any]:
        """One row for each parameter, change and item, for a data frame."""
        rows = np.indices(self.price.shape).reshape(self.price.ndim, -1)
        labels = {"parameter": np.array(self.parameters)[rows[0]], "change": self.changes[rows[1]]}
        return labels | {k: getattr(self, k).ravel() for k in ("price", "quantity", "profit")}

    def __repr__(self) -> str:
        if self.price.ndim > 2:
            return f"Sensitivity(parameters={self.parameters}, shape={self.price.shape})"
        width = max(map(len, self.parameters), default=0) + 10
        lines = [" " * width + "".join(f"{change:+9g}%" for change in self.changes)]
        for i, name in enumerate(self.parameters):
            for field in ("price", "quantity", "profit"):
                label = f"{name if field == 'price' else '':{width - 9}}{field:9}"
                lines.append(label + "".join(f"{v:+10.2f}" for v in getattr(self, field)[i]))
        return "\n".join(lines)


def sensitivity(
    problem: Problem, changes: Any, names: Sequence[str] | None, price: Any, quantity: Any
) -> Sensitivity:
    """Solve one batch for each parameter."""
    percent = np.atleast_1d(to_floats("changes", changes)).ravel()
    recipe, leaves = flatten(problem)
    values = {path: leaf.value for path, leaf in leaves.items()}
    if names is None:
        names = [k for k, v in values.items() if np.any(v) and not k.endswith(UNSCALED)]
    names = [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in names if name not in values]:
        raise ValueError(f"sensitivity: no parameter {unknown[0]!r}; there are {list(values)}")
    base = problem.solve(price=price, quantity=quantity)
    given, axes = decisions(price, quantity), np.ndim(base.price)
    table = np.empty((3, len(names), len(percent), *np.shape(base.price)))
    for i, name in enumerate(names):
        factor = (1 + percent / 100).reshape(-1, *[1] * (axes + leaves[name].is_table))
        changed = build(recipe, {**values, name: values[name] * factor})._run(given)
        for j, field in enumerate(("price", "quantity", "expected_profit")):
            before = getattr(base, field)
            with np.errstate(all="ignore"):
                table[j, i] = 100 * (getattr(changed, field) - before) / np.abs(before)
    return Sensitivity(tuple(names), percent, table[0], table[1], table[2])
