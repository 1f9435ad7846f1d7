"""Files as people save them give the clean file's result, or a message that names the fix."""

import datetime
import io

import numpy as np
import openpyxl
import polars as pl
import pytest

from nvfast.cli import main
from nvfast.tables import text
from nvfast.tables.names import InputError
from nvfast.tables.sources import Dialect

FLAGS = ["--item=item", "--price=unit_price", "--units=units", "--date=week", "--cost=1"]
START = datetime.date(2024, 1, 1)
ROWS = [
    (
        name,
        START + datetime.timedelta(7 * i),
        2 + i * 7 % 10 / 8,
        5000 - 300 * (i * 7 % 10) + 31 * (i % 3) + 9 * i,
    )
    for name in ("007", "Café Ñandú")
    for i in range(20)
]


def saved(
    delimiter=",",
    date="%Y-%m-%d",
    price=str,
    units=str,
    header="item,week,unit_price,units",
    end="\n",
):
    lines = [(n, d.strftime(date), price(p), units(u)) for n, d, p, u in ROWS]
    return end.join(map(delimiter.join, [header.split(","), *lines])) + end


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sales")
    for row in [["Weekly sales"], [], ["Item", "Week", "Unit price", "Units"], *ROWS]:
        sheet.append([7 if cell == "007" else cell for cell in row])
    for cell in sheet["A"]:
        cell.number_format = "000"
    book.save(file)
    return file.getvalue()


def german(price):
    return str(price).replace(".", ",")


