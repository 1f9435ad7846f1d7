"""Turn a user's callable into piecewise polynomials that the core evaluates."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .arrays import Floats

TERMS = 8
MAX_PANELS = 20_000  # of a curve. While a step is being located it takes up to four.
MAX_CELLS = 20_000_000  # values asked of a callable at once
TOLERANCES = (1e-12, 1e-6)  # the second is for callables that compute in single precision

# Each panel is sampled at Chebyshev nodes, and tested between them and just inside its ends.
NODES = -np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
TESTS = -np.cos(np.pi * np.arange(0, TERMS + 1, 2) / TERMS) * (1 - 1e-13)
POINTS = np.concatenate([NODES, TESTS])


@cache
def _operators() -> tuple[Floats, Floats]:
    """The maps from values at the nodes to coefficients, and to values at the test points."""
    fit = np.linalg.inv(np.vander(NODES, increasing=True)).astype(np.float64)
    return fit, np.vander(TESTS, TERMS, increasing=True) @ fit


def _points(edges: Floats) -> Floats:
    points: Floats = edges[:-1, None] + np.diff(edges)[:, None] * (POINTS + 1) / 2
    return np.clip(points.ravel(), edges[0], edges[-1])


def _price_edges(low: float, high: float, panels: int) -> Floats:
    space = np.geomspace if high > 4 * low > 0 else np.linspace
    return np.asarray(space(low, high, panels + 1), np.float64)


def _misfit(values: Floats, tolerance: float) -> Any:
    """Which panels miss their test points. `values` has axes (panel, point, everything else)."""
    predicted = np.einsum("tn,pnr->ptr", _operators()[1], values[:, :TERMS])
    finite = np.isfinite(values)
    size = np.where(finite, abs(values), 0)
    allowed = tolerance * (size.max(1) + 0.01 * np.median(size, (0, 1))) + 1e-300
    error = abs(predicted - values[:, TERMS:]).max(1)
    return (~(error <= allowed) & finite.any(1)).any(1)


def _halve(edges: Floats, wrong: Any) -> Floats:
    """Split the wrong panels, except those at a jump that rounding can locate no further."""
    wrong = wrong & (np.diff(edges) > 1e-13 * (abs(edges[1:]) + 1e-3 * np.median(abs(edges))))
    return np.sort(np.concatenate([edges, (edges[:-1] + edges[1:])[wrong] / 2]))


def call_elementwise(
    function: Callable[..., Any], shape: tuple[int, ...], *arguments: Floats
) -> Floats:
    with np.errstate(all="ignore"):
        returned = function(*arguments)
    values = np.asarray(returned, np.float64)
    if type(returned) is not np.ndarray and hasattr(returned, "filled"):
        values = np.where(np.ma.getmaskarray(returned), np.nan, values)
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{function!r} must work element by element: it returned shape {values.shape} "
            f"for shape {arguments[0].shape}"
        ) from None


def _too_rough(function: object) -> ValueError:
    return ValueError(
        f"{function!r} is too rough, or covers too many items, to be tabulated over a range of "
        "prices. A curve can always be solved on a ladder: give `prices`."
    )


def batch_of(function: Callable[..., Any], price: float) -> tuple[int, ...]:
    """The shape of the arrays that a callable holds."""
    with np.errstate(all="ignore"):
        batch = np.shape(function(np.array([price])))
    return () if batch == (1,) else batch


def values_at(function: Callable[..., Any], prices: Floats) -> Floats:
    """At prices along a last axis. One that is no price is replaced by one that is."""
    usable = (prices >= 0) & (prices < np.inf)
    some = prices[usable][0] if usable.any() else 1.0
    batch = np.broadcast_shapes(batch_of(function, some), prices.shape[:-1])
    leading = np.moveaxis(np.where(usable, prices, some), -1, 0)
    leading = np.expand_dims(leading, tuple(range(1, 2 + len(batch) - leading.ndim)))
    return np.moveaxis(call_elementwise(function, (len(leading), *batch), leading), 0, -1)


def listed_table(function: Callable[..., Any], prices: Floats) -> Floats:
    """A curve that is level from each of some ascending prices to the next."""
    values = values_at(function, prices)
    coefficients = np.zeros((*values.shape, TERMS))
    coefficients[..., 0] = values
    edges = np.concatenate([prices, 2 * prices[..., -1:] + 1], -1)
    edges = np.broadcast_to(edges, (*values.shape[:-1], edges.shape[-1]))
    return np.concatenate([edges, coefficients.reshape(*values.shape[:-1], -1)], -1)


def _join_level_panels(edges: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Neighbours with one value throughout become one, so a step leaves few panels behind."""
    is_level = (values == values[:, :1]).all((1, 2))
    joins = is_level[1:] & is_level[:-1] & (values[1:, 0] == values[:-1, 0]).all(1)
    starts = np.concatenate([[True], ~joins])
    return np.append(edges[:-1][starts], edges[-1]), values[starts]


