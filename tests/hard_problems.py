"""Seeded batches that are hard on a solver, and a brute force that uses none of it."""

import numpy as np

import nvfast as nv

FORMS = ["linear", "steep", "kinked", "polynomial", "isoelastic", "semilog", "scaled", "moments"]
SHAPED_FORMS = ["logit", "power", "gamma", "lognormal", "floored"]  # the price shapes the noise
NOISES = ["normal", "lognormal", "gamma", "uniform", "modes", "sample", "spiked", "counts"]
RISKS = ["neutral", "averse", "seeking", "cvar", "steps", "seeking steps", "smooth"]
TERMS = ["plain", "penalty", "backorders", "service", "fill", "std", "box", "clash", "cheap"]
#: Limits that take over from one another as the price moves, so that their multipliers change fast.
HANDOVERS = ["fill and least", "service and least", "std and most", "fill and most"]


def hard_noise(rng, kind, size):
    """Noise with a mean near 1."""
    std = 10 ** rng.uniform(-2, -0.2, size)
    if kind == "modes":  # narrow, and far apart
        weights = rng.dirichlet([1, 1, 1], size)
        centres = [rng.uniform(0.1, 0.6, size), 1.0, rng.uniform(1.5, 4, size)]
        return nv.Mixture([nv.Normal(centre, std / 10) for centre in centres], weights)
    if kind == "spiked":
        return nv.Mixture([nv.Uniform(1 - std, 1 + std), nv.Normal(1 + std / 2, 0)], [0.7, 0.3])
    return {
        "normal": lambda: nv.Normal(1, std),
        "lognormal": lambda: nv.LogNormal(1, 2 * std),
        "gamma": lambda: nv.Gamma(1, 2 * std),
        "uniform": lambda: nv.Uniform(1 - std, 1 + std),
        "sample": lambda: nv.Empirical(rng.lognormal(0, 2 * std[:, None], (size, 7))),
        "counts": lambda: nv.Poisson(rng.uniform(0.5, 3, size)),
    }[kind]()


