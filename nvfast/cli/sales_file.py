"""A sales file as a frame, under the names that the flags give its columns."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..estimation.history.reading import LINE, MAX_COVARIATES
from ..estimation.history.totals import TOTAL
from ..tables.dates import parse_dates
from ..tables.names import InputError, find
from ..tables.reader import Table
from .console import say
from .inputs import open_table
from .vocabulary import TERMS

MAX_COMPLAINTS = 5
OVERLONG = "__nvfast_overlong"


def _stacked(
    table: Table, text: dict[str, str], numeric: dict[str, str], covariates: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The columns, and the cells of each numeric one that are not numbers.

    A covariate that turns out to hold words is kept as text.
    """
    parts, faults = [], []
    for chunk in table:
        columns = {name: chunk.frame[column] for name, column in text.items()}
        unread = {OVERLONG: pl.Series(chunk.overlong)}
        for name, column in numeric.items():
            values, _, bad = table.numbers(chunk, column, truths=name in covariates)
            columns[name], raw = pl.Series(values), chunk.frame[column].cast(pl.String)
            unread[name] = raw.set(pl.Series(~bad), None)
            if name in covariates:
                columns[f"{LINE} {name}"] = raw
        parts.append(pl.DataFrame(columns | {LINE: pl.Series(chunk.lines, dtype=pl.Int64)}))
        faults.append(pl.DataFrame(unread))
    frame, unread_cells = pl.concat(parts), pl.concat(faults)
    for name in dict.fromkeys(covariates):
        cells = frame.drop_in_place(f"{LINE} {name}")
        words, numbers = unread_cells[name].count(), int(frame[name].is_not_nan().sum())
        are_many = words > min(max(2, 0.02 * numbers), numbers - 1)
        if words and (not numbers or (are_many and cells.n_unique() <= MAX_COVARIATES)):
            frame, unread_cells = frame.with_columns(cells.alias(name)), unread_cells.drop(name)
            say(f"the words in {numeric[name]!r} are taken as categories")
    return frame, unread_cells


def _unread_dates(cells: pl.Series, options: Namespace) -> pl.Series:
    distinct = cells.drop_nulls().unique(maintain_order=True)
    days, _ = parse_dates(distinct.to_list(), cells.name, options.date_order, options.period)
    unread = cells.is_in(distinct.filter(np.isnan(days)).implode()).fill_null(False)
    return cells.set(~unread, None)


def _complain(unread: pl.DataFrame, lines: pl.Series, names: dict[str, str], date: str) -> None:
    overlong = unread[OVERLONG]
    complaints = [
        f"row {line} has more cells than the header"
        for line in lines.filter(overlong)[:MAX_COMPLAINTS]
    ]
    total = int(overlong.sum())
    for cells in unread.drop(OVERLONG):
        kind, total = "a date" if cells.name == date else "a number", total + cells.count()
        complaints += [
            f"row {lines[row]}, column {names[cells.name]!r}: {cells[row][:40]!r} is not {kind}"
            for row in cells.is_not_null().arg_true()[:MAX_COMPLAINTS]
        ]
    for complaint in complaints[:MAX_COMPLAINTS]:
        say(f"{complaint}; the row is left out")
    if total > MAX_COMPLAINTS:
        say(f"and {total - MAX_COMPLAINTS:,} more such cells")


def load(options: Namespace) -> pl.DataFrame:
    """A row with a cell that cannot be read gets endless units, which no history accepts."""
    flags = ("price", "revenue", "units", "stock", "aversion", *TERMS)
    named = [*(getattr(options, flag) for flag in flags), *options.covariate]
    numbers = [name for name in named if isinstance(name, str)]
    labels = [*options.item, *options.rivals, *filter(None, [options.date])]
    with open_table(options, [*labels, *numbers], numbers) as table:
        text, numeric = ({n: find(n, table.columns) for n in names} for names in (labels, numbers))
        if twice := [name for name, column in text.items() if column in numeric.values()]:
            raise InputError(f"column {twice[0]!r} cannot be both a number and an item or a date")
        frame, unread = _stacked(table, text, numeric, options.covariate)
    if options.date and frame[options.date].dtype == pl.String:
        unread = unread.with_columns(_unread_dates(frame[options.date], options))
        totals = unread[options.date].str.contains(TOTAL).fill_null(False)
        if totals.any():
            say(f"totals are skipped (row {', '.join(map(str, frame[LINE].filter(totals)[:5]))})")
            frame, unread = frame.filter(~totals), unread.filter(~totals)
    _complain(unread, frame[LINE], text | numeric, options.date)
    spoilt = unread.select(pl.any_horizontal(OVERLONG, pl.exclude(OVERLONG).is_not_null()))
    return frame.with_columns(frame[options.units].set(spoilt.to_series(), np.inf))
