"""Tabulate a user's cumulative spectrum, from each end so that both tails keep their digits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats
from .callables import POINTS, TERMS, call_elementwise

MAX_PANELS = 20_000
MAX_KINKS = 40  # as in the core; at the rest, quadrature halves its panels
LEAST_POWER = 0.05  # below it a visible share of the weight sits on probabilities that underflow


class UnfitSpectrum(Exception):
    """What is wrong with the function, as the rest of a sentence about it."""


class Precision(NamedTuple):
    relative: float
    absolute: float
    least_share: float  # of the outcomes; beyond it the table follows a power law


PRECISIONS = (Precision(1e-12, 2e-15, 2.0**-40), Precision(1e-6, 1e-6, 2.0**-12))


class Half(NamedTuple):
    """The weight on the worst, or on the best, share s of the outcomes, for s up to 1/2."""

    edges: Floats
    coefficients: Floats
    shares: Floats
    weights: Floats
    power: float

    def slopes(self, noise: float) -> tuple[Floats, Floats]:
        """Bounds on the spectrum between the samples, from this end inwards."""
        shares, firsts = np.unique(np.append(0, self.shares), return_index=True)
        rises, widths = np.diff(np.append(0, self.weights)[firsts]), np.diff(shares)
        return (rises - noise) / widths, (rises + noise) / widths

    def row(self) -> Floats:
        head = [len(self.coefficients), self.power]
        return np.concatenate([head, self.edges, self.coefficients.ravel()])


def _half(cumulative: Callable[[Floats], Floats], upper: bool, precision: Precision) -> Half | None:
    def sample(shares: Floats) -> tuple[Floats, Floats]:
        """The shares as they round on the way in, and their weights."""
        if upper:
            return 1 - (1 - shares), 1 - cumulative(1 - shares)
        return shares, cumulative(shares)

    edges: Floats = np.exp2(np.arange(np.log2(precision.least_share), 0, dtype=np.float64))
    while len(edges) <= MAX_PANELS:
        starts, widths = edges[:-1, None], np.diff(edges)[:, None]
        shares, weights = sample(starts + widths * (POINTS + 1) / 2)
        powers = (2 * (shares - starts) / widths - 1)[..., None] ** np.arange(TERMS)
        fitted = np.linalg.solve(powers[:, :TERMS], (weights - weights[:, :1])[:, :TERMS, None])
        fitted[:, 0] += weights[:, :1]
        misfit = abs((powers @ fitted)[..., 0] - weights).max(1)
        wrong = misfit > precision.relative * weights.max(1) + precision.absolute
        halved = wrong & (widths[:, 0] > (2e-14 if upper else 2e-13 * starts[:, 0]))
        if halved.any():
            edges = np.sort(np.append(edges, (starts + widths / 2)[halved]))
            continue
        if (jumps := wrong & (misfit > 1e3 * precision.absolute + 1e-9)).any():
            place = abs(upper - starts[jumps][0, 0])
            raise UnfitSpectrum(
                f"jumps at {place:.6g}; ValueAtRisk puts all weight on one quantile"
            )
        least, more = sample(edges[0] * np.array([1.0, 64.0]))[1]
        power = np.log(more / least) / np.log(64) if least > 50 * precision.absolute else 1.0
        if not power >= LEAST_POWER * (1 - 1e-3):
            end = "best" if upper else "worst"
            raise UnfitSpectrum(f"puts too much weight on the very {end} outcome")
        return Half(edges, np.asarray(fitted[..., 0], np.float64), shares, weights, float(power))
    return None


def _kinks(cumulative: Callable[[Floats], Floats], edges: Floats, noise: float) -> Floats:
    """The panels close in on a kink. Return the nearest edge to each of the sharpest, ascending."""
    step = 1e-5 * np.minimum(edges, 1 - edges)
    left, middle, right = cumulative(edges + np.outer([-1, 0, 1], step))
    bend = abs(left - 2 * middle + right)
    sharp = np.flatnonzero(bend > 1e-3 * (right - left) + 10 * noise)
    cluster = np.cumsum(np.diff(edges[sharp], prepend=-1) > 3 * step[sharp])
    order = np.argsort(-bend[sharp])
    firsts = np.sort(np.unique(cluster[order], return_index=True)[1])
    return np.sort(edges[sharp[order[firsts[:MAX_KINKS]]]])


def spectrum_table(function: Callable[..., Any]) -> tuple[Floats, tuple[float, float]]:
    """The table that the core reads, and the powers that the two ends follow."""
    ends = call_elementwise(function, (5,), np.linspace(0, 1, 5))[[0, -1]]
    if not abs(ends - [0, 1]).max() <= 1e-6:
        raise UnfitSpectrum(f"must be 0 at 0 and 1 at 1, got {ends[0]:g} and {ends[1]:g}")

    def cumulative(shares: Floats) -> Floats:
        values = call_elementwise(function, (shares.size,), shares.flatten()).reshape(shares.shape)
        if not np.isfinite(values).all():
            raise UnfitSpectrum(f"is not finite at {shares[~np.isfinite(values)][0]:.6g}")
        return np.asarray((values - ends[0]) / (ends[1] - ends[0]))

    for precision in PRECISIONS:
        worst, best = (_half(cumulative, upper, precision) for upper in (False, True))
        if worst and best:
            inwards, outwards = worst.slopes(precision.absolute), best.slopes(precision.absolute)
            low, high = (np.append(a, b[::-1]) for a, b in zip(inwards, outwards, strict=True))
            if (high < 0).any():
                raise UnfitSpectrum("must never fall")
            rises = (low > np.minimum.accumulate(high)).any()
            falls = (high < np.maximum.accumulate(low)).any()
            kinks = _kinks(cumulative, np.union1d(worst.edges, 1 - best.edges), precision.absolute)
            table = np.concatenate([[rises, falls, len(kinks)], kinks, worst.row(), best.row()])
            return table, (worst.power, best.power)
    raise UnfitSpectrum("is too rough to be tabulated")
