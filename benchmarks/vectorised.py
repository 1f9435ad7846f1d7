"""Rivals that work on whole arrays: NumPy Newton iterations and scipy.optimize.elementwise.

They start from the riskless price, stop at the same step size as nvfast, and find a local
maximum only. Each returns price, quantity and objective.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from workloads import BACKORDERS, Array, Items

Answer = tuple[Array, ...]
TOLERANCE = 1e-6
ROOT_TWO_PI = np.sqrt(2 * np.pi)


def in_blocks(rival: Callable[..., Answer], *columns: Array) -> Callable[[], Answer]:
    """The rival on blocks that fit the cache, writing into arrays that it reuses."""
    out = tuple(np.empty_like(columns[0]) for _ in rival(*(column[:1] for column in columns)))

    def run() -> Answer:
        for start in range(0, len(columns[0]), 8192):
            block = slice(start, start + 8192)
            for field, values in zip(out, rival(*(c[block] for c in columns)), strict=True):
                field[block] = values
        return out

    return run


def normal_tail(u: Array) -> Answer:
    """F, the density, E (u - e)+ and Var min(e, u) of the standard normal."""
    cdf, pdf = ndtr(u), np.exp(-0.5 * u * u) / ROOT_TWO_PI
    leftover = pdf + u * cdf
    return cdf, pdf, leftover, cdf + leftover * (u - leftover)


def additive_answer(items: Items, u: Array, leftover: Array, variance: Array) -> Answer:
    a, b, std, cost, aversion = items
    reach = a + b * cost + std * (u - leftover)
    price = reach / (2 * (b + aversion * std * std * variance))
    return price, a - b * price + std * u, 0.5 * price * reach - cost * (a + std * u)


def additive(*columns: Array) -> Answer:
    """Newton on p* (1 - 2 lambda p* W) - c / (1 - F) = 0."""
    a, b, std, cost, aversion = items = Items(*columns)
    reach, risk, spread = a + b * cost, 2 * aversion * std, 2 * aversion * std * std
    u = ndtri(1 - 2 * b * cost / reach)
    for _ in range(50):
        cdf, pdf, leftover, variance = normal_tail(u)
        sf, curve = 1 - cdf, 1 / (2 * b + spread * variance)
        price = (reach + std * (u - leftover)) * curve
        lost, scaled = risk * price * leftover, cost / sf
        fall = (
            scaled * pdf / sf + risk * price * price * cdf - std * sf * curve * (1 - 2 * lost) ** 2
        )
        step = (price * (1 - lost) - scaled) / fall
        u = u + step
        if abs(step).max() < TOLERANCE:
            break
    return additive_answer(items, u, leftover + cdf * step, variance + 2 * sf * leftover * step)


def additive_elementwise(*columns: Array) -> Answer:
    """Chandrupatla's method on the same condition, from a bracket below the neutral order."""
    from scipy.optimize.elementwise import find_root

    def condition(u: Array, reach: Array, b: Array, std: Array, cost: Array, risk: Array) -> Array:
        cdf, _, leftover, variance = normal_tail(u)
        price = (reach + std * (u - leftover)) / (2 * b + risk * std * variance)
        return price * (1 - cdf) * (1 - risk * price * leftover) - cost

    a, b, std, cost, aversion = items = Items(*columns)
    top = ndtri(1 - 2 * b * cost / (a + b * cost))
    arguments = (a + b * cost, b, std, cost, 2 * aversion * std)
    u = find_root(condition, (top - 1, top), args=arguments, tolerances={"xatol": 1e-10}).x
    return additive_answer(items, u, *normal_tail(u)[2:])


