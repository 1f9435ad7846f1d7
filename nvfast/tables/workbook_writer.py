"""Write an .xlsx workbook whose text stays text, a row at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl

from .._extras import require

MOST_ROWS = 1_048_575  # of a sheet, below its header
MOST_CHARACTERS = 32_767  # of a cell
MOST_DIGITS = 15  # that a cell's number keeps
TIME_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}


def _is_number(value: Any) -> bool:
    """Whether a cell can hold it as one. A long code would lose its last digits."""
    if type(value) is float:
        return isfinite(value)
    if type(value) is Decimal:
        digits = len(value.normalize().as_tuple().digits)
        return digits <= MOST_DIGITS and abs(value) < 10**MOST_DIGITS
    return type(value) is int and abs(value) < 10**MOST_DIGITS


def _cell_writer(book: Any, sheet: Any) -> Callable[[int, int, Any], None]:
    formats = {kind: book.add_format({"num_format": text}) for kind, text in TIME_FORMATS.items()}

    def write(row: int, column: int, value: Any) -> None:
        if _is_number(value):
            sheet.write_number(row, column, value)
        elif type(value) is bool:
            sheet.write_boolean(row, column, value)
        elif type(value) in formats and not (
            getattr(value, "tzinfo", None) or getattr(value, "year", 1900) < 1900
        ):
            sheet.write_datetime(row, column, value, formats[type(value)])
        elif len(text := str(value)) > MOST_CHARACTERS:
            raise ValueError(f"a cell holds {MOST_CHARACTERS:,} characters; write CSV or Parquet")
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it as XML
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text)

    return write


def write_workbook(frames: Iterable[pl.DataFrame], path: Path) -> None:
    """The frames have one schema, and no nested columns."""
    options = {"constant_memory": True, "tmpdir": path.parent}
    with require("xlsxwriter", "cli").Workbook(path, options) as book:
        sheet = book.add_worksheet("nvfast")
        sheet.freeze_panes(1, 0)
        write, row = _cell_writer(book, sheet), 0
        for frame in frames:
            for column, name in enumerate(frame.columns if row == 0 else ()):
                sheet.set_column(column, column, max(len(name) + 2, 12))
                write(0, column, name)
            if row + len(frame) > MOST_ROWS:
                raise ValueError(
                    f"a workbook holds {MOST_ROWS:,} rows at most; write CSV or Parquet"
                )
            for values in frame.iter_rows():
                row += 1
                for column, value in enumerate(values):
                    if value is not None:
                        write(row, column, value)
