"""Sales that are wide, split over files or packed, and what is said once of a whole file."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from nvfast.cli import display
from nvfast.tables import archives

from shops import DAYS, WEEKS, shop

NAMES = np.array(["oats", "007", "jam"])
FLAGS = ["--item=item", "--price=price", "--units=units", "--date=date", "--cost=2.5"]


@pytest.fixture
def sales():
    frame = shop(np.random.default_rng(4), DAYS[:70], 3, level=20, prices=[5])
    return frame.assign(item=NAMES[frame.item], price=frame.price + frame.item)


@pytest.fixture
def expected(run, sales):
    return run("plan", text(sales), *FLAGS).out


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "prices.csv").write_text("Article;Preis (price)\njam;7,00\n007;6,00\noats;5,00\n")
    return f"--price-list={tmp_path / 'prices.csv'}"


def text(frame):
    return frame.to_csv(index=False)


def by_month(sales):
    return {f"{name}.csv": text(own) for name, own in sales.groupby(sales.date.dt.strftime("%B"))}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_one_product_in_a_till_log(run, sales):
    own = sales[sales.item == "oats"]
    log = own.loc[own.index.repeat(own.units.astype(int)), ["date", "price"]]
    done = run("plan", text(log), "--price=price", "--date=date", "--cost=2.5")
    assert done.numbers("quantity") == run("plan", text(own), *FLAGS).numbers("quantity")
    assert "each row is one unit" in done.err


def test_a_price_list(run, sales, expected, listed, tmp_path):
    flags = [flag for flag in FLAGS if "price" not in flag]
    assert run("plan", text(sales.drop(columns="price")), *flags, listed).out == expected
    assert "--price-list" in run("plan", text(sales), *flags).err
    assert run("plan", text(sales), *flags, listed, "-o", tmp_path / "prices.csv").code == 2


def test_a_column_for_each_item(run, sales, expected, listed):
    wide = sales.pivot(index="date", columns="item", values="units")[NAMES]
    wide = wide.assign(Total=wide.sum(axis=1), Weather="fine").reset_index()
    done = run("plan", text(wide), "--date=date", "--cost=2.5", listed)
    assert done.out == expected and "totals are skipped" in done.err


def test_a_column_for_each_day(run, sales, expected):
    days = sales.assign(date=sales.date.dt.strftime("%d/%m/%Y"))
    wide = days.pivot(index=["item", "price"], columns="date", values="units").loc[NAMES]
    wide = wide.assign(Sum=wide.sum(axis=1)).reset_index()
    flags = ["--item=item", "--price=price", "--cost=2.5"]
    assert run("plan", text(wide), *flags).out == expected
    wide = wide.astype({"07/03/2023": object})
    wide.loc[1, "07/03/2023"] = "lost"
    done = run("plan", text(wide), *flags)
    assert "row 3, column '07/03/2023'" in done.err
    assert ["left out" in note for note in done.table["note"]] == [False, True, False]


def test_a_folder_of_months(run, sales, expected, tmp_path):
    (folder := tmp_path / "sales").mkdir()
    files = by_month(sales)
    (folder / "April.csv.gz").write_bytes(gzip.compress(files.pop("April.csv").encode()))
    files["May.csv"] = text(pd.read_csv(io.StringIO(files["May.csv"]), dtype=str).iloc[:, ::-1])
    for name, content in {**files, "README.txt": "notes", ".hidden.csv": "x"}.items():
        (folder / name).write_text(content)
    done = run("plan", folder, *FLAGS)
    assert done.out == expected and "April.csv.gz from 1, March.csv from 92" in done.err
    (folder / "June.csv").write_text("item,date,price\noats,2023-06-01,5\n")
    assert "June.csv: there is no column 'units'" in run("plan", folder, *FLAGS).err


def test_archives(run, sales, expected, tmp_path):
    members = {f"../{name}": data for name, data in by_month(sales).items()} | {
        "__MACOSX/x.csv": ""
    }
    for content in (gzip.compress(text(sales).encode()), zipped(members)):
        assert run("plan", content, *FLAGS).out == expected
        damaged = run("plan", content[:200] + bytes(60) + content[260:], *FLAGS)
        assert damaged.code == 2 and "cannot be unpacked" in damaged.err
    assert not list(tmp_path.parent.glob("*.csv"))
    assert "holds no CSV" in run("plan", zipped({"a.pdf": "", "b.pdf": ""}), *FLAGS).err


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"sales.csv": data})])
def test_an_archive_that_unpacks_too_far_is_refused(run, monkeypatch, pack):
    monkeypatch.setattr(archives, "LEAST_LIMIT", 2_000_000)
    done = run("plan", pack(b"0" * 3_000_000), *FLAGS)
    assert done.code == 2 and "unpacks to more than 2 MB" in done.err


def test_what_holds_for_the_whole_file_is_said_once(run, tmp_path):
    frame = shop(np.random.default_rng(4), WEEKS[:40], 12, prices=[5])
    frame = frame.assign(offer=1 * (frame.index % 7 == 0))
    frame.loc[frame.date == WEEKS[39], "units"] = 15
    done = run("plan", text(frame), *FLAGS, "--covariate=offer", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    for remark in ("only part of it", "offer is assumed", "the price never varied"):
        assert (done.err.count(remark), page.count(remark), done.out.count(remark)) == (1, 1, 0)


def test_a_huge_loss_is_not_printed_as_a_share():
    assert [display.share(x, 10) for x in (5, -20)] == ["50.0%", "-200.0%"]
    assert "%" not in display.share(-1e12, 10)


@pytest.mark.parametrize("order", [["cost", "price", "name"], ["price", "name", "cost"]])
def test_a_price_list_is_matched_in_any_order_and_case(run, sales, expected, tmp_path, order):
    prices = sales.groupby("item", sort=False).price.last()
    listed = pd.DataFrame({"name": prices.index.str.upper(), "price": prices.values, "cost": 2.5})
    listed.loc[3], listed.loc[4] = [None, 1, 1], [None, 2, 1]
    listed[order].to_csv(path := tmp_path / "prices.csv", index=False)
    wide = sales.pivot(index="date", columns="item", values="units")[NAMES].reset_index()
    assert run("plan", text(wide), "--date=date", f"--price-list={path}").out == expected


def test_a_price_list_of_other_items_is_named_as_the_cause(run, sales, tmp_path):
    (path := tmp_path / "prices.csv").write_text("item,price\nx,1\ny,2\n")
    flags = [flag for flag in FLAGS if "price" not in flag]
    done = run("plan", text(sales.drop(columns="price")), *flags, f"--price-list={path}")
    assert done.code == 2 and "no item of the sales is in the price list" in done.err
