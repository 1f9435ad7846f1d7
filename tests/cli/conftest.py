import io
from typing import NamedTuple

import polars as pl
import pytest

from nvfast.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        return pl.read_csv(io.StringIO(self.out), infer_schema=False)

    def numbers(self, column):
        return self.table[column].cast(pl.Float64).to_list()


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command on a path, or on text or bytes that are first saved to a file."""

    def run(command, content, *flags):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "input.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        code = main([command, str(path), *map(str, flags)])
        return Outcome(code, *capsys.readouterr())

    return run