def _refined(
    function: Callable[..., Any], batch: tuple[int, ...], edges: Floats, tolerance: float
) -> tuple[Floats, Floats] | None:
    """The edges, and the values at each panel's points, once every panel fits. None if too many."""
    items = int(np.prod(batch))
    values, is_new = np.empty((len(edges) - 1, len(POINTS), items)), np.ones(len(edges) - 1, bool)
    while len(edges) <= MAX_PANELS and values.size <= MAX_CELLS:
        prices = _points(edges).reshape(-1, len(POINTS))[is_new].reshape(-1, *[1] * len(batch))
        found = call_elementwise(function, (len(prices), *batch), prices)
        values[is_new] = found.reshape(-1, len(POINTS), items)
        edges, values = _join_level_panels(edges, values)
        wrong = _misfit(values, tolerance)
        finer = _halve(edges, wrong)
        if len(finer) == len(edges):
            # A polynomial overshoots at a jump, so that sliver takes its least value.
            return edges, np.where(wrong[:, None, None], values.min(1, keepdims=True), values)
        parents = np.searchsorted(edges, finer[:-1], "right") - 1
        edges, values, is_new = finer, values[parents], np.bincount(parents)[parents] > 1
    return None


def curve_table(function: Callable[..., Any], low: float, high: float) -> Floats:
    """Edges then coefficients along the last axis. A callable that holds arrays adds their axes."""
    batch = batch_of(function, (low + high) / 2)
    for tolerance in TOLERANCES:
        with np.errstate(all="ignore"):
            if refined := _refined(function, batch, _price_edges(low, high, 16), tolerance):
                edges, values = refined
                base = values[:, :1]
                fitted = np.einsum("cn,pnr->rpc", _operators()[0], values[:, :TERMS] - base)
                fitted[..., 0] += base[:, 0].T
                shared = np.broadcast_to(edges, (*batch, len(edges)))
                return np.concatenate([shared, fitted.reshape(*batch, -1)], -1)
    raise _too_rough(function)


def surface_table(function: Callable[..., Any], low: float, high: float, noise: Floats) -> Floats:
    """The table for demand as a function of price and noise, starting from edges in the noise."""
    for tolerance in TOLERANCES:
        rows, columns = _price_edges(low, high, 4), noise
        while len(rows) * len(columns) * len(POINTS) ** 2 <= MAX_CELLS // 4:
            p, e = np.meshgrid(_points(rows), _points(columns), indexing="ij")
            values = call_elementwise(function, p.shape, p, e)
            if not np.isfinite(values).all():
                i = np.argmin(np.isfinite(values))
                raise ValueError(
                    f"CustomDemand: function is not finite at price {p.flat[i]:g} "
                    f"and noise {e.flat[i]:g}"
                )
            by_price = _misfit(values.reshape(len(rows) - 1, len(POINTS), -1), 10 * tolerance)
            by_noise = _misfit(values.T.reshape(len(columns) - 1, len(POINTS), -1), 10 * tolerance)
            finer = _halve(rows, by_price), _halve(columns, by_noise)
            if len(finer[0]) > len(rows) or len(finer[1]) > len(columns):
                rows, columns = finer
                continue
            cells = values.reshape(len(rows) - 1, len(POINTS), -1, len(POINTS))[
                :, :TERMS, :, :TERMS
            ]
            rising = cells.reshape(*cells.shape[:2], -1)
            if (np.diff(rising) < -10 * tolerance * abs(rising).max(-1, keepdims=True)).any():
                raise ValueError("CustomDemand: function must not fall as the noise rises")
            cells = np.where(by_price[:, None, None, None], cells.min(1, keepdims=True), cells)
            fit = _operators()[0]
            fitted = np.einsum("an,pnqm,bm->pqab", fit, cells, fit, optimize=True)
            counts = [len(rows) - 1, len(columns) - 1]
            return np.concatenate([counts, rows, columns, fitted.ravel()])
    raise _too_rough(function)