def hard_demand(rng, form, noise, cost, volume):
    """Demand of about `volume`, for prices up to five times the cost."""
    size = len(cost)
    shock, b = hard_noise(rng, noise, size), rng.uniform(1.1, 5, size)
    level = nv.Linear(volume * rng.uniform(0.02, 0.4, size), 0)
    if form == "linear":
        unit = rng.uniform(2, 30, size)  # additive noise sets the unit of demand
        return nv.Additive(nv.Linear(unit * b, unit * (b - 1) / (3 * cost)), shock), unit
    if form == "steep":
        steepness = 10 ** rng.uniform(0, 2.3, size) / cost
        curve = nv.Logistic(volume * b, steepness, cost * rng.uniform(1.05, 3, size))
        demand = nv.LocationScale(curve, level, shock)
    elif form == "kinked":
        gaps = 10 ** rng.uniform(-4, 0, (size, 7))
        knots = np.column_stack([np.ones(size), 1 + 4 * gaps.cumsum(1) / gaps.sum(1)[:, None]])
        values = volume[:, None] * 10 ** rng.uniform(-1, 0.5, (size, 8)) / knots
        demand = nv.Multiplicative(nv.Interpolated(cost[:, None] * knots, values), shock)
    elif form == "polynomial":
        nodes = 3 + 2 * np.cos(np.linspace(0, np.pi, 8))
        values = rng.uniform(0.3, 2, (8, size)) / nodes[:, None]
        fitted = np.polynomial.polynomial.polyfit(nodes, values, 7).T
        curve = nv.Polynomial(volume[:, None] * fitted / cost[:, None] ** np.arange(8))
        demand = nv.LocationScale(curve, level, shock)
    elif form == "isoelastic":
        demand = nv.Multiplicative(nv.Isoelastic(volume * (2 * cost) ** (b - 0.6), b - 0.6), shock)
    elif form == "semilog":
        demand = nv.Multiplicative(nv.SemiLog(volume * np.exp(b), b / (2 * cost)), shock)
    elif form == "scaled":  # the scale may reach zero, or grow
        scale = nv.Linear(volume, volume * rng.uniform(-0.3, 0.3, size) / cost)
        demand = nv.LocationScale(nv.SemiLog(3 * volume, b / (4 * cost)), scale, shock)
    elif form == "logit":  # shares from a millionth to nearly all
        shift = nv.Normal(rng.uniform(-8, 10, size), 10 ** rng.uniform(-2, 0.4, size))
        volume = volume * np.minimum(np.exp(shift.mean - b), 1) if noise == "normal" else volume
        market = volume / np.minimum(np.exp((shift.mean if noise == "normal" else 1) - b), 1)
        demand = nv.LogitShare(market, b / (2 * cost), shift if noise == "normal" else shock)
    elif form == "power":
        shock = shock if noise not in ("normal", "modes") else nv.Weibull(b, (2 * cost) ** b)
        demand = nv.PowerShare(3 * volume, b, shock)
    elif form == "floored":
        scale = nv.SemiLog(volume, rng.uniform(-0.2, 0.5, size) / cost)
        location = nv.Linear(volume * rng.uniform(0, 2, size), volume * b / (5 * cost))
        if noise in NOISES[::2]:
            location = nv.Polynomial(volume[:, None] * [2, -2.2, 0.3] / cost[:, None] ** [0, 1, 2])
        demand = nv.NonNegative(nv.LocationScale(location, scale, shock))
    elif form in ("gamma", "lognormal"):
        power, variation = rng.uniform(0, 2.5, size) * b, 10 ** rng.uniform(-1.5, 0.3, size)
        variance = nv.SemiLog((variation * volume) ** 2 * np.exp(power), power / (2 * cost))
        mean = nv.SemiLog(volume * np.exp(b), b / (2 * cost))
        if noise in NOISES[::2]:
            mean = nv.Isoelastic(volume * (2 * cost) ** b, b)
        demand = nv.Moments(form, mean, variance)
    else:
        variance = nv.Isoelastic((0.3 * volume) ** 2 * cost ** (b - 2), b - 2)
        demand = nv.Moments("normal", nv.SemiLog(3 * volume, b / (4 * cost)), variance)
    return demand, volume


def hard_batch(seed, size, form=None, noise=None, risk=None, terms=None):
    """Money and volume each range over twelve orders of magnitude."""
    rng = np.random.default_rng(seed)
    form, noise = form or rng.choice(FORMS), noise or rng.choice(NOISES)
    risk, terms = risk or rng.choice(RISKS), terms or rng.choice(TERMS)
    cost, volume = 10 ** rng.uniform(-6, 6, (2, size))
    cost = cost ** (1 / 12) if form == "power" else cost  # whose noise has the units of p^b
    demand, volume = hard_demand(rng, form, noise, cost, volume)
    aversion = 10 ** rng.uniform(-1.5, 1.5, size) / (cost * volume)
    alpha, share = rng.uniform(0.03, 0.9, size), rng.uniform(0, 1, size)
    measure = {
        "neutral": None,
        "averse": nv.MeanVariance(aversion),
        "seeking": nv.MeanVariance(-aversion / 5),
        "cvar": nv.CVaR(alpha),
        "steps": nv.MeanCVaR(alpha, share),
        "seeking steps": nv.MeanCVaR(alpha, -share * alpha / (1 - alpha)),
        "smooth": nv.ExponentialSpectrum(8 * share),
    }[risk]
    penalty, level = cost * rng.uniform(0, 3, size), rng.uniform(0.3, 0.99, size)
    std, order = cost * volume * 10 ** rng.uniform(-2.5, 0, size), volume * rng.uniform(0, 2, size)
    backorders = {
        "backorder_fraction": rng.uniform(0, 1.2, size).clip(0, 1),
        "backorder_premium": cost * rng.uniform(0, 1, size),
    }
    more = {
        "plain": {},
        "penalty": {"shortage_penalty": penalty},
        "backorders": backorders,
        "service": {"min_service_level": level},
        "fill": {"min_fill_rate": level},
        "std": {"max_profit_std": std},
        "box": {"quantity_min": order, "quantity_max": order * rng.choice([1, 1.5], size)},
        "clash": {"min_service_level": level, "quantity_max": order, "max_profit_std": 5 * std},
        "cheap": {"price_min": cost * (1 if form == "kinked" else rng.uniform(0.05, 1, size))},
        "fill and least": {"min_fill_rate": level, "quantity_min": order},
        "service and least": {"min_service_level": level, "quantity_min": order},
        "std and most": {"max_profit_std": std, "quantity_max": order},
        "fill and most": {"min_fill_rate": level, "quantity_max": order},
    }[terms]
    if terms not in TERMS[:3] and rng.random() < 0.3:
        more |= backorders if rng.random() < 0.5 else {"shortage_penalty": penalty}
    salvage = cost * rng.uniform(-1, 0.95, size)
    return nv.Newsvendor(
        demand, cost=cost, salvage=salvage, risk=measure, price_max=5 * cost, **more
    )


