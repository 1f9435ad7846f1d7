"""The Numba rival: the Newton iteration of vectorised.additive, one item at a time."""

import math

import numba
from workloads import Array


@numba.njit(fastmath=True, error_model="numpy")
def additive(
    a: Array, b: Array, std: Array, cost: Array, aversion: Array,
    prices: Array, quantities: Array, values: Array,
) -> tuple[Array, ...]:  # fmt: skip
    for i in range(len(a)):
        reach, risk = a[i] + b[i] * cost[i], 2 * aversion[i] * std[i]
        u = 0.6 * math.log(reach / (2 * b[i] * cost[i]) - 1)  # the logit is close to the probit
        for _ in range(50):
            sf, pdf = 0.5 * math.erfc(u / math.sqrt(2)), math.exp(-0.5 * u * u) * 0.3989422804014327
            leftover = pdf + u * (1 - sf)
            variance = 1 - sf + leftover * (u - leftover)
            curve = 1 / (2 * b[i] + risk * std[i] * variance)
            price = (reach + std[i] * (u - leftover)) * curve
            lost, scaled = risk * price * leftover, cost[i] / sf
            fall = scaled * pdf / sf + risk * price * price * (1 - sf)
            step = (price * (1 - lost) - scaled) / (
                fall - std[i] * sf * curve * (1 - 2 * lost) ** 2
            )
            if abs(step) < 1e-6:
                break
            u += step
        values[i] = 0.5 * price * (reach + std[i] * (u - leftover)) - cost[i] * (a[i] + std[i] * u)
        prices[i] = price + step * std[i] * sf * curve * (1 - 2 * lost)
        quantities[i] = a[i] - b[i] * prices[i] + std[i] * (u + step)
    return prices, quantities, values
