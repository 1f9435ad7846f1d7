"""The figures of a decision, by Gauss-Legendre quadrature and sums over atoms."""

import numpy as np
from scipy import special

from .demand import Demand

SCORES = np.arange(-13, 13.1, 0.5)
GAUSS_X, GAUSS_W = np.polynomial.legendre.leggauss(8)
#: A cumulative weight within this share of a level reaches it, as typed numbers are rounded.
TIE = 1e-12
#: Where a tie falls in the far tail of a density, any width of tie in this range is as right.
TIES = (10 * TIE, TIE / 250)
#: An atom within this share of the stock may count as met by it, or not.
ROUNDING = 1e-9


def gauss(edges):
    """The nodes and weights of the rule on each panel between sorted edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + GAUSS_X)).ravel(), (half * GAUSS_W).ravel()


def outcomes(law, kinks=()):
    """Values and weights that integrate any function which is smooth between the kinks."""
    values, weights = [law.atoms], [law.masses]
    for d in law.densities:
        points = np.array([*kinks, *d.kinks], float)
        cdf, sf = d.cdf(points), d.sf(points)
        scores = np.where(cdf < sf, special.ndtri(cdf), -special.ndtri(sf))
        u, w = gauss(np.union1d(SCORES, scores[abs(scores) < SCORES[-1]]))
        values.append(d.at_score(u))
        weights.append(d.weight * w * np.exp(-u * u / 2) / np.sqrt(2 * np.pi))
    return np.concatenate(values), np.concatenate(weights)


def mean_of(law):
    return np.dot(*outcomes(law))


def spectrum(name, given):
    """Phi(F) and 1 - Phi(F) as a function of F and 1 - F, and the kinks of Phi."""
    if name == "PowerSpectrum":
        k = given["k"]
        return lambda f, s: (np.where(f < 1e-9, f / k, 1 - s ** (1 / k)), s ** (1 / k)), []
    if name == "ExponentialSpectrum":
        u = given["u"]
        return lambda f, s: (np.expm1(-u * f) / np.expm1(-u), np.expm1(u * s) / np.expm1(u)), []
    if name == "StepSpectrum":
        breaks, heights = given["breaks"], np.cumsum(given["masses"])[:-1]
    else:
        alpha, weight = given["alpha"], given.get("weight", 1)
        breaks, heights = [alpha], [(1 - weight) * alpha + weight]
    x, y = np.array([0, *breaks, 1]), np.array([0, *heights, 1])
    return lambda f, s: (np.interp(f, x, y), np.interp(s, 1 - x[::-1], 1 - y[::-1])), breaks


class Profit:
    """The distribution of profit less its value where demand equals the stock."""

    def __init__(self, law, stock, net, penalty):
        self.law, self.stock, self.net, self.penalty = law, stock, net, penalty
        self.atoms = self.of(law.atoms)
        marks = [np.append(d.at_score(SCORES), d.kinks) for d in law.densities]
        edges = self.of(np.concatenate([law.atoms, *marks, [stock]]))
        sides = [np.median(side) for side in (edges[edges < 0], edges[edges > 0]) if len(side)]
        graded = np.outer(sides, 0.3 ** np.arange(1, 20) if marks else []).ravel()
        self.edges = np.union1d(edges, graded[np.isfinite(graded)])

    def of(self, demand):
        gap = demand - self.stock
        return np.where(gap < 0, self.net, -self.penalty) * gap

    def tails(self, t):
        """P(profit <= t) and its complement, where the price is at least the salvage value."""
        order = self.atoms.argsort()
        masses, counted = self.law.masses[order], np.searchsorted(self.atoms[order], t, "right")
        below = np.append(0, masses.cumsum())[counted]
        above = np.append(masses[::-1].cumsum()[::-1], 0)[counted]
        low = self.stock + t / self.net if self.net else np.full(len(t), -np.inf)
        high = self.stock - t / self.penalty if self.penalty else np.full(len(t), np.inf)
        if self.penalty > 0:  # profit exceeds t between the two demands
            high = np.where(t < 0, high, low)
        else:  # and otherwise above one
            low, high = np.where(t < 0, low, high), np.full(len(t), np.inf)
        for d in self.law.densities:
            (f_low, f_high), (s_low, s_high) = (
                tail(np.concatenate([low, high])).reshape(2, -1) for tail in (d.cdf, d.sf)
            )
            below = below + d.weight * (f_low + s_high)
            above = above + d.weight * np.where(f_low < 0.5, f_high - f_low, s_low - s_high)
        return below.clip(0, 1), above.clip(0, 1)

    def quantile(self, level, tie=TIE):
        points = self.edges
        for _ in range(10):
            j = np.argmax(self.tails(points)[0] >= level * (1 - tie))
            if j == 0 or not self.law.densities:
                break
            points = np.linspace(points[j - 1], points[j], 33)
        else:
            j = -1
        return points[j]

    def weighted_mean(self, distort, kinks):
        t, w = gauss(np.union1d(self.edges, [self.quantile(kink) for kink in kinks]))
        below, above = distort(*self.tails(t))
        return w @ np.where(t < 0, -below, above)


class Evaluator:
    def __init__(self, problem):
        self.terms, self.demand = problem, Demand(problem["demand"])
        self.cost, self.salvage = problem["cost"], self.term("salvage")
        self.on_hand = self.term("on_hand")
        self.pack = self.term("pack_size", float(self.demand.is_whole))
        ((self.measure, self.risk),) = problem.get(
            "risk", {"MeanVariance": {"aversion": 0}}
        ).items()

    def term(self, name, default=0):
        return self.terms.get(name, default)

    def price_bounds(self):
        first, last = self.demand.default_prices(mean_of)
        low = max(first, max(self.salvage, 0) if self.on_hand else self.cost)
        return self.term("price_min", low), self.term("price_max", last)

    def penalty(self, price):
        later = self.term("backorder_fraction")
        margin = price - self.cost - self.term("backorder_premium")
        return (1 - later) * self.term("shortage_penalty") - later * margin

    def peak(self, price, quantity):
        """The profit where demand equals the stock."""
        fixed = self.term("order_cost") * (quantity > 0)
        return price * (self.on_hand + quantity) - self.cost * quantity - fixed

    def law_at(self, price):
        spectral = self.measure != "MeanVariance"
        return None if spectral and price < self.salvage else self.demand.at(price)

    def figures(self, price, quantity):
        """Those of a Solution, and the sizes against which errors are judged. None if undefined.

        Where rounding decides a figure, `least` and `most` hold the ends of its range.
        """
        law, stock = self.law_at(price), self.on_hand + quantity
        if law is None:
            return None
        profit = Profit(law, stock, price - self.salvage, self.penalty(price))
        demand, weights = outcomes(law, [stock])
        gains = profit.of(demand)
        mean = weights @ gains
        variance, sales = weights @ (gains - mean) ** 2, weights @ np.minimum(demand, stock)
        if self.measure == "MeanVariance":
            value = mean - self.risk["aversion"] * variance
        elif self.measure == "ValueAtRisk":
            value = [profit.quantile(self.risk["alpha"], tie) for tie in TIES]
            value[1] += 0.1 * (value[1] - value[0])  # as far as a tie of no width
        else:
            value = profit.weighted_mean(*spectrum(self.measure, self.risk))

        def cdf(x, slack):
            spread = sum(d.weight * d.cdf(np.array([x + 1e-5 * slack]))[0] for d in law.densities)
            return spread + law.masses[law.atoms <= x + slack].sum()

        volume, mean_demand = weights @ abs(demand), weights @ demand
        slack, peak = ROUNDING * (stock + volume), self.peak(price, quantity)
        ends = {
            "objective": peak + np.broadcast_to(value, 2),
            "service_level": (cdf(stock, -slack), cdf(stock, slack)),
            "negative_demand_probability": (cdf(0.0, -slack - 1e-300), cdf(0.0, slack)),
        }
        return {
            "least": {name: pair[0] for name, pair in ends.items()},
            "most": {name: pair[1] for name, pair in ends.items()},
            "objective": ends["objective"][0],
            "expected_profit": peak + mean,
            "profit_std": np.sqrt(variance),
            "expected_sales": sales,
            "expected_leftover": weights @ np.maximum(stock - demand, 0),
            "expected_shortage": weights @ np.maximum(demand - stock, 0),
            "service_level": cdf(stock, 1e-5 * slack),
            "fill_rate": sales / mean_demand if mean_demand > 0 else np.nan,
            "negative_demand_probability": ends["negative_demand_probability"][0],
            "mean_demand": mean_demand,
            "units": stock + volume,
            "money": abs(peak) + self.cost * (stock + 1e-6 * volume) + weights @ abs(gains),
        }

    def broken_limits(self, price, quantity, figures, slack, held=()):
        """The names of the limits that a decision misses by more than the slack, as a share."""
        low, high = self.price_bounds()
        if "price" in held:
            low, high = self.term("price_min"), self.term("price_max", np.inf)
        rungs, pack = np.array(self.term("prices", [price])), self.pack
        if "quantity" in held:
            pack = self.term("pack_size")
        missed = figures["expected_shortage"] - slack * figures["units"]
        met = {
            "price_min": price >= low * (1 - slack),
            "price_max": price <= high * (1 + slack),
            "prices": abs(rungs - price).min() <= slack * price,
            "pack_size": not pack or abs(quantity / pack - round(quantity / pack)) <= 1e-9,
            "quantity_min": quantity >= self.term("quantity_min") * (1 - slack),
            "quantity_max": quantity <= self.term("quantity_max", np.inf) * (1 + slack),
            "min_order": quantity == 0 or quantity >= self.term("min_order") * (1 - slack),
            "min_service_level": figures["service_level"] >= self.term("min_service_level") - slack,
            "min_fill_rate": not self.term("min_fill_rate")
            or missed <= (1 - self.term("min_fill_rate")) * figures["mean_demand"],
            "max_profit_std": figures["profit_std"]
            <= self.term("max_profit_std", np.inf) + slack * figures["money"],
        }
        return [name for name, holds in met.items() if not holds]
