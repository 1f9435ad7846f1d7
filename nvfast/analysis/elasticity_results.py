"""Conditions on elasticities and failure rates, for a risk-neutral seller."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.codes import Operation, Outcome
from ..curves import Isoelastic, Linear, Logistic, SemiLog
from ..demand import LogitShare, LogResponse, Multiplicative, PowerShare
from ._grids import levels, operate
from .conditions import Condition, Facts, on_grid, rise

KP = "Kocabıyıkoğlu and Popescu"
UNIQUE = "the optimum is unique"
NEED = "they need risk neutrality, continuous noise, and no salvage or shortage cost"


def _applies(facts: Facts) -> bool:
    return facts.neutral and facts.plain and facts.continuous


def _best_orders(facts: Facts) -> tuple[Any, Any]:
    """Prices, with their best orders where those are positive."""
    problem, prices = facts.problem, facts.prices[1:]
    # Add the prices at which the best stock factor crosses the noise, gaps included.
    crossing = problem.cost / facts.noise.sf(facts.z[::8])
    prices = np.union1d(prices, crossing[(crossing > prices[0]) & (crossing < prices[-1])])
    prices = prices[np.append(True, np.diff(np.log(prices)) > 1e-6)]
    orders = problem._run({"price": prices}).quantity
    return prices, np.where(orders > 0, orders, np.nan)


def _best_prices(facts: Facts) -> tuple[Any, Any]:
    """The best prices where those are interior, for a range of orders."""
    given = np.linspace(0, np.nanmax(facts.orders[:, 75], initial=0), 301)[1:]
    best = facts.problem._run({"quantity": given})
    return np.where(best.status == Outcome.OPTIMAL, best.price, np.nan), given


def _table_five(facts: Facts) -> Condition:
    demand = facts.problem.demand
    # Its exponential model has the log of our noise, and its willingness to pay any falling curve.
    falling = type(facts.curve) in (Isoelastic, SemiLog, Logistic, Linear) and facts.curve.b > 0
    generalised = (type(demand) is Multiplicative and falling) or type(demand) is PowerShare
    if not (generalised or facts.linear or type(demand) in (LogitShare, LogResponse)):
        return Condition(
            f"{KP}, Table 5", "failure rate", "", None, "this form is not in the table"
        )
    rate = facts.failure_rate(generalised=generalised)
    return replace(rate, source=f"{KP}, Table 5", conclusion="LSR elasticity rises with the order")


def risk_neutral(facts: Facts) -> Iterator[Condition]:
    """Kocabıyıkoğlu and Popescu, Tables 2 and 5; Arikan, Theorems 4, 7 and 8."""
    if not _applies(facts):
        yield Condition(KP, "Tables 2 and 5", "", None, NEED)
        yield Condition("Arikan", "Theorems 4, 7 and 8", "", None, NEED)
        return
    price, order = facts.prices[:, None], facts.orders
    (p, best_q), (best_p, q) = _best_orders(facts), _best_prices(facts)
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


def monotone_policies(facts: Facts) -> Iterator[Condition]:
    """Arikan, Theorems 2, 5 and 9; Kocabıyıkoğlu and Popescu, Proposition 10."""
    if not _applies(facts):
        yield Condition("Arikan", "Theorems 2, 5 and 9", "", None, NEED)
        yield Condition(KP, "Proposition 10", "", None, NEED)
        return
    price, order = _best_orders(facts)
    yield on_grid(
        "Arikan, Theorem 2",
        "the critical ratio rises faster with price than the cdf at the best orders",
        "the best order rises with price",
        1 - facts.elasticities(price, order)[0],
        price=price,
        quantity=order,
    )
    price, order = facts.prices[:, None], facts.orders
    steps = np.multiply.outer([1 - 5e-4, 1], price)
    (hazards,) = operate(facts.problem, Operation.DEMAND_HAZARD, 1, price=steps, quantity=order)
    for theorem, conclusion in (
        (5, "the best price falls with the order"),
        (9, "the best order falls with price at an interior optimum"),
    ):
        names = f"Arikan, Theorem {theorem}", "the failure rate of demand rises with price"
        yield on_grid(*names, conclusion, rise(hazards)[0], price=price, quantity=order)
    demand = facts.demand_at(price, levels(21, 3.0))
    spread = np.diff(demand, axis=1)  # d_z, in steps
    cross = np.diff(spread, axis=0) / (spread[1:] + 1e-6 * abs(demand).max(1)[1:, None])
    for part, sign, way, conclusion in (
        (
            "a",
            1,
            "falls",
            "p*(z) is at most the base price, and the optimum at most the riskless one",
        ),
        ("b", -1, "rises", "p*(z) is at least the base price"),
    ):
        statement = f"the effect of the noise on demand never {way} with price"
        yield on_grid(
            f"{KP}, Proposition 10{part}", statement, conclusion, sign * cross, price=price[:-1]
        )
