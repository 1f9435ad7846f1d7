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


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an item code shown with leading zeros
    text = "" if value is None else str(value)
    # A real number must not look like one with a thousands separator.
    return (
        text + "0"
        if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)
        else text
    )


def open_workbook(path: Path, dialect: Dialect, wanted: Sequence[str], say: Say) -> Stream:
    openpyxl = require("openpyxl", "cli")

    def rows(title: str | None) -> Iterator[Any]:
        """The rows of a sheet as text; with no title, the sheets' titles."""
        try:
            with path.open("rb") as file:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                if title is None:
                    yield from (sheet.title for sheet in book.worksheets)
                    return
                book[title].reset_dimensions()
                yield from ([*map(_cell_text, row)] for row in book[title].iter_rows())
        except Exception as error:  # a damaged workbook fails in many ways
            raise InputError(f"the file cannot be read as an .xlsx workbook: {error}") from None

    titles = list(rows(None))
    if not titles or dialect.sheet not in (None, *titles):
        raise InputError(f"there is no sheet {dialect.sheet!r}; the sheets are {titles}")
    heads = {
        t: [*itertools.islice(rows(t), MAX_TITLE_ROWS)]
        for t in titles
        if dialect.sheet in (None, t)
    }
    title = max(heads, key=lambda t: find_header(heads[t], wanted)[0])
    if len(heads) > 1:
        say(f"reading the sheet {title!r}; pass --sheet for another")
    skip = find_header(heads[title], wanted)[1] + 1
    names = column_names(heads[title][skip - 1] if heads[title] else [], wanted)

    def chunks() -> Iterator[Chunk]:
        stream, done = itertools.islice(rows(title), skip, None), skip
        while block := list(itertools.islice(stream, CHUNK_ROWS)):
            yield from_rows(block, done + 1 + np.arange(len(block)), names, 0.0)
            done += len(block)

    return Stream(names, chunks, True)
