"""Conditions on elasticities, for risk-neutral or spectral objectives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.codes import Outcome
from .._model.queries import Problem
from ..demand import Additive, LogitShare, LogResponse, Multiplicative, PowerShare
from ..noise import Uniform
from ._grids import levels
from .conditions import Condition, Facts, on_grid, rise

KP = "Kocabıyıkoğlu and Popescu"
UNIQUE = "the optimum is unique"


def _paths(facts: Facts) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """Prices with their best orders, and orders with their best prices where those are interior."""
    problem, prices = facts.problem, facts.prices[1:]
    # Add the prices at which the best stock factor crosses the noise, gaps included.
    crossing = problem.cost / facts.noise.sf(facts.z[::8])
    prices = np.union1d(prices, crossing[(crossing > prices[0]) & (crossing < prices[-1])])
    prices = prices[np.append(True, np.diff(np.log(prices)) > 1e-6)]
    orders = problem._run({"price": prices}).quantity
    given = np.linspace(0, np.nanmax(facts.orders[:, 75], initial=0), 301)[1:]
    best = problem._run({"quantity": given})
    by_price = prices, np.where(orders > 0, orders, np.nan)
    return by_price, (np.where(best.status == Outcome.OPTIMAL, best.price, np.nan), given)


def _table_five(facts: Facts) -> Condition:
    demand = facts.problem.demand
    generalised = facts.isoelastic or type(demand) is PowerShare
    if not (generalised or facts.linear or type(demand) in (LogitShare, LogResponse)):
        return Condition(
            f"{KP}, Table 5", "failure rate", "", None, "this form is not in the table"
        )
    rate = facts.failure_rate(generalised=generalised)
    return replace(rate, source=f"{KP}, Table 5", conclusion="LSR elasticity rises with the order")


def risk_neutral(facts: Facts) -> Iterator[Condition]:
    """Kocabıyıkoğlu and Popescu, Tables 2 and 5; Arikan, Theorems 4, 7 and 8."""
    if not (facts.neutral and facts.plain and facts.continuous):
        need = "they need risk neutrality, continuous noise, and no salvage or shortage cost"
        yield Condition(KP, "Tables 2 and 5", "", None, need)
        yield Condition("Arikan", "Theorems 4, 7 and 8", "", None, need)
        return
    price, order = facts.prices[:, None], facts.orders
    (p, best_q), (best_p, q) = _paths(facts)
    lsr, sales, _ = facts.elasticities(price, order)
    next_lsr, next_sales, _ = facts.elasticities(np.roll(price, -1), order)
    inside = np.roll(order, -1, 0)  # the order must still be within demand at the next price
    inside = (order > np.nanmin(inside, 1, initial=np.inf)[:, None]) & (order < inside[:, -1:])
    inside[-1] = False
    lsr_by_price = np.where(inside, rise(np.stack([lsr, next_lsr]))[0], np.nan)
    sales_by_price = np.where(inside, rise(np.stack([sales, next_sales]))[0], np.nan)
    along_price, along_order = facts.elasticities(p, best_q), facts.elasticities(best_p, q)
    demand = facts.demand_at(price, levels(9, 3.0))
    falls = not (np.diff(demand, axis=0) > 1e-9 * abs(demand[1:])).any()
    concave = not (np.diff(price * demand, 2, axis=0) > 1e-9 * abs(price * demand)[2:]).any()
    everywhere = {"price": price, "quantity": order}
    on_p, on_q = {"price": p, "quantity": best_q}, {"price": best_p, "quantity": q}
    for statement, conclusion, margin, points, needs_concave in (
        (">= 1/2", "profit is jointly concave", lsr - 0.5, everywhere, True),
        (">= 1", "the best price and order each fall with the other", lsr - 1, everywhere, False),
        ("rises with the order", UNIQUE, rise(lsr, 1), everywhere, True),
        ("rises with price", UNIQUE, lsr_by_price, everywhere, True),
        (">= 1/2 at the best orders", UNIQUE, along_price[0] - 0.5, on_p, True),
        (">= 1/2 at the best prices", UNIQUE, along_order[0] - 0.5, on_q, True),
        (
            ">= 1 at the best orders",
            "the best order falls with price",
            along_price[0] - 1,
            on_p,
            False,
        ),
        (
            ">= 1 at the best prices",
            "the best price falls with the order",
            along_order[0] - 1,
            on_q,
            False,
        ),
    ):
        names = f"{KP}, Table 2", f"LSR elasticity {statement}", conclusion
        if not falls:
            yield Condition(*names, None, "demand does not fall with price at every quantile")
        elif needs_concave and not concave:
            yield Condition(*names, None, "revenue is not concave in price")
        else:
            yield on_grid(*names, margin, **points)
    yield _table_five(facts)
    for theorem, statement, conclusion, margin, points in (
        (
            4,
            "price elasticity of sales rises with price",
            "each order has one best price",
            sales_by_price,
            everywhere,
        ),
        (
            7,
            "quantity elasticity of sales falls along the best prices",
            "profit is concave in the order",
            -rise(along_order[2]),
            on_q,
        ),
        (
            8,
            "price elasticity of sales rises along the best orders",
            "profit is unimodal in price",
            rise(along_price[1]),
            on_p,
        ),
    ):
        yield on_grid(f"Arikan, Theorem {theorem}", statement, conclusion, margin, **points)


def spectral(facts: Facts) -> Iterator[Condition]:
    """Fichtinger, Proposition 9."""
    problem, source = facts.problem, "Fichtinger, Proposition 9"
    statement = "the distorted failure rate and the elasticity of mean demand both rise"
    conclusion = "the objective is unimodal"
    classic = type(problem.demand) in (Additive, Multiplicative)
    if not (facts.spectral and facts.no_penalty and facts.continuous and classic):
        need = "it needs a spectrum, additive or multiplicative demand, and no shortage cost"
        yield Condition(source, statement, conclusion, None, need)
        return
    # The order for U(0, 1) demand at a critical ratio r is the cdf that Phi maps to r, so
    # solving that problem gives the distorted distribution without a second copy of Phi.
    ratio = levels(400, 3.5)
    uniform = Problem(Uniform(0, 1), cost=1 - ratio, risk=problem.risk)
    z = facts.noise.ppf(np.asarray(uniform.solve(price=1).quantity))
    hazard = -np.diff(np.log1p(-ratio))
    multiplicative = type(problem.demand) is Multiplicative and z[0] > 0
    hazard /= np.diff(np.log(z) if multiplicative else z)
    rate = on_grid(source, statement, conclusion, rise(hazard), stock_factor=z[:-1])
    prices = facts.prices
    mean = facts.curve(prices) + (facts.noise.mean if type(problem.demand) is Additive else 0)
    elasticity = -np.diff(np.log(np.where(mean > 0, mean, np.nan))) / np.diff(np.log(prices))
    curve = on_grid(source, statement, conclusion, rise(elasticity), price=prices[:-1])
    yield curve if not curve.holds and rate.holds else rate
