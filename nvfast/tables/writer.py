"""Write output whole or not at all."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from .workbook_writer import write_workbook

FORMULA = r"^\s*[=+\-@＝＋－＠]|^[\t\r]"
NUMBER = r"^[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?$"


@contextmanager
def whole_file(target: Path | None) -> Iterator[Path]:
    """Give a path to write to, which becomes the target, or standard output, only on success."""
    if target is not None and target.is_dir():
        raise IsADirectoryError(21, "Is a directory", str(target))
    replace = target is not None and (target.is_file() or not target.exists())
    real = target.resolve() if target is not None and replace else None
    try:
        folder = tempfile.TemporaryDirectory(prefix=".nvfast-", dir=real and real.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    with folder:
        draft = Path(folder.name) / "output"
        yield draft
        with draft.open("rb+") as file:
            if real is not None:
                os.fsync(file.fileno())
            elif target is not None:  # a device or a pipe
                with target.open("wb") as stream:
                    shutil.copyfileobj(file, stream)
            else:
                shutil.copyfileobj(file, sys.stdout.buffer)
                sys.stdout.buffer.flush()
        if real is not None:
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)


def _inert(text: pl.Series) -> pl.Series:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not text.str.head(1).unique().str.contains(rf"^\s|{FORMULA}").any():
        return text
    risky = (text.str.contains(FORMULA) & ~text.str.contains(NUMBER)).fill_null(False)
    return ("'" + text).zip_with(risky, text).alias(text.name) if risky.any() else text


def _is_plain(dtype: Any) -> bool:
    others = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Date, pl.Datetime, pl.Null)
    return bool(dtype.is_numeric() or dtype in others)


def _nested_as_text(column: pl.Series) -> pl.Series:
    """A list of plain values with spaces between them, and anything else as JSON."""
    dtype = column.dtype
    if isinstance(dtype, pl.List | pl.Array) and _is_plain(dtype.inner):
        return column.cast(pl.List(pl.String)).list.join(" ")
    if isinstance(dtype, pl.Struct) and all(_is_plain(field.dtype) for field in dtype.fields):
        return column.struct.json_encode()
    encode = json.JSONEncoder(
        ensure_ascii=False,
        separators=(",", ":"),
        default=lambda value: value.hex() if isinstance(value, bytes) else str(value),
    ).encode
    texts = [None if cell is None else encode(cell) for cell in column.to_list()]
    return pl.Series(column.name, texts, pl.String)


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """With a blank for NaN, and text for whatever is no number or date."""
    columns = []
    for column in frame:
        if column.dtype.is_float():
            column = column.fill_nan(None) if column.is_nan().any() else column
        elif column.dtype.is_nested():
            column = _nested_as_text(column)
        elif column.dtype == pl.Duration:
            column = column.dt.to_string()
        elif column.dtype == pl.Binary:
            column = column.bin.encode("hex")
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            column = column.cast(pl.String)
            column = column.set(blank, None) if (blank := column == "").any() else column
        columns.append(column)
    return pl.DataFrame(columns)


def _for_csv(frame: pl.DataFrame) -> pl.DataFrame:
    names = _inert(pl.Series(frame.columns, dtype=pl.String))
    columns = (_inert(column) if column.dtype == pl.String else column for column in _flat(frame))
    return pl.DataFrame([column.alias(name) for column, name in zip(columns, names, strict=True)])


def _write_csv(frames: Iterable[pl.DataFrame], path: Path, *, to_disk: bool) -> None:
    """Each frame is written, and reaches the disk, while the next one is being made."""
    with path.open("wb", buffering=0) as file, ThreadPoolExecutor(2) as threads:

        def write(frame: pl.DataFrame, first: bool) -> None:
            _for_csv(frame).write_csv(file, include_header=first)

        written = synced = threads.submit(lambda: None)
        for i, frame in enumerate(frames):
            written.result()
            if to_disk and synced.done():
                synced.result()
                synced = threads.submit(os.fsync, file.fileno())
            written = threads.submit(write, frame, i == 0)
        written.result()
        synced.result()


def write_table(frames: Iterable[pl.DataFrame], target: Path | None) -> None:
    """Write frames of one schema as Parquet or .xlsx if the target's name says so, else as CSV."""
    suffix = target.suffix.lower() if target else ""
    if suffix == ".xls":
        raise ValueError(f"cannot write {target}: output is CSV, .xlsx or Parquet")
    with whole_file(target) as draft:
        if suffix == ".xlsx":
            write_workbook(map(_flat, frames), draft)
            return
        if suffix in (".parquet", ".pq"):
            parts = []
            for i, frame in enumerate(frames):
                parts.append(draft.with_name(f"{i}.parquet"))
                frame.write_parquet(parts[-1], compression="lz4")
            pl.scan_parquet(parts, glob=False, low_memory=True).sink_parquet(draft)
            return
        _write_csv(frames, draft, to_disk=target is not None)
