"""A sales file as a frame, under the names that the flags give its columns."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..estimation.cleaning.price_list import key_columns
from ..estimation.cleaning.reading import LINE, MAX_COVARIATES
from ..estimation.cleaning.totals import TOTAL
from ..tables.dates import parse_dates
from ..tables.names import InputError, find, lookup
from ..tables.reader import Table
from .console import say
from .inputs import open_table
from .vocabulary import TERMS
from .wide_tables import PERIOD, UNITS, Wide, wide_layout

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
        columns = {name: _readable(chunk.labels(column)) for name, column in text.items()}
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


def _named(options: Namespace) -> tuple[list[str], list[str]]:
    """The columns of text that the flags name, and those of numbers."""
    flags = ("price", "revenue", "units", "stock", "aversion", *TERMS)
    named = [*(getattr(options, flag) for flag in flags), *options.covariate]
    labels = [*options.item, *options.rivals, *filter(None, [options.date])]
    return labels, [name for name in named if isinstance(name, str)]


def load_price_list(options: Namespace) -> pl.DataFrame | None:
    """Its item columns, and every other that holds numbers."""
    if options.price_list is None:
        return None
    wanted = [*options.item, *_named(options)[1], "price", "cost"]
    with open_table(options, wanted, wanted, options.price_list) as table:
        columns = table.columns
        as_text = {f"{LINE} {name}": name for name in columns}
        frame, unread = _stacked(table, as_text, {name: name for name in columns}, [])
    counts = {name: frame[name].is_not_nan().sum() for name in columns}
    keys = key_columns(options.item, columns, [c for c in columns if counts[c] > unread[c].count()])
    numeric = [name for name in columns if counts[name] and name not in keys]
    for cells in unread.select(numeric):
        for row in cells.is_not_null().arg_true()[:MAX_COMPLAINTS]:
            where = f"row {frame[LINE][row]} of the price list, column {cells.name!r}"
            say(f"{where}: {cells[row][:40]!r} is not a number")
    return frame.select(*(frame[f"{LINE} {key}"].alias(key) for key in keys), *numeric)


def _long(frame: pl.DataFrame, wide: Wide, options: Namespace) -> pl.DataFrame:
    """The options then name the new columns."""
    empty = [name for name in wide.columns if not frame[name].is_finite().any()]
    wide = wide._replace(columns=[name for name in wide.columns if name not in empty])
    if not wide.columns:
        raise InputError("no column holds units; name one with --units")
    noun = "a period" if wide.label == PERIOD else "an item"
    say(f"each of {len(wide.columns):,} columns is read as the units of {noun}")
    options.units = UNITS
    if wide.label == PERIOD:
        options.date = PERIOD
    else:
        options.item = [wide.label]
    return wide.melted(frame.drop(empty))


def load(options: Namespace, price_list: pl.DataFrame | None = None) -> pl.DataFrame:
    """A row with a cell that cannot be read gets endless units, which no history accepts.

    Where the file has no column of units, one is made, and the options are changed to name it.
    """
    labels, numbers = _named(options)
    with open_table(options, [*labels, *numbers], numbers) as table:
        wide = wide_layout(table.columns, [*labels, *numbers], options)
        if wide:
            labels = [name for name in labels if name != wide.label]
        if price_list is not None:
            listed = [n for n in numbers if n == options.price or lookup(n, price_list.columns)]
            numbers = [n for n in numbers if lookup(n, table.columns) or n not in listed]
        text, numeric = ({n: find(n, table.columns) for n in names} for names in (labels, numbers))
        if twice := [name for name, column in text.items() if column in numeric.values()]:
            raise InputError(f"column {twice[0]!r} cannot be both a number and an item or a date")
        cells = {name: name for name in wide.columns} if wide else {}
        frame, unread = _stacked(table, text, numeric | cells, options.covariate)
    if options.date and frame[options.date].dtype == pl.String:
        unread = unread.with_columns(_unread_dates(frame[options.date], options))
        totals = unread[options.date].str.contains(TOTAL).fill_null(False)
        if totals.any():
            say(f"totals are skipped (row {', '.join(map(str, frame[LINE].filter(totals)[:5]))})")
            frame, unread = frame.filter(~totals), unread.filter(~totals)
    unread = unread.drop(name for name in cells if not frame[name].is_not_nan().any())
    _complain(unread, frame[LINE], text | numeric | cells, options.date)
    spoilt = pl.any_horizontal(OVERLONG, pl.exclude(OVERLONG, *cells).is_not_null())
    if not wide and options.units is None:
        say("without --units, each row is one unit")
        frame, options.units = frame.with_columns(pl.lit(1.0).alias(UNITS)), UNITS
    is_spoilt = unread.select(spoilt).to_series()
    if wide:  # a cell that cannot be read costs only itself
        frame = frame.with_columns(
            frame[name].set(is_spoilt | unread[name].is_not_null(), np.inf)
            for name in cells
            if name in unread.columns
        )
        return _long(frame, wide, options)
    return frame.with_columns(frame[options.units].set(is_spoilt, np.inf))


def _readable(cells: pl.Series) -> pl.Series:
    """Codes of bytes, such as UUIDs, in hexadecimal unless they are text."""
    if cells.dtype != pl.Binary:
        return cells
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        return cells.bin.encode("hex")