def multiplicative(*columns: Array, lognormal: bool) -> Answer:
    """Newton on the price and the standard score together."""
    a, b, std, cost, aversion = columns
    price = b * cost / (b - 1)
    u, log_std = ndtri(1 / b), np.sqrt(np.log1p(std * std)) if lognormal else std
    for _ in range(50):
        if lognormal:
            z = np.exp(log_std * (u - 0.5 * log_std))
            cdf, pdf, rate = ndtr(u), np.exp(-0.5 * u * u) / ROOT_TWO_PI, log_std * z
            left = z * cdf - ndtr(u - log_std)
            variance = (1 + std * std) * ndtr(u - 2 * log_std) - z * z * cdf + left * (2 * z - left)
        else:
            cdf, pdf, left, variance = normal_tail(u)
            z, rate, left, variance = 1 + std * u, std, std * left, std * std * variance
        revenue, sf = a * price ** (1 - b), 1 - cdf
        risk = 2 * aversion * revenue
        lost, gain = risk * left, z - left - risk * variance
        fall = price * risk * cdf * rate + cost * pdf / (sf * sf)
        du, du_dp = (price * (1 - lost) - cost / sf) / fall, (1 + (b - 2) * lost) / fall
        by_score = rate * (b * cost + (1 - b) * price * sf * (1 - 2 * lost))
        by_price = (1 - b) * (gain + (b - 1) * risk * variance)
        dp = -((1 - b) * price * gain + b * cost * z + by_score * du) / (
            by_price + by_score * du_dp
        )
        dp = np.clip(dp, 0.7 * (cost - price), price - cost)
        du += du_dp * dp
        if max(abs(du).max(), abs(dp / price).max()) < TOLERANCE:
            break
        price, u = price + dp, u + du
    value = revenue * (z - left - cost * z / price - 0.5 * risk * variance)
    return price + dp, a * (price + dp) ** -b * (z + rate * du), value


def backorders(*columns: Array) -> Answer:
    """Newton on the price, with the order in closed form (multiplicative normal demand)."""
    a, b, std, cost, _ = columns
    salvage, penalty, beta, premium = BACKORDERS
    over = cost * (1 - salvage)
    base = cost * ((1 - beta) * penalty + beta * (1 + premium) - salvage)
    price = b * cost / (b - 1)
    for _ in range(50):
        total = (1 - beta) * price + base
        sf = over / total
        u = -ndtri(sf)
        pdf = np.exp(-0.5 * u * u) / ROOT_TWO_PI
        unit, slope = price - cost - std * total * pdf, 1 - std * (1 - beta) * (pdf - u * sf)
        bend = std * ((1 - beta) * sf) ** 2 / (total * pdf)
        step = (price * slope - b * unit) / ((b - 1) * slope - price * bend)
        if abs(step / price).max() < TOLERANCE:
            break
        price = price + step
    u += step * (1 - beta) * sf / (total * pdf)
    return price + step, a * (price + step) ** -b * (1 + std * u), a * price**-b * unit


def cvar(*columns: Array, alpha: float) -> Answer:
    """Newton on the price, with the order in closed form (additive normal demand)."""
    a, b, std, cost, _ = columns
    price = 0.5 * (a / b + cost)
    for _ in range(50):
        sf = cost / price
        u = ndtri(alpha * (1 - sf))
        pdf = np.exp(-0.5 * u * u) / (ROOT_TWO_PI * alpha)
        slope = a - b * (2 * price - cost) + std * (u * sf - pdf)
        step = slope / (2 * b - std * sf * sf / (price * pdf))
        if abs(step / price).max() < TOLERANCE:
            break
        price = price + step
    value = (price - cost) * (a - b * price) - price * std * pdf
    return price + step, a - b * (price + step) + std * (u + step * sf / (price * pdf)), value


def fixed_price(mean: Array, std: Array, cost: Array, price: Array) -> Answer:
    u = ndtri(1 - cost / price)
    value = (price - cost) * mean - price * std * np.exp(-0.5 * u * u) / ROOT_TWO_PI
    return price, mean + std * u, value


def normal_function(z: Array, std: Array, *, name: str) -> Answer:
    """A loss function of Normal(1, std), by the textbook formula."""
    u = (z - 1) / std
    loss = np.exp(-0.5 * u * u) / ROOT_TWO_PI - u * (sf := ndtr(-u))
    if name == "capped_variance":
        return (std * std * (1 - sf - loss * (u + loss)),)
    return (std * loss if name == "loss" else 1 - std * loss,)


def lognormal_function(z: Array, std: Array, *, name: str) -> Answer:
    """A loss function of LogNormal(1, std), by the textbook formula."""
    s = np.sqrt(np.log1p(std * std))
    u = np.log(z) / s + 0.5 * s
    loss = ndtr(s - u) - z * (sf := ndtr(-u))
    if name == "capped_variance":
        return ((1 + std * std) * ndtr(u - 2 * s) + z * z * sf - (1 - loss) ** 2,)
    return (loss if name == "loss" else 1 - loss,)


def hedged_price(z: Array, *columns: Any) -> Answer:
    a, b, std, cost, aversion = columns
    _, _, leftover, variance = normal_tail(z / std)
    price = (a + b * cost + z - std * leftover) / (2 * (b + aversion * std * std * variance))
    return (np.clip(price, cost, a / b),)
