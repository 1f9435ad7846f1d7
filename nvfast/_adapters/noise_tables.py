"""Tabulate a continuous distribution for _core/noise/families/tabulated.pxd."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats

CDF_TOLERANCE = 1e-10
TAIL_TOLERANCE = 5e-9  # as a share, since a curved demand can owe its variance to a far tail
CDF_ROUNDING = 1e-15  # of a tail that was computed as 1 - cdf
MAX_KNOTS = 20_000
MAX_CELLS = 30_000_000  # knots times items


def _running(start: Any, steps: Floats) -> Floats:
    """`start`, and then its running total with the steps."""
    first = np.broadcast_to(start, (*steps.shape[:-1], 1))
    return np.cumsum(np.concatenate([first, steps], -1), -1)


def _losses(width: Floats, mass: Floats, inside: Any, end: Any) -> list[Floats]:
    """Both losses at each knot, from the mass behind each panel and the panel's own share."""
    first = _running(end[0], width * mass + inside[0])
    return [first, _running(end[1], width * (2 * first[..., :-1] + width * mass) + inside[1])]


class Functions(NamedTuple):
    """A distribution's functions. Each takes points along axis 0, before its own batch axes."""

    cdf: Callable[[Floats], Floats]
    sf: Callable[[Floats], Floats]
    ppf: Callable[[Floats], Floats]
    isf: Callable[[Floats], Floats]
    pdf: Callable[[Floats], Floats]
    low: Any
    high: Any

    def at(self, x: Floats) -> Floats:
        """x, cdf, sf and pdf, stacked on a new first axis."""
        return np.stack([x, self.cdf(x), self.sf(x), self.pdf(x)])


def _half(f: Functions, upper: bool) -> Floats:
    """Knots from the median outwards, for as far as the distribution's own functions agree."""
    from scipy.special import ndtr

    tails = ndtr(-np.linspace(0, 14, 701)).reshape(-1, *[1] * np.ndim(f.low))
    knots = f.at(np.asarray((f.isf if upper else f.ppf)(tails), float))
    sound = np.isfinite(knots).all(0) & (abs(knots[2 if upper else 1] / tails - 1) < 1e-4)
    sound[0] = True
    reach = np.maximum.accumulate(np.where(sound, np.arange(701).reshape(tails.shape), 0))
    return np.take_along_axis(knots, reach[None], 1)[:, : max(reach.max(initial=0), 1) + 1]


def _halve(f: Functions, knots: Floats, panels: Any, share: float) -> tuple[Floats, Any]:
    """Halve each of the panels whose cubic misses the cdf at its middle: by the tolerance, or by
    this share of the nearer tail. Returns the knots and the new panels."""
    left, right = knots[:, panels], knots[:, panels + 1]
    middle = f.at((left[0] + right[0]) / 2)
    surplus = (left + right) / 2 - middle
    bend = (right[0] - left[0]) * (left[3] - right[3]) / 8
    miss = abs(np.where(middle[1] < 0.5, surplus[1], -surplus[2]) + bend)
    wrong = miss > np.fmin(share * middle[1:3].min(0) + CDF_ROUNDING, CDF_TOLERANCE)
    wrong &= (left[0] < middle[0]) & (middle[0] < right[0])
    wrong = wrong.any(tuple(range(1, wrong.ndim)))
    split = panels[wrong] + np.arange(wrong.sum())
    knots = np.insert(knots, panels[wrong] + 1, middle[:, wrong], 1)
    return knots, np.stack([split, split + 1], 1).ravel()


def _refine(f: Functions, knots: Floats) -> Floats:
    """Meet the tolerance. Then try for that of the tails, which noisy functions may never meet."""
    panels = np.arange(knots.shape[1] - 1)
    for _ in range(60):
        knots, panels = _halve(f, knots, panels, np.inf)
        if not len(panels):
            break
        if knots.shape[1] > MAX_KNOTS or knots[0].size > MAX_CELLS:
            raise ValueError(f"its cdf cannot be tabulated to {CDF_TOLERANCE} within the limits")
    knots, panels = _halve(f, knots, np.arange(knots.shape[1] - 1), TAIL_TOLERANCE)
    if len(panels):
        knots, _ = _halve(f, knots, panels, TAIL_TOLERANCE)
    return knots


def _side(x: Floats, tail: Floats, other: Floats, pdf: Floats, bounded: Any) -> list[Floats]:
    """Both losses of the tail that lies behind the first knot, at every knot."""
    width = abs(np.diff(x))
    mass = np.where(tail[..., :-1] < 0.5, np.diff(tail), -np.diff(other))
    near, far = width * pdf[..., :-1], width * pdf[..., 1:]
    inside = (
        width * (mass / 2 + (near - far) / 12),
        width**2 * (0.3 * mass + near / 10 - far / 15),
    )
    # Past the last knot the tail is continued as the power law that it shows there.
    # Its index comes from the density, which keeps its digits further out than 1 - cdf does.
    # It is known to a few percent, so one near 1 or 2 counts as having no such moment.
    median = np.take_along_axis(x, abs(tail - 0.5).argmin(-1)[..., None], -1)
    distance = abs(x[..., :1] - median)
    inner = (abs(x - median) <= distance / 2).argmax(-1)[..., None]
    reach = distance / abs(np.take_along_axis(x, inner, -1) - median)
    index = np.log(np.take_along_axis(pdf, inner, -1) / pdf[..., :1]) / np.log(reach) - 1
    index = np.where(np.isfinite(index), index, distance * pdf[..., :1] / tail[..., :1])
    index = np.where(bounded[..., None], np.inf, index)
    first = np.where(index > 1.05, tail[..., :1] * distance / (index - 1), np.nan)
    second = np.where(index > 2.05, 2 * first * distance / (index - 2), np.inf)
    return _losses(width, tail[..., :-1], inside, (first, second))


def distribution_table(f: Functions) -> Floats:
    """Tabulate a continuous distribution. An item without a finite mean gets NaN."""
    if np.size(f.low) * 1500 > MAX_CELLS:
        raise ValueError(f"at most {MAX_CELLS // 1500:,} sets of parameters can be tabulated")
    with np.errstate(all="ignore"):
        knots = np.concatenate([_half(f, False)[:, ::-1], _half(f, True)[:, 1:]], 1)
        knots[0] = np.maximum.accumulate(knots[0])
        x, cdf, sf, pdf = np.moveaxis(_refine(f, knots), 1, -1)
        pdf = np.where(np.isinf(pdf), 0, pdf)
        lower = _side(x, cdf, sf, pdf, np.isfinite(np.asarray(f.low)))
        mirrored = (v[..., ::-1] for v in (x, sf, cdf, pdf))
        upper = _side(*mirrored, bounded=np.isfinite(np.asarray(f.high)))  # type: ignore[misc]
    return np.concatenate([x, cdf, sf, pdf, *lower, *(v[..., ::-1] for v in upper)], -1)
