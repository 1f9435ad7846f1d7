"""nvfast solve: one problem a row."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator

import polars as pl

from .._model.batches import solve_batches
from .._runtime.threads import thread_count
from ..tables.names import InputError, lookup, near, plain
from ..tables.reader import Table
from ..tables.writer import write_table
from . import display
from .catalogue import Catalogue, check_columns
from .console import progress, report_budget, say, summarise
from .flags import check_flags, unused_risk_flags
from .inputs import open_table
from .vocabulary import EVERYDAY, LABELS, LISTS, NUMBERS

KEYWORDS = (*LABELS, *NUMBERS, *LISTS)


def _point_out_misspellings(table: Table, options: Namespace) -> None:
    distinctive = [name for name in KEYWORDS if len(name) > 3 and name not in ("levels", "values")]
    absent = [name for name in distinctive if lookup(name, table.columns) is None]
    known = set(map(plain, KEYWORDS))
    for column in table.columns:
        spelt = plain(column).replace("maximum", "max").replace("minimum", "min")
        matches = [n for n in absent if sorted(plain(n)) == sorted(spelt)]  # its words, reordered
        if plain(column) not in known and (matches := matches or near(column, absent, 0.8)):
            say(f"column {column!r} is not used; did you mean {matches[0]!r}?")
    if lookup("alpha", table.columns) and not (lookup("risk", table.columns) or options.risk):
        say("column 'alpha' is not used without a risk column or --risk")


def _solved(table: Table, options: Namespace) -> Iterator[Catalogue]:
    """Each chunk with its results. Only a budget needs all of them in memory at once."""
    held, batches, places = [], [], []
    method, workers = options.method, options.workers
    for number, chunk in enumerate(table):
        catalogue = Catalogue(table, chunk, options)
        for rows, batch in catalogue.batches():
            if options.budget is None:
                (solution,), _ = solve_batches([batch], None, method, workers)
                catalogue.results.record(rows, solution)
            else:
                batches.append(batch)
                places.append((catalogue, rows))
        if number == 0 and catalogue.lacking:
            raise InputError(catalogue.lacking)
        if options.budget is None:
            yield catalogue
        else:
            held.append(catalogue)
    solutions, budget = solve_batches(batches, options.budget, method, workers)
    for (catalogue, rows), solution in zip(places, solutions, strict=True):
        catalogue.results.record(rows, solution)
    report_budget(budget)
    yield from held


def solve(options: Namespace) -> int:
    """Run the command, and return the number of failed rows."""
    check_flags(options)
    thread_count(options.workers)
    statuses: Counter[str] = Counter()
    fast = 0

    def frames(table: Table) -> Iterator[pl.DataFrame]:
        nonlocal fast
        with progress("solving") as show:
            for catalogue in _solved(table, options):
                frame = catalogue.output()
                statuses.update(dict(frame["status"].value_counts(sort=True).rows()))
                fast += catalogue.results.fast
                show(catalogue.chunk.progress)
                yield frame

    with open_table(
        options, KEYWORDS, [n for n in NUMBERS if n not in EVERYDAY and n != "non_negative"]
    ) as table:
        check_columns(table, options)
        if lookup("risk", table.columns) is None and (unused := unused_risk_flags(options)):
            raise ValueError(f"--{unused[0]} needs a --risk that takes it")
        _point_out_misspellings(table, options)
        if display.is_wanted(options):
            display.show(display.of_solutions(frames(table)))
        else:
            write_table(frames(table), options.output)
    return summarise(statuses, "rows", f" ({fast:,} proved optimal)")
