"""Self-contained HTML pages for a plan and for a backtest."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import polars as pl

from ..estimation.cleaning.reading import LINE
from ..estimation.decisions.planner import Planner
from .charts import pictures
from .display import Column, amount, by_gain, money, of_plan, price

PICTURES = 200
TABLE_ROWS = 5_000
SEARCH = '<p><input type="search" placeholder="Search the items" aria-label="Search the items"></p>'


def _cell(column: Column, value: Any) -> str:
    text = escape(column.cell(value))
    if column.form and text:
        return f'<td class="number" data-value="{value!r}">{text}</td>'
    return f"<td>{text}</td>"


def _table(columns: Sequence[Column]) -> str:
    head = "".join(
        f'<th scope="col" data-numeric="{int(column.form is not None)}">'
        f"<button>{escape(column.heading)}</button></th>"
        for column in columns
    )
    cells = [[_cell(c, value) for value in c.values.head(TABLE_ROWS)] for c in columns]
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    size = len(columns[0].values)
    cut = f"<p>The first {TABLE_ROWS:,} of {size:,} items.</p>" * (size > TABLE_ROWS)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    return f'{SEARCH}{cut}<div class="scroll">{table}</div>'


def _page(title: str, body: str) -> str:
    template = files(__package__).joinpath("report.html").read_text("utf-8")
    return Template(template).substitute(title=escape(title), body=body)


def _advice(row: dict[str, Any]) -> str:
    if row["price"] != row["price"]:
        return "No plan."
    now, order = price(row["current_price"]), amount(row["quantity"])
    advice = f"Change the price from {now} to {price(row['price'])}, and order {order}."
    if row["price"] == row["current_price"]:
        advice = f"Keep the price of {now}, and order {order}."
    if abs(row["gain"]) > 0 and (row.get("group_gain") or row["price"] != row["current_price"]):
        advice += f" Expected gain: {money(row['gain'])}."
    if row.get("group_gain"):
        advice += f" Its group gains {money(row['group_gain'])}."
    return advice


def _list(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def plan_page(plan: Planner, frame: pl.DataFrame, period: str, remarks: Sequence[str]) -> str:
    """The changes and their gain, a table to sort and search, and pictures of each item."""
    short, keys = of_plan(frame, period), frame.columns[: frame.columns.index("model")]
    frame = by_gain(frame.with_columns(pl.int_range(len(frame)).alias(LINE)))
    cards = []
    for row in frame.filter(pl.col("model") != "none").head(PICTURES).rows(named=True):
        name = " / ".join("(no name)" if row[key] is None else str(row[key]) for key in keys)
        cards.append(
            f"<figure><figcaption><h3>{escape(name)}</h3><b>{_advice(row)}</b><br>"
            f"{escape(row['note'])}</figcaption>{pictures(plan, row[LINE])}</figure>"
        )
    more = [
        Column("elasticity", frame["elasticity"], "{:.1f}".format),
        Column("model", frame["model"]),
        Column("note", frame["note"]),
    ]
    known = frame.fill_nan(None)
    changes = int((known["price_change"] != 0).sum())
    gain, profit = (money(float(known[name].sum())) for name in ("gain", "expected_profit"))
    body = f"""<p class="lead">Change {changes:,} of {len(frame):,} prices, for an expected gain of
<b>{gain}</b>. The expected profit is then {profit}.</p>
<p class="caution">Past prices are not an experiment. Try a new price on a small scale first.</p>
{_list(remarks)}
{_table(short.columns + more)}
<p>The gain is over the best order at the current price, and the chance is that it is a gain at all.
Click a heading to sort.</p>
<details><summary>How the file was read</summary>{_list(plan.history.account())}</details>
<h2>{f"The first {PICTURES} items" if len(frame) > PICTURES else "Item by item"}</h2>
<p>Grey is past sales. The blue line is the middle forecast for one period, and its band holds 8 in
10 outcomes. The diamond is the order for one period, at the planned price.</p>
<div class="cards">{"".join(cards)}</div>"""
    return _page(short.title, body)


def backtest_page(frame: pl.DataFrame, shares: dict[str, str], remarks: Sequence[str]) -> str:
    """Each model's share of the profit of perfect foresight, and the table by item."""
    rows = _list([f"{name.replace('_', ' ')}: {share}" for name, share in shares.items()])
    intro = "<p>Profit in the held-out periods, as a share of perfect foresight:</p>"
    columns = [
        Column(c.name.replace("_", " "), c, money if c.dtype.is_float() else None) for c in frame
    ]
    return _page("Backtest", f"{intro}{rows}{_list(remarks)}{_table(columns)}")
