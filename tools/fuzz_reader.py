"""Feed damaged copies of the example files to the commands, and report any that raise.

python tools/fuzz_reader.py [ROUNDS] [SEED]

A command may refuse a file with status 2. It must not raise, and its output must be readable.
"""

import contextlib
import io
import random
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import openpyxl
import polars as pl

from nvfast.cli import main

EXAMPLES = Path(__file__).parent.parent / "examples"
COLUMNS = "--item=product --price=price --units=units --date=week "
COLUMNS += "--covariate=promotion --stock=stock --cost=cost"
PIECES = [
    *(text.encode() for text in ",;\t|\"'\n\r\0\ufeff\xa0€%-.0 ()"),
    *(
        b"1e308",
        b"1e-320",
        b"nan",
        b"-inf",
        b"9" * 400,
        b"1,234",
        b"1.234,5",
        b"=1+1",
        b"\xff\xfe",
        b"\xe9",
    ),
    *(
        b"31/02/2024",
        b"03/04/05",
        b"9999-12-31",
        b"0001-01-01",
        b"2024-W99",
        b"status",
        b"prices",
        b"empirical",
    ),
]


def formats(text: bytes) -> list[bytes]:
    """One table as CSV (most often), UTF-16, Parquet and a workbook."""
    frame, parquet, sheet, book = pl.read_csv(text), io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    frame.write_parquet(parquet, compression="uncompressed")
    for row in [frame.columns, *frame.rows()]:
        book.active.append(row)
    book.save(sheet)
    return [
        *[text] * 6,
        text.replace(b",", b";"),
        text.decode().encode("utf-16"),
        parquet.getvalue(),
        sheet.getvalue(),
    ]


def damage(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at, kind = rng.randrange(len(data) + 1), rng.randrange(6)
        if kind == 0:
            data = data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :]
        elif kind == 1:
            data = data[:at] + data[at + rng.choice([1, 5, 50, 10**6]) :]
        elif kind == 2:
            data = data[:at] + rng.choice(PIECES) + data[at:]
        else:  # replace a whole cell
            cells = data.split(b",")
            cells[rng.randrange(len(cells))] = rng.choice([rng.choice(cells), rng.choice(PIECES)])
            data = b",".join(cells)
    return data


def fuzz(rounds: int, seed: int) -> int:
    """Return the number of inputs that raised. Each is saved in the temporary folder."""
    sales = b"".join((EXAMPLES / "simulated-sales.csv").read_bytes().splitlines(True)[60:100])
    sales = b"product,week,price,units,promotion,stock,cost\n" + sales
    folder, failures = Path(tempfile.mkdtemp(prefix="nvfast-fuzz-")), 0
    commands = [
        (["solve"], formats((EXAMPLES / "catalogue.csv").read_bytes())),
        (["plan", *COLUMNS.split(), f"--report={folder}/page.html"], formats(sales)),
        (["backtest", *COLUMNS.split()], formats(sales)),
    ]
    warnings.simplefilter("error")
    for number in range(seed, seed + rounds):
        rng = random.Random(number)
        command, samples = rng.choice(commands)
        path = folder / f"input-{number}"
        path.write_bytes(damage(rng.choice(samples), rng))
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                if main([*command, str(path), "-o", str(folder / "out.csv")]) == 0:
                    pl.read_csv(folder / "out.csv", infer_schema=False)
            path.unlink()
        except (Exception, pl.exceptions.PanicException):
            failures += 1
            print(path, command[0], *traceback.format_exc().splitlines()[-4:], sep="\n  ")
    print(f"{rounds} inputs, {failures} raised")
    return failures


if __name__ == "__main__":
    arguments = [*map(int, sys.argv[1:]), None, None]
    sys.exit(fuzz(arguments[0] or 2000, arguments[1] or 0) > 0)
