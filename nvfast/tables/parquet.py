"""Parquet files, and folders of them."""

from __future__ import annotations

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


def open_parquet(path: Path) -> Stream:
    def guarded(read: Callable[[], Any]) -> Any:
        try:
            with _without_stderr():
                return read()
        except pl.exceptions.PanicException:
            raise InputError("the file cannot be read as Parquet: it is damaged") from None
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"the file cannot be read as Parquet: {error}") from None

    files = parquet_files(path) if path.is_dir() else [path]
    # A folder's name is text, so that 007 and 7 stay apart, unless the files hold the column too.
    keys = partition_keys(files[0]) if path.is_dir() else []
    own = guarded(lambda: pl.scan_parquet(files[0], glob=False).collect_schema())
    types = {key: own.get(key, pl.String) for key in keys} or None
    scan = guarded(
        lambda: pl.scan_parquet(files, glob=False, hive_partitioning=bool(keys), hive_schema=types)
    )
    names = guarded(lambda: scan.collect_schema().names())
    size = guarded(lambda: scan.select(pl.len()).collect().item())

    def chunks() -> Iterator[Chunk]:
        for start in range(0, size, 4 * CHUNK_ROWS):
            frame = guarded(scan.slice(start, 4 * CHUNK_ROWS).collect)
            lines = start + 1 + np.arange(len(frame))
            yield Chunk(frame, lines, np.zeros(len(frame), bool), (start + len(frame)) / size)

    return Stream(names, chunks, True)
