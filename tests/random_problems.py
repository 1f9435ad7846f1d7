"""Seeded random models of every kind, each with an independent twin built on scipy.stats."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import nvfast as nv

NOISES = [
    "uniform",
    "normal",
    "truncated",
    "exponential",
    "gamma",
    "lognormal",
    "weibull",
    "triangular",
    "mixture",
    "empirical",
    "poisson",
    "binomial",
    "scipy",
]
FORMS = [
    "bare",
    "additive",
    "isoelastic",
    "semilog",
    "logistic",
    "polynomial",
    "interpolated",
    "callable",
    "location_scale",
    "normal",
    "gamma",
    "lognormal",
    "logit",
    "power",
    "log",
    "custom",
]
RISKS = [
    "neutral",
    "averse",
    "seeking",
    "cvar",
    "mean_cvar",
    "seeking_cvar",
    "power",
    "seeking_power",
    "exponential",
    "seeking_exponential",
    "steps",
]
LEVELS = (np.arange(40_000) + 0.5) / 40_000


def random_noise(rng, kind):
    """A noise with a mean near 10, and its values at LEVELS."""
    s = rng.uniform(0.5, 3)
    if kind == "mixture":
        w = rng.integers(2, 9) / 10
        noise = nv.Mixture([nv.Normal(10 - 2 * s, s / 6), nv.Gamma(10 + 2 * s, s / 2)], [w, 1 - w])
        n, shape = round(w * len(LEVELS)), ((10 + 2 * s) / (s / 2)) ** 2
        low = stats.norm(10 - 2 * s, s / 6).ppf((np.arange(n) + 0.5) / n)
        levels = (np.arange(len(LEVELS) - n) + 0.5) / (len(LEVELS) - n)
        high = stats.gamma(shape, scale=(10 + 2 * s) / shape).ppf(levels)
        return noise, np.sort(np.concatenate([low, high]))
    if kind == "empirical":
        sample = rng.uniform(10 - 2 * s, 10 + 2 * s, rng.choice([4, 10, 25]))
        return nv.Empirical(sample), np.repeat(np.sort(sample), len(LEVELS) // len(sample))
    sigma = np.sqrt(np.log1p(s * s / 100))
    noise, twin = {
        "uniform": (nv.Uniform(10 - 2 * s, 10 + s), stats.uniform(10 - 2 * s, 3 * s)),
        "normal": (nv.Normal(10, s), stats.norm(10, s)),
        "truncated": (nv.TruncatedNormal(10, s, 10 - s, 10 + 2 * s), stats.truncnorm(-1, 2, 10, s)),
        "exponential": (nv.Exponential(s, 10 - s), stats.expon(10 - s, s)),
        "gamma": (nv.Gamma(10, s), stats.gamma(100 / s**2, scale=s * s / 10)),
        "lognormal": (nv.LogNormal(10, s), stats.lognorm(sigma, scale=10 / np.exp(sigma**2 / 2))),
        "weibull": (nv.Weibull(1 + s, 11), stats.weibull_min(1 + s, scale=11)),
        "triangular": (nv.Triangular(10 - s, 10, 10 + 3 * s), stats.triang(0.25, 10 - s, 4 * s)),
        "poisson": (nv.Poisson(8 + s), stats.poisson(8 + s)),
        "binomial": (
            nv.NegativeBinomial(10, np.sqrt(10 + s)),
            stats.nbinom(100 / s, 10 / (10 + s)),
        ),
        "scipy": (None, stats.beta(2, 1 + s, 5, 10)),
    }[kind]
    return noise or nv.as_noise(twin), twin.ppf(LEVELS)


def random_demand(rng, form, kind):
    """A demand for prices from 10 to 40, and a function from a price to its values at LEVELS."""
    if form == "log" and kind not in ("uniform", "truncated", "triangular", "empirical"):
        kind = "exponential"
    if form == "power" and kind in ("normal", "mixture"):
        kind = "gamma"
    noise, e = random_noise(rng, kind)
    b, knots = rng.uniform(1.5, 3.5), np.linspace(10, 40, 7)
    values = np.sort(rng.uniform(0.2, 5, 7))[::-1]
    if form in ("normal", "gamma", "lognormal"):
        demand = nv.Moments(form, nv.Isoelastic(30 * 15**b, b), nv.Polynomial([45, -3.5, 0.08]))

        def draw(p):
            mean, var = 30 * 15**b * p**-b, 45 - 3.5 * p + 0.08 * p * p
            sigma = np.sqrt(np.log1p(var / mean**2))
            if form == "gamma":
                return stats.gamma(mean**2 / var, scale=var / mean).ppf(LEVELS)
            u = stats.norm.ppf(LEVELS)
            return (
                mean + var**0.5 * u if form == "normal" else mean * np.exp(sigma * (u - sigma / 2))
            )

        return demand, draw

    def wavy(p):
        return 45 - p + b * np.sin(p / 2)

    def custom(p, e):
        return 5 * np.logaddexp(0, 6 + e / 2 - p * b / 8)

    multiply, add = nv.Multiplicative, nv.Additive
    demand, function = {
        "bare": (noise, lambda p, e: e),
        "additive": (add(nv.Linear(16 * b, b / 2), noise), lambda p, e: 16 * b - b / 2 * p + e),
        "isoelastic": (multiply(nv.Isoelastic(20**b, b), noise), lambda p, e: (p / 20) ** -b * e),
        "semilog": (
            multiply(nv.SemiLog(20, b / 25), noise),
            lambda p, e: 20 * np.exp(-b * p / 25) * e,
        ),
        "logistic": (
            add(nv.Logistic(50, b / 5, 20), noise),
            lambda p, e: 50 / (1 + np.exp(b / 5 * (p - 20))) + e,
        ),
        "polynomial": (
            add(nv.Polynomial([70, -b, 0.02]), noise),
            lambda p, e: 70 - b * p + 0.02 * p * p + e,
        ),
        "interpolated": (
            multiply(nv.Interpolated(knots, values), noise),
            lambda p, e: np.interp(p, knots, values) * e,
        ),
        "callable": (add(wavy, noise), lambda p, e: wavy(p) + e),
        "location_scale": (
            nv.LocationScale(nv.Linear(50, b / 2), nv.Isoelastic(0.3, -0.4), noise),
            lambda p, e: 50 - b / 2 * p + 0.3 * p**0.4 * e,
        ),
        "logit": (nv.LogitShare(60, b / 5, noise), lambda p, e: 60 / (1 + np.exp(b / 5 * p - e))),
        "power": (nv.PowerShare(900, b, noise), lambda p, e: 900 * e / (e + p**b)),
        "log": (nv.LogResponse(20, b / 40, noise), lambda p, e: 20 * np.log(e - b / 40 * p)),
        "custom": (nv.CustomDemand(custom, noise), custom),
    }[form]
    return demand, lambda p: function(p, e)


def random_risk(rng, kind, money):
    """A measure, and the same measure of an array of equally likely profits."""
    aversion = 10 ** rng.uniform(-1, 1) / money
    if kind in ("neutral", "averse", "seeking"):
        aversion *= {"neutral": 0, "averse": 3, "seeking": -1}[kind]
        return nv.MeanVariance(
            aversion
        ) if aversion else None, lambda x: x.mean() - aversion * x.var()
    alpha, weight, k, u = rng.uniform([0.05, 0.2, 0.2, 0.5], [0.7, 0.9, 0.9, 8])
    if kind.startswith("seeking"):
        weight, k, u = -weight * alpha / (1 - alpha), 2 - k, -u
    risk, integral = {
        "cvar": (nv.CVaR(alpha), lambda w: np.minimum(w / alpha, 1)),
        "mean_cvar": (
            nv.MeanCVaR(alpha, weight),
            lambda w: (1 - weight) * w + weight * np.minimum(w / alpha, 1),
        ),
        "power": (nv.PowerSpectrum(k), lambda w: 1 - (1 - w) ** (1 / k)),
        "exponential": (nv.ExponentialSpectrum(u), lambda w: np.expm1(-u * w) / np.expm1(-u)),
        "steps": (
            nv.StepSpectrum([0.1, 0.5], [0.4, 0.4, 0.2]),
            lambda w: np.interp(w, [0, 0.1, 0.5, 1], [0, 0.4, 0.8, 1]),
        ),
    }[kind.replace("seeking_cvar", "mean_cvar").removeprefix("seeking_")]
    return risk, lambda x: np.sort(x) @ np.diff(integral(np.linspace(0, 1, len(x) + 1)))


def random_economics(rng):
    terms = {"cost": 10.0, "salvage": rng.choice([0, rng.uniform(-5, 8)])}
    if rng.random() < 0.6:
        terms["shortage_penalty"] = rng.uniform(0, 15)
        if rng.random() < 0.6:
            terms.update(backorder_fraction=rng.uniform(0, 1), backorder_premium=rng.uniform(0, 8))
    return terms


class Twin(NamedTuple):
    problem: nv.Newsvendor
    demand_at: object
    measure: object

    def profits(self, p, q):
        """The model's profit, written out from its definition."""
        t, d = self.problem, self.demand_at(p)
        short, beta = np.maximum(d - q, 0), t.backorder_fraction
        return (
            p * np.minimum(d, q)
            - t.cost * q
            + t.salvage * np.maximum(q - d, 0)
            + beta * short * (p - t.cost - t.backorder_premium)
            - (1 - beta) * short * t.shortage_penalty
        )

    def grid(self, prices=41, orders=81):
        """Prices down a column and, for each, orders from none to more than all demand."""
        p = np.linspace(10, 40, prices)[:, None]
        q = self.problem.demand_quantile(p, np.linspace(0.0005, 0.9995, orders))
        return p, np.maximum(np.hstack([q, q[:, -1:] * np.linspace(0, 1.2, 13)]), 0)


def random_twin(seed, form=None, risk=None, noise=None):
    rng = np.random.default_rng(seed)
    form, risk, noise = (
        form or rng.choice(FORMS),
        risk or rng.choice(RISKS),
        noise or rng.choice(NOISES),
    )
    demand, demand_at = random_demand(rng, form, noise)
    measure, reference = random_risk(rng, risk, 30 * demand_at(20.0).std())
    problem = nv.Newsvendor(demand, risk=measure, price_max=40, **random_economics(rng))
    return Twin(problem, demand_at, reference)
