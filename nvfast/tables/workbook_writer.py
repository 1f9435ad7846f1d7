"""Write an .xlsx workbook whose text stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl

from .._extras import require

MOST_ROWS = 1_048_575  # of a sheet, below its header
MOST_CHARACTERS = 32_767  # of a cell
#: What XML cannot hold, and text that looks like the workbook's own escape for it.
UNWRITABLE = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _is_native(value: Any) -> bool:
    """Whether a cell can hold a value as it is. A long code would lose its last digits."""
    if isinstance(value, int | float):
        return isfinite(value) if isinstance(value, float) else abs(value) < 10**15
    return not isinstance(value, str) and not (isinstance(value, datetime) and value.tzinfo)


def write_workbook(frames: Iterable[pl.DataFrame], path: Path) -> None:
    """The frames have one schema, and no nested columns."""
    openpyxl = require("openpyxl", "cli")
    frame = pl.concat(frames)
    if len(frame) > MOST_ROWS:
        raise ValueError(f"a workbook holds {MOST_ROWS:,} rows at most; write CSV or Parquet")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("nvfast")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if _is_native(value):
            return value
        text = UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
        if len(text) > MOST_CHARACTERS:
            raise ValueError(f"a cell holds {MOST_CHARACTERS:,} characters; write CSV or Parquet")
        written = openpyxl.cell.WriteOnlyCell(sheet, text)
        written.data_type = "s"  # and never a formula or an error
        return written

    for j, name in enumerate(frame.columns, 1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(j)].width = max(len(name) + 2, 12)
    try:
        for row in (frame.columns, *frame.rows()):
            sheet.append([*map(cell, row)])
    finally:
        book.save(path)  # which also removes the sheet's temporary file
