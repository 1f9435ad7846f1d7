"""Pictures of one item. Each function draws on `ax`, or on new axes, and returns them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._core.codes import Operation
from .._extras import require
from .._model.queries import Index
from ..problem import Newsvendor
from ._grids import hedge, operate, price_grid, stock_grid
from .stationary import stationary_points, unconstrained
from .tradeoffs import Frontier, Sensitivity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BEST: dict[str, Any] = {"marker": "*", "markersize": 15, "color": "C3", "linestyle": "none"}


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    axes: Axes = ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    axes.set(xlabel=xlabel, ylabel=ylabel)
    return axes


def plot_profile(problem: Newsvendor, *, index: Index = None, ax: Axes | None = None) -> Axes:
    """The profile P*(z), with its stationary points.

    Parameters
    ----------
    problem, index
        A problem, and the item's place if it is a batch.
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_profile(problem)
    """
    problem = unconstrained(problem._one(index))
    ax = _axes(ax, "stock factor z", "objective at the hedged price")
    z = stock_grid(problem, 400, 3.0)
    ax.plot(z, problem.profile(z))
    points = stationary_points(problem)
    for kind, marker in (("maximum", "^"), ("saddle", "o")):
        if found := [(p.stock_factor, p.objective) for p in points if p.kind == kind]:
            ax.plot(*zip(*found, strict=True), marker, label=kind, markersize=8)
    if points:
        ax.legend()
    return ax


def plot_hedged_price(problem: Newsvendor, *, index: Index = None, ax: Axes | None = None) -> Axes:
    """The hedged price π*(z), coloured by piece, over the stationary price p*(z).

    Parameters
    ----------
    problem, index
        A problem, and the item's place if it is a batch.
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_hedged_price(problem.replace(risk=nv.MeanVariance(0.05)))
    """
    problem = problem._one(index)
    ax = _axes(ax, "stock factor z", "price")
    z = stock_grid(problem, 400, 3.0)
    labels = {"interior": "interior", "price_min": "at price_min", "price_max": "at price_max"}
    for low, high, kind in problem.hedged_pieces(0):
        if low < z[-1] and high > z[0]:
            part = np.linspace(max(low, z[0]), min(high, z[-1]), 202)[1:-1]
            colour = {"interior": "C0", "price_min": "C1", "price_max": "C2"}[kind]
            ax.plot(part, hedge(problem, part)[0], colour, lw=2.5, label=labels.pop(kind, None))
    bottom, top = ax.get_ylim()
    ax.plot(z, problem.stationary_price(z), "k:", lw=1, label="stationary price")
    ax.set_ylim(bottom - 0.2 * (top - bottom), top + 0.2 * (top - bottom))
    ax.legend()
    return ax


def plot_objective(problem: Newsvendor, *, index: Index = None, ax: Axes | None = None) -> Axes:
    """Contours of the objective over price and quantity, with the optimum.

    Parameters
    ----------
    problem, index
        A problem, and the item's place if it is a batch.
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_objective(problem)
    """
    problem = problem._one(index)
    ax = _axes(ax, "price", "quantity")
    best, prices = problem.solve(), price_grid(unconstrained(problem), 120)
    if not best.success:
        raise ValueError(f"there is no optimum to show: {best.explain()}")
    top = max(2.2 * best.quantity, problem.demand_quantile(best.price, 0.99))
    orders = np.linspace(0, top, 120)
    values = operate(problem, Operation.FIGURES, 2, price=prices, quantity=orders[:, None])[1]
    # Deep losses would use up the colours, so the levels cover the better part only.
    floor, peak = np.nanquantile(values, [0.45, 1])
    steps = require("matplotlib.ticker", "plot").MaxNLocator(14).tick_values(floor, peak)
    filled = ax.contourf(prices, orders, values, steps, extend="min")
    ax.figure.colorbar(filled, ax=ax, label="objective")
    ax.plot(best.price, best.quantity, **BEST, label="optimum")
    ax.legend()
    return ax


def plot_frontier(frontier: Frontier | Newsvendor, *, ax: Axes | None = None) -> Axes:
    """Expected profit against its deviation, one line an item.

    Parameters
    ----------
    frontier
        A `Frontier`, or a problem for its default one.
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_frontier(problem)
    """
    frontier = frontier.frontier() if isinstance(frontier, Newsvendor) else frontier
    ax = _axes(ax, "standard deviation of profit", "expected profit")
    count = len(frontier.profit_std)
    ax.plot(
        frontier.profit_std.reshape(count, -1),
        frontier.expected_profit.reshape(count, -1),
        "o-",
        ms=4,
    )
    return ax


def plot_profit(
    problem: Newsvendor,
    price: float | None = None,
    quantity: float | None = None,
    *,
    index: Index = None,
    ax: Axes | None = None,
) -> Axes:
    """The cdf of profit at a decision. What is left out of the decision is optimised.

    Parameters
    ----------
    problem, index
        A problem, and the item's place if it is a batch.
    price, quantity
        The decision, p and q.
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_profit(problem, price=20)
    """
    problem = problem._one(index)
    ax = _axes(ax, "profit", "probability of at most this profit")
    if price is None or quantity is None:
        best = problem.solve(price=price, quantity=quantity)
        if not best.success:
            raise ValueError(f"there is no optimum to show: {best.explain()}")
        price, quantity = float(best.price), float(best.quantity)
    probabilities = np.linspace(0.001, 0.999, 999)
    ax.plot(problem.profit_quantile(price, quantity, probabilities), probabilities)
    ax.axvline(
        float(problem.evaluate(price, quantity).expected_profit), color="C1", ls="--", label="mean"
    )
    ax.plot(problem.profit_quantile(price, quantity, 0.05), 0.05, "C3o", label="5% value at risk")
    ax.legend(loc="upper left")
    return ax


def plot_sensitivity(
    sensitivity: Sensitivity | Newsvendor,
    field: Literal["price", "quantity", "profit"] = "profit",
    *,
    ax: Axes | None = None,
) -> Axes:
    """The percent change of one field against the percent change of each parameter.

    Parameters
    ----------
    sensitivity
        A `Sensitivity`, or a problem for its default one.
    field
        "price", "quantity" or "profit".
    ax
        The Matplotlib axes to draw on, which are returned. The default is a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`, or new axes if none was given.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> ax = nv.plot_sensitivity(problem, "price")
    """
    table = sensitivity.sensitivity() if isinstance(sensitivity, Newsvendor) else sensitivity
    if table.price.ndim > 2:
        raise ValueError("plot_sensitivity needs the sensitivity of one item, not of a batch")
    ax = _axes(ax, "change of the parameter (%)", f"change of {field} (%)")
    changes = np.append(table.changes, 0)
    order = changes.argsort()
    for name, row in zip(table.parameters, getattr(table, field), strict=True):
        ax.plot(changes[order], np.append(row, 0)[order], "o-", ms=4, label=name)
    ax.axhline(0, color="grey", lw=0.5)
    ax.legend(fontsize="small")
    return ax
