"""What every file format provides: a header and a stream of chunks."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .names import InputError, plain

MAX_COLUMNS = 5_000
MAX_TITLE_ROWS = 50
CHUNK_ROWS = 50_000
Say = Callable[[str], None]


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. None is found out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Chunk(NamedTuple):
    """Some rows. Cells of text formats are strings, trimmed, and null where blank."""

    frame: pl.DataFrame
    lines: Any  # each row's number, as an editor or a spreadsheet shows it
    overlong: Any  # whether a row has more cells than the header
    progress: float
    #: A workbook's numbers are spelt in `frame` so that no mark can be misread, and here as shown.
    shown: pl.DataFrame | None = None

    def labels(self, column: str) -> pl.Series:
        """A column that holds names or codes, and no amounts."""
        has_other = self.shown is not None and column in self.shown.columns
        return (self.shown if self.shown is not None and has_other else self.frame)[column]


class Stream(NamedTuple):
    columns: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    #: Whether 1.234 is a decimal number unless the file shows otherwise.
    point_is_decimal: bool


def find_header(
    rows: Sequence[Sequence[str]], wanted: Iterable[str]
) -> tuple[tuple[int, int], int]:
    """How much a row looks like the header, and which: the first with the most expected names."""
    names = set(map(plain, wanted))
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    scores = [
        (len(names & set(map(plain, row))), min(n, 2)) for row, n in zip(rows, widths, strict=True)
    ]
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if rows else 0


def column_names(header: Sequence[str], wanted: Iterable[str]) -> list[str]:
    cells = [cell.strip(" \t\xa0\ufeff") for cell in header]
    while cells and not cells[-1]:
        cells.pop()
    if not cells:
        raise InputError("the file is empty")
    if len(cells) > MAX_COLUMNS:
        raise InputError(f"the file has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}")
    names: dict[str, None] = {}
    for i, cell in enumerate(cells):
        if cell in names and plain(cell) in map(plain, wanted):
            raise InputError(f"more than one column is named {cell!r}")
        name = cell or f"column_{i + 1}"
        while name in names:
            name += f"_{i + 1}"
        names[name] = None
    return list(names)


def tidy(
    frame: pl.DataFrame, lines: Any, overlong: Any, progress: float, untidy: Container[str]
) -> Chunk:
    """Trim the cells of some columns, and drop the empty rows."""
    if places := [j for j, name in enumerate(frame.columns) if name in untidy]:
        cells = pl.nth(places)
        frame = frame.with_columns(
            cells.str.strip_chars().str.replace_all("\xa0", " ", literal=True)
        )
        frame = frame.with_columns(pl.when(cells != "").then(cells))
    keep = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy() | overlong
    return Chunk(frame if keep.all() else frame.filter(keep), lines[keep], overlong[keep], progress)


def from_rows(rows: list[list[str]], lines: Any, names: list[str], progress: float) -> Chunk:
    width = len(names)
    overlong = np.array([any(map(str.strip, row[width:])) for row in rows], bool)
    padded = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    columns = dict(zip(names, zip(*padded, strict=True) if rows else [()] * width, strict=True))
    frame = pl.DataFrame(columns, dict.fromkeys(names, pl.String))
    return tidy(frame, np.asarray(lines, np.int64), overlong, progress, set(names))
