"""The JAX rivals: a Newton iteration for one item, mapped over all and compiled for the CPU."""

import os
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri
from vectorised import ROOT_TWO_PI, Answer
from workloads import Array

STEPS = 4  # the fewest with which every item of the workloads agrees


def start_on_one_core() -> None:
    """JAX sizes its thread pool by the cores that it may use when it starts."""
    jax.config.update("jax_enable_x64", True)
    if hasattr(os, "sched_setaffinity"):
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})
        jax.devices()
        os.sched_setaffinity(0, cores)


start_on_one_core()


def rival(solve: Callable[..., tuple[jax.Array, ...]], *columns: Array) -> Callable[[], Answer]:
    """The inputs are handed to JAX once, and compiling is not timed."""
    compiled, inputs = jax.jit(jax.vmap(solve)), [jnp.asarray(column) for column in columns]
    return lambda: tuple(map(np.asarray, compiled(*inputs)))


def normal_tail(u: jax.Array) -> tuple[jax.Array, ...]:
    cdf, pdf = ndtr(u), jnp.exp(-0.5 * u * u) / ROOT_TWO_PI
    leftover = pdf + u * cdf
    return cdf, pdf, leftover, cdf + leftover * (u - leftover)


def additive(*item: jax.Array) -> tuple[jax.Array, ...]:
    """The iteration of vectorised.additive."""
    a, b, std, cost, aversion = item
    reach, risk = a + b * cost, 2 * aversion * std

    def advance(_: int, u: jax.Array) -> jax.Array:
        cdf, pdf, leftover, variance = normal_tail(u)
        sf, curve = 1 - cdf, 1 / (2 * b + risk * std * variance)
        price = (reach + std * (u - leftover)) * curve
        lost = risk * price * leftover
        fall = cost * pdf / sf**2 + risk * price**2 * cdf - std * sf * curve * (1 - 2 * lost) ** 2
        return u + (price * (1 - lost) - cost / sf) / fall

    u = jax.lax.fori_loop(0, STEPS, advance, 0.6 * jnp.log(reach / (2 * b * cost) - 1))
    _, _, leftover, variance = normal_tail(u)
    sold = reach + std * (u - leftover)
    price = sold / (2 * b + risk * std * variance)
    return price, a - b * price + std * u, 0.5 * price * sold - cost * (a + std * u)


def semilog_lognormal(*item: jax.Array) -> tuple[jax.Array, ...]:
    """Newton on the price, with the order in closed form, under risk neutrality."""
    a, b, std, cost = item
    log_std = jnp.sqrt(jnp.log1p(std * std))

    def order(price: jax.Array) -> tuple[jax.Array, ...]:
        score = ndtri(1 - cost / price)
        return score, jnp.exp(log_std * (score - log_std / 2)), ndtr(score - log_std)

    def advance(_: int, price: jax.Array) -> jax.Array:
        score, z, below = order(price)
        rate = cost / price**2 * ROOT_TWO_PI * jnp.exp(0.5 * score * score)
        slope = below * (1 - b * price) + z * cost / price
        return price - slope / (z * cost / price * (log_std * rate - b) - b * below)

    price = jax.lax.fori_loop(0, STEPS, advance, cost + 1.1 / b)
    _, z, below = order(price)
    y = a * jnp.exp(-b * price)
    return price, y * z, y * price * below
