"""Short, rounded tables for a person to read."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from math import isfinite
from typing import Any, NamedTuple

import polars as pl

from .._extras import require
from .console import printable

MOST_ROWS = 40


class Column(NamedTuple):
    heading: str
    values: pl.Series
    #: How a number is written; None for text.
    form: Callable[[float], str] | None = None
    is_summed: bool = False

    def cell(self, value: Any) -> str:
        if value is None or (self.form and not isfinite(value)):
            return ""
        return self.form(value) if self.form else str(value)

    @property
    def total(self) -> str:
        return self.cell(self.values.fill_nan(None).sum()) if self.is_summed else ""


class Short(NamedTuple):
    title: str
    columns: list[Column]
    notes: pl.Series


def money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:z,.2f}"


def price(value: float) -> str:
    """With two decimals, or the few more that a list price has."""
    exact = next(
        (n for n in (2, 3, 4) if abs(round(value, n) - value) < min(1e-7 * value, 1e-6)), None
    )
    return f"{value:,.{exact or 2}f}" if exact or value >= 0.1 else f"{value:.3g}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if value % 1 == 0 or abs(value) >= 100 else f"{value:.3g}"


def share(profit: float, best: float) -> str:
    """Of a positive best profit. The size of a huge loss says nothing more."""
    return f"{profit / best:.1%}" if profit >= -9.99 * best else "a loss of ten times that or more"


def _change(share: float) -> str:
    return f"{share:+.0%}" if abs(share) >= 0.005 else f"{share:+.1%}" if share else "keep"


def _chance(share: float) -> str:
    return ">99%" if share > 0.99 else f"{share:.0%}" if share else ""


def _names(frame: pl.DataFrame) -> list[Column]:
    keys = frame.columns[: frame.columns.index("model")]
    names = [Column(key, frame[key].cast(pl.String).fill_null("(no name)")) for key in keys]
    return names or [Column("item", pl.Series(["all sales"] * len(frame)))]


def planned_period(frame: pl.DataFrame, noun: str, horizon: int) -> str:
    """Such as "the week of Monday 2024-03-04"."""
    planned = frame.filter(pl.col("model") != "none")["planned_for"].mode().sort()
    first, more = planned[0], frame["planned_for"].n_unique() > 1
    when = f"{first:%A} {first}" if planned.dtype == pl.Date else f"period {first}"
    when = f"{first:%B %Y}" if noun == "month" else when
    if horizon > 1:
        when = f"{horizon} {'open ' * (noun == 'day')}{noun}s from {when}"
    elif noun not in ("day", "month", "period"):
        when = f"the {noun} of {when}"
    return when + " (for some items, see planned_for)" * more


def by_gain(frame: pl.DataFrame) -> pl.DataFrame:
    """The largest gain first, a group's before an item's, and items without a plan last."""
    names = [name for name in ("group_gain", "gain", "expected_profit") if name in frame.columns]
    keys = [pl.col(name).fill_nan(None) for name in names]
    return frame.sort(keys, descending=True, nulls_last=True, maintain_order=True)


def of_plan(frame: pl.DataFrame, period: str) -> Short:
    frame = by_gain(frame)
    columns = [
        Column("price now", frame["current_price"], price),
        Column("new price", frame["price"], price),
        Column("change", frame["price_change"], _change),
        Column("order", frame["quantity"], amount),
        *(Column("waste", c.round(1), amount) for c in frame if c.name == "expected_waste"),
        Column("profit", frame["expected_profit"], money, True),
        Column("gain", frame["gain"], money, True),
        *(Column("group's gain", c, money) for c in frame if c.name == "group_gain"),
        Column("chance", frame["gain_probability"], _chance),
    ]
    return Short(f"Plan for {period}", _names(frame) + columns, frame["note"])


def of_backtest(frame: pl.DataFrame, models: Sequence[str]) -> Short:
    shown = [Column(name.replace("_", " "), frame[name], money, True) for name in models[-4:]]
    units = [c for c in frame if c.name in ("waste", "lost_sales")]
    shown += [Column(c.name.replace("_", " "), c.round(1), amount, True) for c in units]
    periods = Column("periods", frame["periods"], amount)
    return Short("Profit in the held-out periods", [*_names(frame), periods, *shown], frame["note"])


def of_solutions(frames: Iterable[pl.DataFrame]) -> Short:
    shown = ("price", "quantity", "expected_profit", "status", "note")
    frame = pl.concat(part.select(*dict.fromkeys((part.columns[0], *shown))) for part in frames)
    columns = [
        Column("row", pl.int_range(1, len(frame) + 1, eager=True), amount),
        Column(frame.columns[0], frame[:, 0].cast(pl.String)),
        Column("price", frame["price"], price),
        Column("order", frame["quantity"], amount),
        Column("profit", frame["expected_profit"], money, True),
        Column("status", frame["status"]),
    ]
    return Short("Best prices and orders", columns, frame["note"])


def is_wanted(options: Namespace) -> bool:
    return options.output is None and sys.stdout.isatty()


def show(short: Short) -> None:
    """Print the first rows and the totals of all. Each different note is a numbered footnote."""
    text = require("rich.text", "cli").Text  # which takes no markup from a cell
    table = require("rich.table", "cli").Table(
        box=require("rich.box", "cli").SIMPLE, show_footer=True, show_edge=False, padding=0
    )
    for j, column in enumerate(short.columns):
        table.add_column(
            text(printable(column.heading)),
            text(column.total if j else "total"),
            justify="right" if column.form else "left",
            overflow="fold",
            no_wrap=column.form is not None,
        )
    table.add_column(" notes")
    numbers: dict[str, int] = {}
    for row, note in enumerate(short.notes.head(MOST_ROWS).fill_null("")):
        marks = [numbers.setdefault(part, len(numbers) + 1) for part in note.split("; ") if part]
        cells = [(" " if c.form else "") + printable(c.cell(c.values[row])) for c in short.columns]
        table.add_row(*map(text, cells), " " + ",".join(map(str, sorted(marks))))
    console = require("rich.console", "cli").Console(highlight=False)
    console.print(text(short.title, "bold"), table, sep="\n")
    for note, number in numbers.items():
        console.print(text(f"{number}. {printable(note)}"))
    if (more := len(short.notes) - MOST_ROWS) > 0:
        console.print(text(f"{more:,} more rows are in the total; -o FILE writes them all."))
