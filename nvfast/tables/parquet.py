"""Parquet files, and folders of them."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .names import InputError, natural_order
from .sources import CHUNK_ROWS, Chunk, Stream

WEEK_ENDS = ["W-SUN", "W-MON", "W-TUE", "W-WED", "W-THU", "W-FRI", "W-SAT"]


def parquet_files(path: Path) -> list[Path]:
    """The Parquet files in a folder and its subfolders, in natural order.

    Like PyArrow, it passes over whatever has a name that begins with a dot or an underscore.
    """
    files = [
        file
        for file in path.rglob("*")
        if file.suffix in (".parquet", ".pq")
        and not any(part.startswith((".", "_")) for part in file.relative_to(path).parts)
        and file.is_file()
    ]
    return sorted(files, key=natural_order)


def partition_keys(file: Path) -> list[str]:
    """The columns whose values are in the names of a file's folders, as in item=007."""
    return [part.split("=")[0] for part in file.parent.parts if part.count("=") == 1]


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Polars prints a panic before it raises it."""
    sys.stderr.flush()
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def _unwrapped(column: pl.Series) -> pl.Series:
    """A pandas period as its first day, and any other extension type as it is stored."""
    dtype: Any = column.dtype
    if not hasattr(dtype, "ext_name"):
        return column
    stored: pl.Series = getattr(column, "ext").storage()  # noqa: B009, as older Polars lacks it
    if dtype.ext_name() != "pandas.period":
        return stored
    frequency, number = json.loads(dtype.ext_metadata())["freq"], pl.first()
    if frequency == "D":
        day = number.cast(pl.Date)
    elif frequency in WEEK_ENDS:
        day = (7 * number - 10 + WEEK_ENDS.index(frequency)).cast(pl.Date)
    elif frequency in ("M", "ME"):
        day = pl.date(1970 + number // 12, number % 12 + 1, 1)
    else:
        return stored  # periods by number
    return stored.to_frame().select(day.alias(column.name)).to_series()


def _scan(files: list[Path], keys: list[str]) -> pl.LazyFrame:
    """Parts may differ in their columns, and in the types of those."""
    schemas = [pl.scan_parquet(file, glob=False).collect_schema() for file in files]
    # A folder's name is text, so that 007 and 7 stay apart, unless the files hold the column too.
    types = {key: schemas[0].get(key, pl.String) for key in keys} or None
    groups = [files] if all(each == schemas[0] for each in schemas) else [[file] for file in files]
    scans = [
        pl.scan_parquet(group, glob=False, hive_partitioning=bool(keys), hive_schema=types)
        for group in groups
    ]
    return pl.concat(scans, how="diagonal_relaxed") if len(scans) > 1 else scans[0]


def open_parquet(path: Path) -> Stream:
    def guarded(read: Callable[[], Any]) -> Any:
        try:
            with _without_stderr():
                return read()
        except pl.exceptions.PanicException as error:
            cause = "it is damaged"
            if "time zone" in str(error):
                cause = "a column's time zone is not a whole hour; save it with a zone's name"
            raise InputError(f"the file cannot be read as Parquet: {cause}") from None
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"the file cannot be read as Parquet: {error}") from None

    files = parquet_files(path) if path.is_dir() else [path]
    scan = guarded(lambda: _scan(files, partition_keys(files[0]) if path.is_dir() else []))
    names = guarded(lambda: scan.collect_schema().names())
    size = guarded(lambda: scan.select(pl.len()).collect().item())

    def chunks() -> Iterator[Chunk]:
        for start in range(0, size, 4 * CHUNK_ROWS):
            frame = guarded(scan.slice(start, 4 * CHUNK_ROWS).collect)
            frame = pl.DataFrame([*map(_unwrapped, frame)])
            lines = start + 1 + np.arange(len(frame))
            yield Chunk(frame, lines, np.zeros(len(frame), bool), (start + len(frame)) / size)

    return Stream(names, chunks, True)