VARIANTS = {
    **{
        name: saved().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{repr(end): saved(end=end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n")},
    **{
        date: saved(";", date)
        for date in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%Y%m%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a %d %b %Y",
            "%Y/%m/%d 00:00",
            "%Y-%m-%dT08:30:00Z",
            "%G-W%V",
        )
    },
    "tabs": saved("\t"),
    "german": saved(
        ";", price=lambda p: german(p) + " €", units=lambda u: f"{u:,}".replace(",", ".")
    ),
    "french": saved(";", price=german, units=lambda u: f"{u:,}".replace(",", "\u202f")),
    "swiss": saved(";", price=lambda p: f"CHF {p}", units=lambda u: f"{u:,}".replace(",", "'")),
    "american": saved(price=lambda p: f"${p}", units=lambda u: f'"{u:,}"'),
    "quoted decimal commas": saved(price=lambda p: f'"{german(p)}"'),
    "headers": saved(", ", header=" ITEM ,Week,Unit Price,UNITS"),
    "title": "sep=;\nSales report, all stores\n\n" + saved(";"),
    "workbook": workbook(),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_plan_as_the_clean_file(run, name):
    clean = run("plan", saved(), *FLAGS)
    assert clean.table["item"].to_list() == ["007", "Café Ñandú"]
    assert run("plan", VARIANTS[name], *FLAGS).out == clean.out


def test_other_code_pages(run):
    content = saved().replace("Café Ñandú", "Хлеб пшеничный нарезной")
    assert (
        run("plan", content.encode("cp1251"), *FLAGS).table["item"][1] == "Хлеб пшеничный нарезной"
    )
    polish = saved().replace("Café Ñandú", "Bułka").encode("cp1250")
    assert "--encoding" in run("plan", polish, *FLAGS).err
    assert run("plan", polish, *FLAGS, "--encoding=cp1250").table["item"][1] == "Bułka"
    assert "stray bytes" in run("plan", saved().encode() + b"\xe9", *FLAGS).err


def test_what_is_truly_ambiguous_names_the_flag(run):
    dates = "item,week,unit_price,units\na,03/04/2024,2,5\na,04/03/2024,3,4\n"
    assert "--date-order" in run("plan", dates, *FLAGS).err
    assert [
        run("plan", dates, *FLAGS, f"--date-order={o}").numbers("price") for o in ("dmy", "mdy")
    ] == [[2], [3]]
    numbers = "item;week;unit_price;units\na;1;2;1,234\n"
    done = run("plan", numbers, *FLAGS)
    assert done.code == 2 and "row 2, column 'units'" in done.err and "--decimal" in done.err
    orders = [
        run("plan", numbers, *FLAGS, f"--decimal={mark}").numbers("quantity")[0]
        for mark in ("point", "comma")
    ]
    assert orders == pytest.approx([1234, 1.234])


def test_bad_cells_are_named_and_counted(run):
    content = "Title\n" + saved().replace("2024-01-08", "soon", 1).replace(",5000\n", ",#REF!\n", 1)
    done = run("plan", content, *FLAGS)
    assert "row 3, column 'units': '#REF!' is not a number" in done.err
    assert "row 4, column 'week': 'soon' is not a date" in done.err
    assert "2 rows left out" in done.table["note"][0]


def test_a_formula_without_a_saved_value_is_named(run):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["noise", "mean", "cost", "price", "salvage"], ["poisson", 9, 2, 5, "=C2/2"]):
        book.active.append(row)
    book.active.append(["poisson", 9, 2, 5])
    book.active["E3"].number_format = "0.00"
    book.save(file)
    done = run("solve", file.getvalue())
    assert done.table["status"].to_list() == ["invalid", "optimal"]
    assert "=C2/2" in done.table["note"][0] and "cell E2" in done.err


def test_a_parquet_folder_as_other_tools_write_it(run, tmp_path):
    _, week, price, units = zip(*ROWS[:20], strict=True)
    rows = pl.DataFrame({"week": week, "unit_price": price, "units": units})
    for folder in ("item=007", "item=07", "item=7", "_temporary/item=8", "item=7/.cache"):
        (tmp_path / "sales" / folder).mkdir(parents=True)
        rows.write_parquet(tmp_path / "sales" / folder / "0.parquet")
    (tmp_path / "sales/item=7/._0.parquet").write_bytes(b"\0\5\26\7")
    done = run("plan", tmp_path / "sales", *FLAGS)
    assert done.table["item"].to_list() == ["007", "07", "7"] and "summed" not in done.err


def test_damaged_parquet_is_an_error_and_no_panic(tmp_path, capfd):
    file, rng, refused = io.BytesIO(), np.random.default_rng(0), 0
    names = ["item", "week", "unit_price", "units"]
    pl.DataFrame(ROWS, names, orient="row").write_parquet(file, compression="uncompressed")
    for _ in range(60):
        content = np.frombuffer(file.getvalue(), np.uint8).copy()
        content[rng.integers(4, len(content) - 8, 3)] = rng.integers(0, 256, 3)
        (tmp_path / "sales.parquet").write_bytes(content)
        refused += main(["plan", str(tmp_path / "sales.parquet"), *FLAGS]) == 2
    assert refused > 10 and "panick" not in capfd.readouterr().err


def read_all(path):
    try:
        chunks = list(text.TextFile(path, Dialect(delimiter=","), ["a"], print).chunks())
    except InputError as error:
        return str(error)
    return [row for c in chunks for row in zip(c.frame.rows(), c.lines, c.overlong, strict=True)]


def test_the_fast_and_the_careful_reader_agree(tmp_path, monkeypatch):
    clean = ["1.5", "", "x^", "rye loaf", " 7", "8\t", "é", "\u2003z", "a\xa0b", '"a, b"', '""']
    clean += ['" pad "', '"say ""hi"""', "#", "\ufeffq", "NA", '""""', "\\"]
    unclean = ['5" nail', ' "a,b"', '"two\nlines"', '"a"b', "x,y", "\n", '"']
    rng, path, fast = np.random.default_rng(0), tmp_path / "cells.csv", []
    read_clean = text.read_clean

    def counted(*arguments):
        fast.append(found := read_clean(*arguments))
        return found

    for case in range(200):
        width, cells = 1 + case % 3, clean + unclean * (case % 2)
        rows = [",".join(rng.choice(cells, width)) for _ in range(3)]
        ending = "\n" * (case % 5 > 0)
        path.write_text("\n".join([",".join("abc"[:width]), *rows]) + ending, "utf-8")
        monkeypatch.setattr(text, "read_clean", counted)
        found = read_all(path)
        monkeypatch.setattr(text, "read_clean", lambda *_: None)
        assert found == read_all(path), rows
    assert 100 <= sum(found is not None for found in fast) < 190
