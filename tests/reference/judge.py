"""Judge nvfast's answer to a case: its figures, its limits, and whether any decision beats it.

Better decisions are proposed by a grid search of the reference's own, by small steps from the
answer, and by nvfast at held prices. Only the reference values them.
"""

import warnings

import numpy as np
from scipy import special

import nvfast as nv

from .evaluator import Evaluator, spectrum
from support import problem_of

FIGURE_TOLERANCE = 2e-7  # of the money or the units at stake; the reference is good to about 1e-8
LIMIT_TOLERANCE = 1e-8
RIVAL_TOLERANCE = 1e-14  # a rival decision may miss a limit by rounding alone
#: The middles of 40 intervals of equal probability stand for a density in the grid search.
GRID_SCORES = special.ndtri((np.arange(40) + 0.5) / 40)
FAR = 10.0 ** np.arange(2, 8)  # times the cost, or their inverses: prices that stand for a limit


def rough_orders(reference, price, held):
    """The best of a grid of orders at a price, and its objective, on coarsened demand."""
    law, term = reference.law_at(price), reference.term
    if law is None:
        return np.nan, -np.inf
    kept = law.masses > 1e-9
    demand = np.concatenate([law.atoms[kept], *(d.at_score(GRID_SCORES) for d in law.densities)])
    weights = np.concatenate([law.masses[kept], *([d.weight / 40] * 40 for d in law.densities)])
    marks = np.sort(demand)[:: 1 + len(demand) // 24]
    least, most = max(term("quantity_min"), term("min_order")), term("quantity_max", np.inf)
    orders = np.concatenate([marks, (marks[1:] + marks[:-1]) / 2, [0, 1.3 * demand.max()]])
    orders = np.clip(orders - reference.on_hand, least, max(least, most))
    if pack := reference.pack:
        orders = pack * np.concatenate([np.floor(orders / pack), np.ceil(orders / pack)])
    orders = np.union1d(orders[(orders >= least) & (orders <= most)], term("quantity_min"))
    orders = np.array([held["quantity"]], float) if "quantity" in held else orders
    gap = demand - (reference.on_hand + orders[:, None])
    profits = np.where(gap < 0, price - reference.salvage, -reference.penalty(price)) * gap
    mean = profits @ weights
    variance = (profits - mean[:, None]) ** 2 @ weights
    if reference.measure == "MeanVariance":
        values = mean - reference.risk["aversion"] * variance
    else:
        order = profits.argsort(1)
        profits, cdf = np.take_along_axis(profits, order, 1), weights[order].cumsum(1).clip(0, 1)
        if reference.measure == "ValueAtRisk":
            distorted = 1.0 * (cdf >= reference.risk["alpha"] - 1e-12)
        else:
            distorted = spectrum(reference.measure, reference.risk)[0](cdf, 1 - cdf)[0]
        values = (np.diff(distorted, prepend=0) * profits).sum(1)
    margin = 0.02 * bool(law.densities)  # so that the limits also hold for the true demand
    allowed = (gap <= 0) @ weights >= min(term("min_service_level", -1) + margin, 1) - 1e-12
    allowed &= variance <= (term("max_profit_std", np.inf) * (1 - 3 * margin)) ** 2
    if fill := term("min_fill_rate"):
        allowed &= gap.clip(0) @ weights <= (1 - fill) * (1 - 10 * margin) * (demand @ weights)
    values = np.where(
        allowed & np.isfinite(values), values + reference.peak(price, orders), -np.inf
    )
    return orders[values.argmax()], values.max()


def allowed_prices(reference, held, count):
    if "price" in held:
        return np.array([held["price"]], float)
    (low, high), cost = reference.price_bounds(), reference.cost
    if "prices" in reference.terms:
        rungs = np.array(reference.terms["prices"], float)
        return rungs[(rungs >= low) & (rungs <= high)]
    top = min(high, 6 * cost)
    prices = [np.linspace(low, top, count), np.geomspace(top, min(high, 100 * cost), count // 4)]
    return np.unique(np.concatenate(prices)) if low <= high else np.empty(0)


def grid_proposals(reference, held):
    prices, proposals = allowed_prices(reference, held, 16), []
    for _ in range(1 if "price" in held or "prices" in reference.terms else 3):
        if not len(prices):
            break
        orders, values = np.array([rough_orders(reference, p, held) for p in prices]).T
        j = values.argmax()
        proposals.append((prices[j], orders[j]))
        prices = np.linspace(prices[max(j - 1, 0)], prices[min(j + 1, len(prices) - 1)], 7)
    return proposals[-1:]


def held_price_proposals(problem, prices, held, count=1):
    """The best of nvfast's own orders at many prices, and orders just inside a limit there."""
    found = problem.solve(**{**held, "price": prices}, workers=1)
    values = np.where(found.success, found.objective, -np.inf)
    limits = (problem.min_service_level, problem.min_fill_rate, problem.max_profit_std)
    free = "quantity" not in held and limits != (None, None, None)
    return [
        (prices[j], found.quantity[j] * factor)
        for j in np.argsort(-values)[:count]
        for factor in ([1, 1 + 1e-8, 1 - 1e-8] if free else [1])
        if found.success[j]
    ]


def proposals(problem, reference, held, best):
    found = grid_proposals(reference, held)
    prices, near = allowed_prices(reference, held, 48), np.array([1e-4, 1e-3, 1e-2, 0.05])
    if best.success and "price" not in held and "prices" not in reference.terms:
        beside = best.price * np.concatenate([1 - near, 1 + near])
        prices = np.concatenate([prices, beside.clip(*reference.price_bounds())])
    if "price" not in held and len(prices):
        found += held_price_proposals(problem, prices, held)
    if best.success and "quantity" not in held:
        step = reference.pack or 1e-3 * (best.quantity + reference.on_hand)
        found += [(best.price, max(best.quantity + side * step, 0)) for side in (-1, 1)]
    return found


def best_allowed(reference, decisions, held, tolerance=RIVAL_TOLERANCE):
    """The objective of the best decision that meets every limit, its figures, and itself."""
    top = (-np.inf, None, None)
    for price, quantity in decisions:
        figures = reference.figures(price, quantity) if np.isfinite(quantity) else None
        if figures is None or not figures["objective"] > top[0]:
            continue
        if not reference.broken_limits(price, quantity, figures, tolerance, held):
            top = (figures["objective"], figures, (float(price), float(quantity)))
    return top


def wrong_figure(best, figures):
    money, units = figures["money"] + abs(figures["objective"]), figures["units"]
    scales = {
        **dict.fromkeys(["objective", "expected_profit"], money),
        "profit_std": money + figures["profit_std"],
        **dict.fromkeys(["expected_sales", "expected_leftover", "expected_shortage"], units),
        **dict.fromkeys(["service_level", "negative_demand_probability"], 1),
        "fill_rate": (units / figures["mean_demand"]) ** 2,
    }
    for name, scale in scales.items():
        reported, right = getattr(best, name), figures[name]
        if name == "fill_rate" and figures["mean_demand"] <= 1e-12 * units:  # it has no share
            continue
        if name in ("service_level", "fill_rate") and figures["units"] < 1e-100:
            continue  # demand has underflowed
        least, most = figures["least"].get(name, right), figures["most"].get(name, right)
        slack = FIGURE_TOLERANCE * scale + 1e-8 * (scale < 1)
        if not least - slack <= reported <= most + slack:
            return f"{name} is {reported!r}, and should be {float(right)!r}"
    return ""


def judge_success(reference, held, best, rival):
    figures = reference.figures(best.price, best.quantity)
    if figures is None:
        return "demand is not defined at the price"
    broken = reference.broken_limits(best.price, best.quantity, figures, LIMIT_TOLERANCE, held)
    if broken:
        return f"the answer breaks {broken}"
    if best.service_level < reference.term("min_service_level") - LIMIT_TOLERANCE:
        return f"the service level is reported as {best.service_level}"
    value, others, decision = rival
    money = max(figures["money"], others["money"] if others else 0) + abs(figures["objective"])
    if best.quantity + reference.on_hand == 0:  # ever higher prices may lose ever less
        money += (
            0.1 * (reference.figures(reference.cost, 0) or {"units": 0})["units"] * reference.cost
        )
    if value > figures["most"]["objective"] + FIGURE_TOLERANCE * money + 1e-8 * reference.cost:
        return f"{decision} earns {value:.9g}, and the answer {best.objective:.9g}"
    return wrong_figure(best, figures)


def ample_order(reference, price):
    """One that meets all but the far tail of demand."""
    law = reference.law_at(price)
    if law is None:
        return np.nan
    return max([0, *law.atoms, *(d.at_score(np.array([7.0]))[0] for d in law.densities)])


def judge_failure(problem, reference, held, best, rival):
    value, figures, decision = rival
    # Then the best must lie at an end that is not attained.
    if best.status == nv.Status.UNBOUNDED or "magnitudes" in best.explain():
        low, high = reference.price_bounds()
        far = reference.cost * np.ravel([FAR] * (high == np.inf) + [1 / FAR, FAR**-4] * (low == 0))
        if figures and high == np.inf:  # demand may underflow at all of those
            far = np.append(far, decision[0] * np.array([1.1, 1.5, 3]))
        ends = held_price_proposals(problem, far, held, len(far)) if len(far) else []
        ends += [(price, held.get("quantity", 0)) for price in far]
        ends += [(price, ample_order(reference, price)) for price in far]
        ends += [(price, rough_orders(reference, price, held)[0]) for price in far]
        limit = best_allowed(reference, ends, held, LIMIT_TOLERANCE)[0]
        if figures and value <= limit + 1e-6 * (figures["money"] + reference.cost):
            return ""
    elif best.status == nv.Status.NOT_CONVERGED:
        return best.explain()
    return f"{best.explain()}, but {decision} earns {value:.9g}" if figures else ""


def judge(case):
    """nvfast's answer, and what is wrong with it: an empty string if nothing is."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        problem, reference, held = problem_of(case), Evaluator(case["problem"]), case["solve"]
        best = problem.solve(**held)
        rival = best_allowed(reference, proposals(problem, reference, held, best), held)
        if best.success:
            return best, judge_success(reference, held, best, rival)
        return best, judge_failure(problem, reference, held, best, rival)
