"""Sheets of .xlsx workbooks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .names import InputError
from .sources import (
    CHUNK_ROWS,
    MAX_TITLE_ROWS,
    Chunk,
    Dialect,
    Say,
    Stream,
    column_names,
    find_header,
    from_rows,
)

ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")  # how a workbook stores what XML cannot hold


class Real(str):
    """A real number such as 1.234, which as text could be read as having a thousands separator."""


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return ESCAPE.sub(_unescaped, value) if "_x" in value else value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an item code shown with leading zeros
    text = "" if value is None else str(value)
    return Real(text) if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def _unescaped(match: re.Match[str]) -> str:
    code = int(match[1], 16)
    return match[0] if 0xD800 <= code <= 0xDFFF else chr(code)


def _chunk(rows: list[list[str]], lines: Any, names: list[str]) -> Chunk:
    shown = from_rows(rows, lines, names, 0.0)
    if not any(Real in map(type, row) for row in rows):
        return shown
    padded = [[cell + "0" if type(cell) is Real else cell for cell in row] for row in rows]
    return from_rows(padded, lines, names, 0.0)._replace(shown=shown.frame)


def _has_no_value(cell: Any) -> bool:
    """Whether a cell is in the file without a value: a styled blank, or a formula never run."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def open_workbook(path: Path, dialect: Dialect, wanted: Sequence[str], say: Say) -> Stream:
    openpyxl = require("openpyxl", "cli")

    told: set[str] = set()

    def point_out(title: str, cell: str) -> None:
        if title not in told:
            told.add(title)
            say(
                f"cell {cell} of {title!r} is a formula with no saved value, so it cannot be read; "
                "open the workbook in a spreadsheet and save it"
            )

    def as_written(title: str) -> Iterator[Any]:
        """With formulas in place of their values. It is opened only if a cell may be one."""
        with path.open("rb") as file:
            sheet = openpyxl.load_workbook(file, read_only=True)[title]
            sheet.reset_dimensions()
            yield from sheet.iter_rows()

    def rows(title: str | None) -> Iterator[Any]:
        """The rows of a sheet as text; with no title, each sheet's title and whether it shows."""
        try:
            with path.open("rb") as file:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                if title is None:
                    yield from ((s.title, s.sheet_state == "visible") for s in book.worksheets)
                    return
                book[title].reset_dimensions()
                sources = enumerate(as_written(title))
                for number, row in enumerate(book[title].iter_rows()):
                    texts = [*map(_cell_text, row)]
                    if unsaved := [j for j, cell in enumerate(row) if _has_no_value(cell)]:
                        source = next(cells for n, cells in sources if n == number)
                        for j in (j for j in unsaved if source[j].data_type == "f"):
                            texts[j] = str(getattr(source[j].value, "text", source[j].value))
                            point_out(title, source[j].coordinate)
                    yield texts
        except Exception as error:  # a damaged workbook fails in many ways
            raise InputError(f"the file cannot be read as an .xlsx workbook: {error}") from None

    is_visible = dict(rows(None))
    titles = list(is_visible)
    if not titles or dialect.sheet not in (None, *titles):
        raise InputError(f"there is no sheet {dialect.sheet!r}; the sheets are {titles}")
    heads = {
        t: [*itertools.islice(rows(t), MAX_TITLE_ROWS)]
        for t in titles
        if dialect.sheet in (None, t)
    }
    scores = {title: find_header(head, wanted)[0] for title, head in heads.items()}
    title = max(heads, key=lambda t: (scores[t][0], is_visible[t], scores[t][1]))
    if len(heads) > 1:
        kind = "sheet" if is_visible[title] else "hidden sheet"
        say(f"reading the {kind} {title!r}; pass --sheet for another")
    skip = find_header(heads[title], wanted)[1] + 1
    names = column_names(heads[title][skip - 1] if heads[title] else [], wanted)

    def chunks() -> Iterator[Chunk]:
        stream, done = itertools.islice(rows(title), skip, None), skip
        while block := list(itertools.islice(stream, CHUNK_ROWS)):
            yield _chunk(block, done + 1 + np.arange(len(block)), names)
            done += len(block)

    return Stream(names, chunks, True)
