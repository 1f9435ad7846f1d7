"""Workbooks and Parquet with what ordinary programs put in them."""

import uuid
from datetime import date, timedelta, timezone
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nvfast as nv
from nvfast.tables.parquet import open_parquet

ROW = {"noise": "normal", "mean": 50, "std": 5, "cost": 4, "price": 10}
PLAN = ["--item", "item", "--price", "price", "--units", "units", "--date", "week", "--cost", "2"]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "old" else "visible"
        for row in rows:
            sheet.append(row)
    book.active = len(sheets) - 1
    book.save(path)
    return path


def items(*names):
    return [["item", *ROW], *([name, *ROW.values()] for name in names)]


def sales():
    weeks = pd.date_range("2025-01-06", periods=40, freq="7D")
    return pd.DataFrame({"item": "a", "week": weeks, "price": 5.0, "units": [20, 23, 19, 25] * 10})


def test_a_hidden_sheet_is_read_only_if_no_other_will_do(run, tmp_path):
    path = workbook(tmp_path / "in.xlsx", old=items("old"), now=items("now"))
    assert run("solve", path).table["item"].to_list() == ["now"]
    path = workbook(tmp_path / "in.xlsx", old=items("old"), notes=[["see", "the other"]])
    assert "hidden sheet 'old'" in run("solve", path).err


def test_a_code_with_three_decimals_stays_and_so_does_such_an_amount(run, tmp_path):
    rows = [["item", *ROW], [101.205, "normal", "50,5", 5, 4.125, 10]]
    done = run("solve", workbook(tmp_path / "in.xlsx", now=rows))
    assert (done.table["item"][0], done.numbers("cost")) == ("101.205", [4.125])


def test_text_and_codes_come_back_from_a_workbook_as_they_were(run, tmp_path):
    names = ["a\x07b", "rye\r\nloaf", "_x0041_", "=1+1", "<r>&</r>", "007"]
    codes = [Decimal(10**17 + j) for j in range(6)]
    frame = pl.DataFrame({"item": names, "code": codes, "day": date(2026, 3, 1), **ROW})
    frame.write_parquet(tmp_path / "in.parquet")
    assert run("solve", tmp_path / "in.parquet", "-o", tmp_path / "out.xlsx").code == 0
    assert run("solve", tmp_path / "out.xlsx", "-o", tmp_path / "out.parquet").code == 0
    back = pl.read_parquet(tmp_path / "out.parquet")
    assert (back["item"].to_list(), back["code"].to_list()) == (names, [*map(str, codes)])
    assert back["day"][0].startswith("2026-03-01")


def test_nested_columns_pass_through_as_json(run, tmp_path):
    odd = {"grid": [[[1, 2], [3]]], "meta": [{"key": b"\xff", "n": 1}], "sizes": [[1, 2]]}
    pl.DataFrame(odd | ROW).write_parquet(tmp_path / "in.parquet")
    row = run("solve", tmp_path / "in.parquet").table.row(0)
    assert row[:3] == ("[[1,2],[3]]", '{"key":"ff","n":1}', "1 2")


def test_a_long_line_near_the_top_is_read(run):
    samples = " ".join(["12.5"] * 30_000)
    done = run("solve", f"noise,samples,cost,price\nempirical,{samples},4,10\n")
    assert done.numbers("quantity") == [12.5]


@pytest.mark.skipif(not hasattr(pl, "Extension"), reason="this Polars reads periods as numbers")
@pytest.mark.parametrize("frequency", ["D", "W-SUN", "W-WED", "W-SAT", "M"])
def test_pandas_periods_are_their_first_days(tmp_path, frequency):
    periods = pd.period_range("1969-11-20", periods=90, freq=frequency)
    pd.DataFrame({"period": periods}).to_parquet(tmp_path / "in.parquet")
    (chunk,) = open_parquet(tmp_path / "in.parquet").chunks()
    assert chunk.frame["period"].to_list() == list(periods.start_time.date)


def test_a_time_zone_that_polars_cannot_read_is_named(run, tmp_path):
    india = sales().week.dt.tz_localize(timezone(timedelta(hours=5, minutes=30)))
    sales().assign(week=india).to_parquet(tmp_path / "in.parquet")
    done = run("plan", tmp_path / "in.parquet", *PLAN)
    assert done.code == 0 or "time zone" in done.err


def test_uuids_as_items(run, tmp_path):
    code = uuid.UUID(int=2**127 + 5)
    table = pa.Table.from_pandas(sales().drop(columns="item"))
    pq.write_table(table.append_column("item", [[code.bytes] * 40]), tmp_path / "in.parquet")
    assert run("plan", tmp_path / "in.parquet", *PLAN).table["item"].to_list() == [code.hex]


def test_parts_that_differ_in_their_columns_and_types(run, tmp_path):
    (folder := tmp_path / "parts").mkdir()
    sales()[:20].to_parquet(folder / "1.parquet", index=False)
    sales()[20:].astype({"units": float}).assign(note="x").to_parquet(folder / "2.parquet")
    sales().to_parquet(tmp_path / "whole.parquet")
    assert (
        run("plan", folder, *PLAN).out == run("plan", tmp_path / "whole.parquet", *PLAN).out != ""
    )


def test_an_arrow_table_from_polars():
    table = pa.table(pl.from_pandas(sales()))
    table = table.set_column(0, "item", table["item"].cast(pa.string_view()))
    plan = nv.plan(table, item="item", price="price", units="units", cost=2)
    assert plan["item"].to_pylist() == ["a"]
