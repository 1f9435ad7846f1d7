"""Open the file that a command names."""

from __future__ import annotations

import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from ..tables.reader import Table
from ..tables.sources import Dialect
from .console import say


@contextmanager
def open_table(
    options: Namespace, wanted: Sequence[str], numeric: Sequence[str]
) -> Iterator[Table]:
    """Open the input. A pipe is copied to a temporary file, since it may be read twice."""
    path: Path = options.file
    dialect = Dialect(options.encoding, options.delimiter, options.decimal, options.sheet)
    if str(path) != "-" and (path.is_file() or path.is_dir()):
        yield Table(path, dialect, wanted, numeric, say)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "input"
        source = nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb")
        with source as stream, copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        yield Table(copy, dialect, wanted, numeric, say)
