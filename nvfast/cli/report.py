"""Self-contained HTML pages for a plan and for a backtest."""

from __future__ import annotations

from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import polars as pl

from ..estimation.forecast import ADDITIVE, positive_noise
from ..estimation.planner import Planner
from ..noise import Normal

PICTURES = 24
TABLE_ROWS = 5_000
WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN = 360, 230, 52, 36, 10
PLAN_COLUMNS = (
    "model",
    "elasticity",
    "price",
    "quantity",
    "expected_profit",
    "profit_std",
    "service_level",
    "status",
    "note",
)


def _number(value: float) -> str:
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.2f}"
        if abs(value) >= 0.1
        else f"{value:.2g}"
    )


def _cell(value: Any) -> str:
    if isinstance(value, float) and value == value:
        return f'<td class="number" data-value="{value!r}">{_number(value)}</td>'
    return f"<td>{'' if value is None or value != value else escape(str(value))}</td>"


def _table(frame: pl.DataFrame) -> str:
    head = "".join(
        f'<th scope="col" data-numeric="{int(dtype.is_numeric())}">'
        f"<button>{escape(name.replace('_', ' '))}</button></th>"
        for name, dtype in frame.schema.items()
    )
    rows = "\n".join(
        f"<tr>{''.join(map(_cell, row))}</tr>" for row in frame.head(TABLE_ROWS).rows()
    )
    cut = f"<p>The first {TABLE_ROWS:,} of {len(frame):,} items.</p>" * (len(frame) > TABLE_ROWS)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    return f'{cut}<div class="scroll">{table}</div>'


def _page(title: str, body: str) -> str:
    template = files(__package__).joinpath("report.html").read_text("utf-8")
    return Template(template).substitute(title=title, body=body)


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


def _picture(plan: Planner, item: int) -> str:
    """Sales against price, the fitted mean with its 10% to 90% band, and the decision."""
    history, model = plan.history, plan.model[item]
    rows = slice(history.starts[item], history.stops[item])
    prices, units = history.price[rows][-1000:], history.units[rows][-1000:]
    price, order = (plan.results.figures[name][item] for name in ("price", "quantity"))
    low, high = np.fmin(prices.min(), price), np.fmax(prices.max(), price)
    grid = np.linspace(low, high, 40)
    at = np.full(40, plan.last_price[item]) if plan.held[item] else grid
    with np.errstate(all="ignore"):
        mean, std = plan.forecast.moments(model, at, np.full(40, item))
    noise = Normal(mean, std) if model == ADDITIVE else positive_noise(model, mean, std)
    band = noise.ppf(np.array([[0.1], [0.9]]))
    pad = 0.05 * (high - low) or 0.1 * high
    left, right = low - pad, high + pad
    top = 1.05 * np.fmax(np.fmax(units.max(), order), min(band.max(), 2 * units.max())) or 1.0

    def x(value: Any) -> Any:
        return LEFT + (value - left) / (right - left) * (WIDTH - LEFT - MARGIN)

    def y(value: Any) -> Any:
        return HEIGHT - BOTTOM - np.clip(value / top, 0, 1) * (HEIGHT - BOTTOM - MARGIN)

    def path(across: Any, up: Any) -> str:
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x(across), y(up), strict=True))

    parts = [
        f'<line class="grid" x1="{LEFT}" x2="{WIDTH - MARGIN}" y1="{y(t):.1f}" y2="{y(t):.1f}"/>'
        f'<text x="{LEFT - 5}" y="{y(t) + 4:.1f}" text-anchor="end">{_short(t)}</text>'
        for t in _ticks(0, top)
    ]
    parts += [
        f'<text x="{x(t):.1f}" y="{HEIGHT - BOTTOM + 15}" text-anchor="middle">{t:g}</text>'
        for t in _ticks(left, right)
    ]
    outline = path(np.append(grid, grid[::-1]), np.append(band[0], band[1, ::-1]))
    parts.append(f'<polygon class="band" points="{outline}"/>')
    parts += [
        f'<circle cx="{a:.1f}" cy="{b:.1f}" r="2"/>'
        for a, b in zip(x(prices), y(units), strict=True)
    ]
    parts.append(f'<polyline class="mean" points="{path(grid, mean)}"/>')
    if price == price:
        parts.append(
            f'<path class="best" d="M{x(price):.1f},{y(order) - 7:.1f} l7,7 -7,7 -7,-7z"/>'
        )
    parts.append(
        f'<text x="{(WIDTH + LEFT) / 2}" y="{HEIGHT - 4}" text-anchor="middle">price</text>'
    )
    parts.append(f'<text transform="translate(11,{HEIGHT / 2}) rotate(-90)">units</text>')
    label = 'role="img" aria-label="Sales and fitted demand against price"'
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" {label}>{"".join(parts)}</svg>'


def plan_page(plan: Planner, frame: pl.DataFrame) -> str:
    """A sortable summary, and a picture for each of the items with the most revenue."""
    history, keys = plan.history, frame.columns[: frame.columns.index("model")]
    revenue = history.reduce(np.add, history.price * history.units)
    order = np.argsort(-np.nan_to_num(revenue, nan=-1), kind="stable")
    cards = []
    for item in order[np.isfinite(revenue[order])][:PICTURES].tolist():
        row = frame.row(item, named=True)
        name = escape(
            " / ".join("(no name)" if row[key] is None else str(row[key]) for key in keys)
        )
        advice = f"Charge {_number(row['price'])} and order {_number(row['quantity'])}"
        advice = advice if row["price"] == row["price"] else "No plan"
        cards.append(
            f"<figure><h3>{name}</h3>{_picture(plan, item)}<figcaption><b>{advice}</b> "
            f"({row['model']})<br>{escape(row['note'])}</figcaption></figure>"
        )
    body = f"""<p>{len(frame):,} items, by past revenue, with an expected profit of
{_number(np.nansum(plan.results.figures["expected_profit"]))} in the next period.
Click a heading to sort.</p>
<p class="caution">A regression on past prices is not an experiment. Try a new price on a small
scale first.</p>
{_table(frame[order].select(*keys, *PLAN_COLUMNS))}
<h2>The {len(cards)} largest items by past revenue</h2>
<p>Dots are past sales. The line is mean demand in the next period, the band holds the middle 80%
of it, and the diamond is the recommended price and order.</p>
<div class="cards">{"".join(cards)}</div>"""
    return _page("Price and order plan", body)


def backtest_page(frame: pl.DataFrame, shares: dict[str, float]) -> str:
    """Each model's share of the profit of perfect foresight, and the table by item."""
    rows = "".join(
        f"<li>{name.replace('_', ' ')}: {share:.1%}</li>" for name, share in shares.items()
    )
    intro = "<p>Profit in the held-out periods, as a share of perfect foresight:</p>"
    return _page("Backtest", f"{intro}<ul>{rows}</ul>{_table(frame)}")
