"""`nvfast solve` on a large file, beside Polars reading that file and writing the same output."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import workloads
from harness import Figure, best_times, peak_growth

from nvfast.cli import main


def catalogue(folder: Path, rows: int) -> list[str]:
    """Write `items.csv`, and return the command that solves it into `out.csv`."""
    items = pl.DataFrame(workloads.additive(min(rows, 10**5))._asdict())
    with open(folder / "items.csv", "wb") as file:
        for i in range(rows // len(items)):
            items.write_csv(file, include_header=i == 0, float_precision=9)
    model = ["--form=additive", "--noise=normal", "--mean=0"]
    return ["solve", file.name, *model, "-o", str(folder / "out.csv")]


def time_over_polars(folder: Path, rows: int) -> float:
    command = catalogue(folder, rows)

    def solve() -> None:
        with contextlib.redirect_stderr(io.StringIO()):
            assert main(command) == 0

    def copy() -> None:
        pl.read_csv(folder / "items.csv")
        answers.write_csv(folder / "copy.csv")

    solve()
    answers = pl.read_csv(folder / "out.csv")
    ours, theirs = best_times([solve, copy], patience=10)
    return ours / theirs


def memory(folder: Path, rows: int) -> float:
    work = f"assert main({catalogue(folder, rows)}) == 0"
    return peak_growth("from nvfast.cli import main", work)


def figures(rows: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield Figure(
            f"`nvfast solve` on {rows:.0e} rows over Polars' reading and writing",
            time_over_polars(folder, rows),
        )
        if os.path.exists("/proc/self/clear_refs"):
            yield Figure(
                f"Peak memory of `nvfast solve`, {10 * rows:.0e} rows over {rows:.0e}",
                memory(folder, 10 * rows) / memory(folder, rows),
            )
