"""Parquet files, and folders of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .names import InputError
from .sources import (
    CHUNK_ROWS,
    Chunk,
    Stream,
)


def parquet_files(path: Path) -> list[Path]:
    """The Parquet files in a folder and its subfolders, in natural order."""
    files = [
        file for file in path.rglob("*") if file.suffix in (".parquet", ".pq") and file.is_file()
    ]
    if not files:
        raise InputError(f"the folder {path} holds no Parquet files")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))


def open_parquet(path: Path) -> Stream:
    def guarded(read: Callable[[], Any]) -> Any:
        try:
            return read()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"the file cannot be read as Parquet: {error}") from None

    files = parquet_files(path) if path.is_dir() else [path]
    scan = guarded(lambda: pl.scan_parquet(files, glob=False, hive_partitioning=path.is_dir()))
    names = guarded(lambda: scan.collect_schema().names())
    size = guarded(lambda: scan.select(pl.len()).collect().item())

    def chunks() -> Iterator[Chunk]:
        for start in range(0, size, 4 * CHUNK_ROWS):
            frame = guarded(scan.slice(start, 4 * CHUNK_ROWS).collect)
            lines = start + 1 + np.arange(len(frame))
            yield Chunk(frame, lines, np.zeros(len(frame), bool), (start + len(frame)) / size)

    return Stream(names, chunks, True)