def price_grid(problem, best, count):
    """Even prices, with the curve's knots and some near the answer, down the first axis."""
    low, high = problem.price_bounds()
    near = (
        np.nan_to_num(best.price)
        * (1 + np.outer([-1, 1], np.geomspace(1e-5, 0.1, 5)).ravel())[:, None]
    )
    knots = getattr(getattr(problem.demand, "curve", None), "prices", np.empty((len(low), 0)))
    knots = np.atleast_2d(knots).T
    return np.vstack([np.linspace(low, high, count), near, knots]).clip(low, high)


def best_on_grid(problem, prices, count):
    """The best allowed objective at each price among orders across demand, by `evaluate` alone."""
    levels = np.linspace(0.001, 0.999, count)[:, None, None]
    orders = problem.demand_quantile(prices, levels)
    orders = np.concatenate([orders, np.linspace(0, np.nan_to_num(orders[-1]), count // 2)])
    most = np.inf if problem.quantity_max is None else problem.quantity_max
    grid = problem.evaluate(prices, np.nan_to_num(orders).clip(problem.quantity_min, most))
    allowed = grid.success
    for name, figure, sign in (
        ("min_service_level", "service_level", 1),
        ("min_fill_rate", "fill_rate", 1),
        ("max_profit_std", "profit_std", -1),
    ):
        if getattr(problem, name) is not None:
            allowed = allowed & (sign * getattr(grid, figure) >= sign * getattr(problem, name))
    if problem.min_fill_rate is not None:  # there is no share of a negative mean
        allowed = allowed & (grid.expected_sales + grid.expected_shortage >= 0)
    return np.where(allowed, grid.objective, -np.inf).max(0)


def shortfalls(problem, best, prices=60, orders=0):
    """How far each answer lies below the best held price, or the best point of a grid of decisions.

    It is a share of the objective, with room for rounding where that is near zero.
    """
    grid = price_grid(problem, best, prices)
    held = problem.solve(price=grid)
    rivals = np.where(held.success, held.objective, -np.inf)
    if orders:
        rivals = np.maximum(rivals, best_on_grid(problem, grid, orders))
    found = np.where(best.success, best.objective, -np.inf)
    stakes = np.nan_to_num(abs(held.price * (held.quantity + held.expected_shortage))).max(0)
    with np.errstate(invalid="ignore"):
        gap = (rivals.max(0) - found) / (
            abs(np.nan_to_num(best.objective)) + 1e-5 * stakes + 1e-300
        )
    nothing_allowed = (rivals.max(0) == -np.inf) & ~best.success
    return np.where(nothing_allowed, 0.0, gap)
