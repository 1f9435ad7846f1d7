"""Open the file that a command names."""

from __future__ import annotations

import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from ..tables.archives import is_archive
from ..tables.folders import files_in, joined
from ..tables.parquet import parquet_files
from ..tables.reader import Table, open_source
from ..tables.sources import Dialect, Stream
from .console import say


@contextmanager
def open_table(
    options: Namespace, wanted: Sequence[str], numeric: Sequence[str], path: Path | None = None
) -> Iterator[Table]:
    """Open the input, or another path. A pipe is copied first, since it may be read twice."""
    dialect = Dialect(options.encoding, options.delimiter, options.decimal, options.sheet)
    if path is not None:  # the flags that describe the input need not fit it
        dialect = Dialect(decimal=options.decimal)

    def open_file(file: Path) -> Stream:
        return open_source(file, dialect, wanted, say)

    path = path or options.file
    with tempfile.TemporaryDirectory() as folder:
        if str(path) == "-" or not (path.is_file() or path.is_dir()):
            source = nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb")
            with source as stream, (path := Path(folder, "input")).open("wb") as file:
                shutil.copyfileobj(stream, file)
        if not parquet_files(path) if path.is_dir() else is_archive(path):
            others = [options.price_list] if getattr(options, "price_list", None) else []
            table = joined(files_in(path, Path(folder), others), open_file, wanted, say)
        else:
            table = open_file(path)
        yield Table(table, dialect.decimal, numeric)
