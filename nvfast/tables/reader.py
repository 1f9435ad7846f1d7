"""The one reader behind all commands: open a file, and turn its cells into numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._adapters.arrays import Floats, as_written
from .names import InputError, lookup
from .parquet import open_parquet
from .sources import Chunk, Dialect, Say, Stream, from_rows
from .text import TextFile
from .workbook import open_workbook

BLANKS = ["", "na", "n/a", "null", "none", "-", "–", "—", "\\n"]
TRUTHS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
CODES = "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|mxn|zar|zł|kč"
CURRENCY = rf"(?:[a-z]{{0,2}}\p{{Sc}}|{CODES}|kr\.?|fr\.?)"
_WORD = r"[\p{L}\p{Sc}][\p{L}\p{M}\p{Sc}./]{0,11}"
BEFORE, AFTER = rf"^([+-]?) *({_WORD}) *([+-]?\d)", rf"(\d)(?:[.,]-)? *({_WORD})$"
#: After a number these change its size, so they are no currency.
MULTIPLIERS = r"^(?:k|m|b|e|[mb]n|mm|mio|mrd|mln|tsd|tys|lakh|crore|thousand|[mb]illion|万|千)"
GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
IN_TEXT = r"-?(?:(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:e[+-]?\d+)?|\binf\b)"
AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d*|{GROUPED.format(f'[{thousands} ]')})"
    return rf"^[+-]?{whole}(?:[{decimal}]\d*)?(?:e[+-]?\d+)?$"


SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _bare(cells: pl.Series, *, truths: bool = False) -> pl.Series:
    """Cells without currency or percent signs, and with one kind of minus and of space.

    In a column that may hold `truths` or other words, such as "zone 2", words are kept.
    """
    cells = (
        cells.str.normalize("NFKC")
        .str.to_lowercase()
        .str.strip_chars(" '")
        .str.replace_all("[−–]", "-")
    )
    cells = cells.str.replace_all(r"[\s'’]", " ").str.replace(r"^\((.*)\)$", "-${1}")
    cells = cells.str.replace(rf"^([+-]?) *{CURRENCY} *", "${1}").str.replace(
        rf" *(?:{CURRENCY}|%)$", ""
    )
    return (cells if truths else _without_words(cells)).str.replace(r"^(.*\d)-$", "-${1}")


def _without_words(cells: pl.Series) -> pl.Series:
    """Cells without a word, such as a currency, that is too common in them to be a slip."""
    for pattern, kept in ((BEFORE, "${1}${3}"), (AFTER, "${1}")):
        words = cells.str.extract(pattern, 2).alias("word")
        common = words.drop_nulls().value_counts()
        common = common.filter(pl.col("count") > min(max(2, 0.05 * len(cells)), cells.count() / 2))
        is_unit = words.is_in(common["word"].implode())
        if pattern == AFTER:
            is_unit &= ~words.str.contains(MULTIPLIERS + rf"s?\.?(?:{CURRENCY})?$")
        cells = cells.str.replace(pattern, kept).zip_with(is_unit.fill_null(False), cells)
    return cells.str.replace(r"(\d)[.,]-$", "${1}")


def _marks(cells: pl.Series) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    point, comma = (cells.str.contains(SPELLINGS[mark]) for mark in ".,")
    return {m for m, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


class Numbers(NamedTuple):
    """A column as numbers, which are NaN where a cell is blank or is not a number."""

    values: Floats
    blank: Any
    bad: Any


def open_source(path: Path, dialect: Dialect, wanted: Sequence[str], say: Say) -> Stream:
    """Open a file by its content. The header is the first row with the most `wanted` names."""
    if path.is_dir():
        return open_parquet(path)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return open_parquet(path)
    if magic == b"PK\x03\x04":
        return open_workbook(path, dialect, wanted, say)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("this is an old .xls or a protected workbook; save it as .xlsx or CSV")
    if magic[:2] == b"\x1f\x8b":
        raise InputError("an archive inside an archive must be unpacked first")
    text = TextFile(path, dialect, wanted, say)
    return Stream(text.names, text.chunks, text.delimiter == ",")


class Table:
    """A file with named columns. `numeric` lists those that hold numbers."""

    def __init__(self, source: Stream, decimal: str | None, numeric: Sequence[str]) -> None:
        self._source, self._decimal = source, decimal
        self.columns = self._source.columns
        self._numeric = [column for name in numeric if (column := lookup(name, self.columns))]
        self._marks: dict[str, set[str]] = {}
        self._plain_of: Chunk | None = None
        self._plain_columns: dict[str, pl.Series] = {}

    def __iter__(self) -> Iterator[Chunk]:
        """The chunks, of which there is always at least one."""
        empty = True
        for chunk in self._source.chunks():
            empty = False
            yield chunk
        if empty:
            yield from_rows([], [], self.columns, 1.0)

    def _decimal_mark(self, column: str, cells: pl.Series, example: str, line: int) -> str:
        """Settle a cell like 1,234 by the flag, by the rest of its column, or by the file."""
        if self._decimal:
            return self._decimal
        if not self._marks.get(column):
            self._marks[column] = _marks(cells)
        if not self._marks[column] and "" not in self._marks:
            self._marks[""] = set()  # the whole file is looked through once
            for chunk in self._source.chunks():
                for name in {column, *self._numeric}:
                    if chunk.frame[name].dtype == pl.String:
                        found = _marks(_bare(chunk.frame[name].unique()))
                        self._marks[name] = self._marks.get(name, set()) | found
        marks = self._marks[column] or set().union(*self._marks.values())
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and self._source.point_is_decimal and not cells.str.contains(",").any():
            return "."
        raise InputError(
            f"row {line}, column {column!r}: in {example!r} the mark could be decimal or separate "
            "thousands; pass --decimal point or --decimal comma"
        )

    def _plain(self, chunk: Chunk, column: str) -> pl.Series:
        """A column's plain numbers, with null for its other cells. Kept while the chunk is read."""
        if self._plain_of is not chunk:
            self._plain_of, self._plain_columns = chunk, {}
        if column not in self._plain_columns:
            self._plain_columns[column] = chunk.frame[column].cast(pl.Float64, strict=False)
        return self._plain_columns[column]

    def _has_commas(self, chunk: Chunk) -> bool:
        return any(
            (cells := chunk.frame[name]).dtype == pl.String
            and self._plain(chunk, name).null_count() > cells.null_count()
            and cells.str.contains(",", literal=True).any()
            for name in self._numeric
        )

    def _parse(
        self, raw: pl.Series, values: pl.Series, chunk: Chunk, lines: Any, truths: bool = False
    ) -> pl.Series:
        """Read text, given the values of its plain numbers."""
        if values.null_count() == raw.null_count():  # the usual case, a clean column
            if not self._decimal and self._source.point_is_decimal and not self._has_commas(chunk):
                return values
            if self._decimal == "." or not raw.str.contains(AMBIGUOUS).any():
                return values
        cells = _bare(raw, truths=truths)
        point, comma = (cells.str.contains(SPELLINGS[mark]) for mark in ".,")
        by_comma = comma & ~point
        if (unclear := cells.str.contains(AMBIGUOUS).fill_null(False)).any():
            i = unclear.arg_true()[0]
            if self._decimal_mark(raw.name, cells, raw[i], lines[i]) == ",":
                by_comma |= unclear
        swapped = cells.str.replace_all("[. ]", "").str.replace(",", ".", literal=True)
        text = swapped.zip_with(by_comma.fill_null(False), cells.str.replace_all("[, ]", ""))
        values = text.zip_with((point | comma).fill_null(False), cells).cast(
            pl.Float64, strict=False
        )
        return (values / 100).zip_with(raw.str.ends_with("%").fill_null(False), values)

    def numbers(self, chunk: Chunk, column: str, *, truths: bool = False) -> Numbers:
        """Read a column. With `truths`, yes and no count as 1 and 0."""
        raw = chunk.frame[column]
        if raw.dtype == pl.Float32:
            widened = pl.Series(as_written(raw.to_numpy()))
            values, blank = widened.set(raw.is_null(), None), raw.is_null()
        elif raw.dtype.is_numeric() or raw.dtype in (pl.Boolean, pl.Null):
            values, blank = raw.cast(pl.Float64), raw.is_null()
        elif raw.dtype.is_nested() or raw.dtype == pl.Binary:
            raise InputError(f"column {column!r} must hold numbers, but its type is {raw.dtype}")
        else:
            as_read = raw.dtype == pl.String and not truths
            raw = raw.cast(pl.String)
            raw = raw.str.to_lowercase().replace(TRUTHS) if truths else raw
            values = self._plain(chunk, column) if as_read else raw.cast(pl.Float64, strict=False)
            values, blank = self._parse(raw, values, chunk, chunk.lines, truths), raw.is_null()
            if values.null_count() > raw.null_count():
                blank |= raw.str.to_lowercase().str.strip_chars().is_in(BLANKS).fill_null(False)
        return Numbers(values.to_numpy(), blank.to_numpy(), (values.is_null() & ~blank).to_numpy())

    def lists(self, chunk: Chunk, column: str) -> tuple[Floats, Any, Any]:
        """Read a column of lists: the numbers end to end, each row's count, and the bad rows.

        In a text cell the numbers are separated by spaces, semicolons or bars.
        """
        raw = chunk.frame[column]
        if not raw.dtype.is_nested():
            raw = raw.cast(pl.String).str.replace_all(", ", " ").str.extract_all(r"[^\s;|\[\]]+")
        return self._listed(raw.cast(pl.List(pl.String)), chunk)

    def outlines(self, chunk: Chunk, column: str) -> tuple[pl.Series, tuple[Floats, Any, Any]]:
        """Read text with numbers in it: each cell with # in their place, and them as a list.

        A comma between digits separates two numbers only where the decimal mark is a point.
        """
        raw = chunk.frame[column]
        text = (
            raw.cast(pl.List(pl.String)).list.join(" ")
            if raw.dtype.is_nested()
            else raw.cast(pl.String)
        )
        text = (
            text.fill_null("").str.normalize("NFKC").str.to_lowercase().str.replace_all("[−–]", "-")
        )
        pointed = self._decimal == "." if self._decimal else self._source.point_is_decimal
        text = text.str.replace_all(",", ", ").zip_with(
            text.str.contains(r"\d\.\d") | pointed, text
        )
        return text.str.replace_all(IN_TEXT, "#"), self._listed(
            text.str.extract_all(IN_TEXT), chunk
        )

    def _listed(self, raw: pl.Series, chunk: Chunk) -> tuple[Floats, Any, Any]:
        counts = raw.list.len().fill_null(0).to_numpy().astype(np.int64)
        rows = np.repeat(np.arange(len(raw)), counts)
        flat = (
            raw.filter(counts > 0).explode() if counts.any() else pl.Series(raw.name, [], pl.String)
        )
        values = self._parse(flat, flat.cast(pl.Float64, strict=False), chunk, chunk.lines[rows])
        return (
            values.to_numpy(),
            counts,
            np.bincount(rows, values.is_null().to_numpy(), len(raw)) > 0,
        )


def cell_complaints(chunk: Chunk, column: str, rows: Any, kind: str = "a number") -> Any:
    """A message for each selected row of a column, naming the row, the column and the cell."""
    text = chunk.frame[column].filter(rows)
    text = (
        text.cast(pl.List(pl.String)).list.join(" ")
        if text.dtype.is_nested()
        else text.cast(pl.String)
    )
    start = "row " + pl.Series(chunk.lines[rows]).cast(pl.String) + f", column {column!r}: '"
    return (start + text.fill_null("").str.slice(0, 40) + f"' is not {kind}").to_numpy()
