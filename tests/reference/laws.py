"""Distributions as atoms and densities, from scipy.special and scipy.stats."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from math import fsum, log1p, sqrt
from typing import NamedTuple

import numpy as np
from scipy import special, stats


class Density(NamedTuple):
    """A continuous part of a distribution. `at_score` is its quantile at a normal score."""

    weight: float
    cdf: Callable
    sf: Callable
    at_score: Callable
    kinks: tuple = ()


class Law(NamedTuple):
    atoms: np.ndarray
    masses: np.ndarray
    densities: tuple = ()

    def mapped(self, forward, inverse, bends=()):
        """The law of a rising function of this one. Quadrature must stop where that bends."""

        def through(d):
            return Density(
                d.weight,
                lambda x: d.cdf(inverse(x)),
                lambda x: d.sf(inverse(x)),
                lambda u: forward(d.at_score(u)),
                tuple(forward(np.array([*d.kinks, *bends], float))),
            )

        return Law(forward(self.atoms), self.masses, tuple(map(through, self.densities)))

    def least(self):
        ends = [d.at_score(np.array([-np.inf]))[0] for d in self.densities]
        return min([*self.atoms, *ends])


def atoms(values, weights=None):
    values = np.array(values, float)
    weights = np.ones(len(values)) if weights is None else np.array(weights, float)
    return Law(values[weights > 0], weights[weights > 0] / fsum(weights))


def density(cdf, sf, at_score, kinks=()):
    return Law(np.empty(0), np.empty(0), (Density(1.0, cdf, sf, at_score, kinks),))


def by_tails(ppf, isf):
    """The quantile at a normal score, from the nearer tail."""

    def at_score(u):
        x, lower = np.empty(len(u)), u < 0
        x[lower], x[~lower] = ppf(special.ndtr(u[lower])), isf(special.ndtr(-u[~lower]))
        return x

    return at_score


def normal(mean, std):
    if std == 0:
        return atoms([mean])
    return density(
        lambda x: special.ndtr((x - mean) / std),
        lambda x: special.ndtr((mean - x) / std),
        lambda u: mean + std * u,
    )


def lognormal(mean, std):
    variance = log1p((std / mean) ** 2)
    return normal(np.log(mean) - variance / 2, sqrt(variance)).mapped(
        np.exp, lambda x: np.log(np.maximum(x, 0))
    )


def gamma(mean, std):
    shape, scale = (mean / std) ** 2, std**2 / mean
    return density(
        lambda x: special.gammainc(shape, np.maximum(x, 0) / scale),
        lambda x: special.gammaincc(shape, np.maximum(x, 0) / scale),
        by_tails(
            lambda t: scale * special.gammaincinv(shape, t),
            lambda t: scale * special.gammainccinv(shape, t),
        ),
    )


def uniform(low, high):
    return density(
        lambda x: np.clip((x - low) / (high - low), 0, 1),
        lambda x: np.clip((high - x) / (high - low), 0, 1),
        lambda u: low + (high - low) * special.ndtr(u),
    )


def weibull(shape, scale):
    return density(
        lambda x: -np.expm1(-((np.maximum(x, 0) / scale) ** shape)),
        lambda x: np.exp(-((np.maximum(x, 0) / scale) ** shape)),
        lambda u: scale * (-special.log_ndtr(-u)) ** (1 / shape),
    )


def exponential(scale, loc=0):
    return weibull(1, scale).mapped(lambda x: x + loc, lambda x: x - loc)


def triangular(low, mode, high):
    left, right = (high - low) * (mode - low), (high - low) * (high - mode)

    def tails(x):
        x = np.clip(x, low, high)
        below, above = (x - low) ** 2 / left, (high - x) ** 2 / right
        return np.where(x < mode, below, 1 - above), np.where(x < mode, 1 - below, above)

    def at_score(u):
        rising = low + np.sqrt(left * special.ndtr(u))
        return np.where(rising < mode, rising, high - np.sqrt(right * special.ndtr(-u)))

    return density(lambda x: tails(x)[0], lambda x: tails(x)[1], at_score, (mode,))


def truncated_normal(loc, scale, low, high):
    a, b = special.ndtr((low - loc) / scale), special.ndtr((loc - high) / scale)
    mass = 1 - a - b
    return density(
        lambda x: np.clip((special.ndtr((x - loc) / scale) - a) / mass, 0, 1),
        lambda x: np.clip((special.ndtr((loc - x) / scale) - b) / mass, 0, 1),
        by_tails(
            lambda t: np.maximum(loc + scale * special.ndtri(a + t * mass), low),
            lambda t: np.minimum(loc - scale * special.ndtri(b + t * mass), high),
        ),
    )


def counts(frozen):
    """Out to where the chance of a count is far below anything that a spectrum here weighs."""
    values = np.arange(frozen.support()[0], frozen.mean() + 150 * frozen.std() + 60)
    masses = frozen.pmf(values)
    masses = np.where(masses > 1e-60, masses, 0)
    masses[0] = max(masses[0], 1e-200)  # the least count sets a default price
    return atoms(values, masses)


def negative_binomial(mean, std):
    share = mean / std**2
    return counts(stats.nbinom(mean * share / (1 - share), share))


@cache
def from_scipy(name, args):
    frozen = getattr(stats, name)(*args)
    if hasattr(frozen, "pmf"):
        return counts(frozen)
    return density(frozen.cdf, frozen.sf, by_tails(frozen.ppf, frozen.isf), (frozen.median(),))


def quantiles(levels, values, low=None, high=None):
    values = np.sort(values)
    low = (0 if values[0] >= 0 else -np.inf) if low is None else low
    high = np.inf if high is None else high
    values = values.clip(low, high)

    def between(start, end):
        return uniform(start, end) if start < end else atoms([start])

    def tail(edge, inner, ratio, side):
        scale = side * abs(edge - inner) / np.log(ratio)
        if scale == 0:
            return atoms([edge])
        if side > 0:
            return exponential(scale, edge)
        return density(
            lambda x: np.exp(np.minimum(x - edge, 0) / -scale),
            lambda x: -np.expm1(np.minimum(x - edge, 0) / -scale),
            lambda u: edge - scale * special.log_ndtr(u),
        )

    laws = [between(*pair) for pair in pairwise([low, *values, high]) if np.isfinite(pair).all()]
    if low == -np.inf:
        laws.insert(0, tail(values[0], values[1], levels[1] / levels[0], -1))
    if high == np.inf:
        laws.append(tail(values[-1], values[-2], (1 - levels[-2]) / (1 - levels[-1]), 1))
    return blend(laws, np.diff([0, *levels, 1]))


def floored(law):
    """The law of the positive part."""
    laws, weights = [Law(np.maximum(law.atoms, 0), law.masses)], [1.0]
    for d in law.densities:
        lost, kept = (float(tail(np.zeros(1))[0]) for tail in (d.cdf, d.sf))

        def at_score(u, d=d, lost=lost, kept=kept):
            below, above = lost + kept * special.ndtr(u), kept * special.ndtr(-u)
            score = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
            return np.maximum(d.at_score(score), 0)

        positive = density(
            lambda x, d=d, lost=lost, kept=kept: np.where(
                lost < 0.5, d.cdf(np.maximum(x, 0)) - lost, kept - d.sf(np.maximum(x, 0))
            ).clip(0) / kept,
            lambda x, d=d, kept=kept: d.sf(np.maximum(x, 0)) / kept,
            at_score,
            tuple(kink for kink in d.kinks if kink > 0),
        )  # fmt: skip
        laws += [atoms([0]), positive]
        weights += [d.weight * lost, d.weight * kept * (kept > 1e-200)]
    return blend(laws, weights)


def mixture(components, weights):
    return blend(map(law_of, components), np.array(weights) / fsum(weights))


def blend(laws, weights):
    parts = [(w, law) for law, w in zip(laws, weights, strict=True) if w]
    return Law(
        np.concatenate([law.atoms for _, law in parts]),
        np.concatenate([w * law.masses for w, law in parts]),
        tuple(d._replace(weight=w * d.weight) for w, law in parts for d in law.densities),
    )


FAMILIES = {
    "Normal": normal,
    "LogNormal": lognormal,
    "Gamma": gamma,
    "Uniform": uniform,
    "Weibull": weibull,
    "Exponential": exponential,
    "Triangular": triangular,
    "TruncatedNormal": truncated_normal,
    "Poisson": lambda mean: counts(stats.poisson(mean)),
    "NegativeBinomial": negative_binomial,
    "Empirical": lambda samples, weights=None: atoms(samples, weights),
    "Mixture": mixture,
    "Quantiles": quantiles,
    "ZeroInflated": lambda noise, probability: blend(
        [atoms([0]), law_of(noise)], [probability, 1 - probability]
    ),
    "scipy": lambda name, args: from_scipy(name, tuple(args)),
}


def law_of(spec):
    ((name, keywords),) = spec.items()
    return FAMILIES[name](**keywords)
