"""An item's two pictures, as SVG: sales over time, and sales against price."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from ..estimation.decisions.planner import Planner
from ..problem import Newsvendor

WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN = 380, 220, 46, 34, 14
MOST_PERIODS = 160
LEVELS = np.array([[0.1], [0.5], [0.9]])


def _ticks(low: float, high: float) -> Any:
    """Round values from low to high."""
    steps = 10 ** np.floor(np.log10((high - low) / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax((high - low) / steps <= 5)]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


class Axes(NamedTuple):
    """Units run up from zero. Each method gives a piece of SVG."""

    left: float
    right: float
    top: float

    def x(self, value: Any) -> Any:
        return LEFT + (value - self.left) / (self.right - self.left) * (WIDTH - LEFT - MARGIN)

    def y(self, value: Any) -> Any:
        return HEIGHT - BOTTOM - np.clip(value / self.top, 0, 1) * (HEIGHT - BOTTOM - MARGIN)

    def _points(self, across: Any, up: Any) -> list[str]:
        pairs = zip(self.x(np.asarray(across)), self.y(np.asarray(up)), strict=True)
        return [f"{a:.1f},{b:.1f}" for a, b in pairs if a == a and b == b]

    def line(self, kind: str, across: Any, up: Any) -> str:
        return f'<polyline class="{kind}" points="{" ".join(self._points(across, up))}"/>'

    def dots(self, across: Any, up: Any) -> str:
        path = "".join(f"M{point}h0" for point in self._points(across, up))
        return f'<path class="dots" d="{path}"/>'

    def forecast(self, across: Any, levels: Floats) -> str:
        outline = np.append(across, across[::-1]), np.append(levels[0], levels[2, ::-1])
        return self.line("band", *outline) + self.line("median", across, levels[1])

    def order(self, across: float, up: float) -> str:
        return "".join(
            f'<path class="best" d="M{point} m0,-6 l6,6 -6,6 -6,-6z"/>'
            for point in self._points([across], [up])
        )

    def rule(self, kind: str, across: float, height: int) -> str:
        """An upright line, with its name on the side that has more room."""
        if across != across:
            return ""
        side, anchor = (-4, "end") if 2 * across > self.left + self.right else (4, "start")
        place = f'x="{self.x(across) + side:.1f}" y="{height}" text-anchor="{anchor}"'
        line = self.line(kind, [across, across], [0, self.top])
        return f'{line}<text class="{kind}" {place}>{kind}</text>'

    def picture(self, label: str, ticks: dict[float, str], marks: str) -> str:
        grid = "".join(
            self.line("grid", [self.left, self.right], [t, t])
            + f'<text x="{LEFT - 5}" y="{self.y(t) + 4:.1f}" text-anchor="end">{_short(t)}</text>'
            for t in _ticks(0, self.top)
        )
        below = "".join(
            f'<text x="{self.x(t):.1f}" y="{HEIGHT - BOTTOM + 15}" text-anchor="middle">'
            f"{text}</text>"
            for t, text in ticks.items()
        )
        return (
            f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{label}">{grid}{below}'
            f'<text x="{(WIDTH + LEFT) / 2}" y="{HEIGHT - 3}" text-anchor="middle">{label}</text>'
            f"{marks}</svg>"
        )


def _quantiles(plan: Planner, item: int, prices: Floats) -> Floats:
    """Of demand in one planned period, at each price. Each is the best order at some cost."""
    if plan.history.stopped[item]:
        return np.zeros((len(LEVELS), len(prices)))
    model = plan.assigned.models[plan.assigned.which[item]]
    at = np.full(len(prices), plan.current[item]) if plan.held[item] else prices
    with np.errstate(all="ignore"):
        demand = model.held_demand(np.full(len(at), item), at)
    best = Newsvendor(demand, cost=at * (1 - LEVELS))._run({"price": at})
    return np.asarray(best.quantity / plan.task.periods[item])


def _bulk(values: Floats) -> tuple[float, float]:
    """The range of the values that lie within a factor of 2 of the middle 90%."""
    low, high = np.quantile(values, [0.05, 0.95], method="nearest")
    near = values[(values >= low / 2) & (values <= 2 * high)]
    return near.min(), near.max()


def pictures(plan: Planner, item: int) -> str:
    """Each is scaled to the plan and the bulk of the data. A larger sale lies on the top edge."""
    past, later, clock = plan.history.periods, plan.task.later, plan.history.clock
    rows = slice(max(past.starts[item], past.stops[item] - MOST_PERIODS), past.stops[item])
    times, prices, units = past.time[rows], past.price[rows], past.units[rows]
    price, now = plan.results.figures["price"][item], plan.current[item]
    order = plan.results.figures["quantity"][item] / plan.task.periods[item]
    sold = units > 0 if units.any() else units == 0
    low, high = _bulk(prices[sold])
    low, high = np.fmin.reduce([low, price, now]), np.fmax.reduce([high, price, now])
    pad = 0.06 * (high - low) or 0.1 * high
    grid = np.linspace(low, high, 25) if low < high else np.array([low - pad, low + pad])
    levels = _quantiles(plan, item, np.append(grid, price if price == price else now))
    most = _bulk(units[sold])[1]
    top = 1.15 * np.fmax.reduce([most, order, np.fmin(levels[2, -1], 2 * most)]) or 1.0
    shown_prices = sold & (prices >= low) & (prices <= high)

    planned = later.time[later.starts[item] : later.stops[item]]
    half = 0.02 * (planned[-1] - times[0])
    span = np.array([planned[0] - half / 2, planned[-1] + half * 1.5])
    axes = Axes(times[0], span[1] + half, top)
    marks = axes.line("past", times, units) + axes.forecast(span, levels[:, [-1, -1]])
    shown = times[np.round(np.array([0.1, 0.5, 0.9]) * (len(times) - 1)).astype(int)]
    ticks = dict(zip(shown.tolist(), clock.show(shown), strict=True))
    over_time = axes.picture("units over time", ticks, marks + axes.order(span.mean(), order))

    axes = Axes(low - pad, high + pad, top)
    marks = axes.forecast(grid, levels[:, :-1]) + axes.dots(
        prices[shown_prices], units[shown_prices]
    )
    marks += axes.rule("now", now, 24) + axes.rule("new", price, 36) * bool(price != now)
    ticks = {t: f"{t:g}" for t in _ticks(axes.left, axes.right)}
    return over_time + axes.picture("units against price", ticks, marks + axes.order(price, order))
