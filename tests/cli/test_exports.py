"""Files as shops export them, and what the commands write for a person."""

import os
import pty
import re
import signal
import subprocess
import sys
import time

import numpy as np
import openpyxl
import pandas as pd
import pytest

from shops import DAYS, WEEKS, shop

UNDATED = ["--item=item", "--price=price", "--units=units", "--cost=2.5"]
FLAGS = [*UNDATED, "--date=date"]
MONTHS = pd.date_range("2021-05-01", periods=40, freq="MS")


def sales(dates=WEEKS[:70], **options):
    frame = shop(np.random.default_rng(3), dates, 3, **options)
    return frame.assign(item=np.array(["oats", "tea", "jam"])[frame.item])


def text(frame):
    return frame.to_csv(index=False)


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        *((WEEKS[:70], form) for form in ("%G%V", "%G-%V", "%V/%G", "Wk %V %G")),
        *((MONTHS, form) for form in ("%Y%m", "%Y-%m", "%b-%y", "%m/%Y", "%B %Y")),
    ],
)
def test_weeks_and_months_as_they_are_written(run, dates, form):
    frame = sales(dates)
    spelt = run("plan", text(frame.assign(date=frame.date.dt.strftime(form))), *FLAGS)
    assert spelt.out == run("plan", text(frame), *FLAGS).out != ""


def test_labels_that_could_be_either_name_the_flag(run):
    frame = sales(MONTHS[8:18])
    content = text(frame.assign(date=frame.date.dt.strftime("%Y-%m")))
    assert "--period week or month" in run("plan", content, *FLAGS).err
    assert run("plan", content, *FLAGS, "--period=month").table["planned_for"][0] == "2022-11-01"


@pytest.mark.parametrize("form", ["£{}", "{} zł", "R$ {}", "{} kr", "₹{}", "{} EUR", "Rs. {}"])
def test_takings_in_any_currency(run, form):
    frame = sales()
    takings = frame.assign(price=(frame.price * frame.units).map(form.format))
    flags = [flag.replace("--price", "--revenue") for flag in FLAGS]
    assert run("plan", text(takings), *flags).out == run("plan", text(frame), *FLAGS).out


def test_standard_error_says_how_the_file_was_understood(run):
    frame = sales(DAYS[:55])
    frame = frame[frame.date.dt.day_of_week < 6]
    halves = pd.concat([frame.assign(units=frame.units // 2)] * 2)
    said = run("plan", text(halves), *FLAGS).err
    for part in ("sales by day", "Sundays", "288 rows summed", "Monday 2023-05-01"):
        assert part in said


def test_a_total_row_is_skipped_and_mentioned(run):
    frame = sales().drop(columns="date")
    done = run("plan", text(frame) + f"Total,4.7,{frame.units.sum()}\n", *UNDATED)
    assert done.out == run("plan", text(frame), *UNDATED).out
    assert re.search(r"totals are skipped.*212", done.err)


def test_a_wild_price_is_named_by_its_row_in_the_file(run):
    frame = sales()
    frame.loc[4, "price"] = 450
    done = run("plan", text(frame), *FLAGS)
    assert "row 6" in done.err and max(done.numbers("price")) <= 5.5


def test_words_in_a_covariate(run):
    offer = np.arange(210) % 5 == 2
    frame = sales(level=120 * (1 + offer.reshape(3, -1)))
    numbers, words = (
        run("plan", text(frame.assign(offer=np.where(offer, *pair))), *FLAGS, "--covariate=offer")
        for pair in (("1", ""), ("2 for 1", "None"))
    )
    assert words.numbers("quantity") == numbers.numbers("quantity") and "categories" in words.err


def test_no_usable_row(run):
    done = run("plan", text(sales().assign(price=0)), *FLAGS)
    assert (done.code, done.out) == (2, "") and "no row is usable" in done.err


def test_endings(run):
    frame = sales(prices=[4.49, 4.5])
    kept = run("plan", text(frame), *FLAGS, "--price-ending=.99")
    assert set(kept.numbers("price")) <= {4.49, 4.5} and min(kept.numbers("quantity")) > 100
    assert kept.table["note"].str.contains("last price is kept").all()
    done = run("plan", text(sales()), *FLAGS, "--price-ending=99")
    assert done.code == 2 and ".99" in done.err


@pytest.mark.parametrize("flag", ["-o", "--report"])
def test_the_input_is_never_overwritten(run, tmp_path, flag):
    (tmp_path / "link").symlink_to(tmp_path / "input.csv")
    done = run("plan", text(sales()), *FLAGS, flag, tmp_path / "link")
    assert done.code == 2 and (tmp_path / "input.csv").read_text() == text(sales())


def test_a_workbook_keeps_text_as_text(run, tmp_path):
    content = text(sales()).replace("oats", "=1+1").replace("tea", "007")
    done = run("plan", content, *FLAGS)
    run("plan", content, *FLAGS, "-o", tmp_path / "plan.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.rows
    assert [cell.value for cell in header] == done.table.columns
    assert [(row[0].value, row[0].data_type) for row in rows[:2]] == [("=1+1", "s"), ("007", "s")]
    assert [row[3].value for row in rows] == done.numbers("price")


def test_a_terminal_gets_a_short_table_by_gain(run, tmp_path):
    done = run("plan", text(sales()), *FLAGS)
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "nvfast", "plan", tmp_path / "input.csv", *FLAGS]
    subprocess.run(command, stdout=terminal, stderr=subprocess.DEVNULL, check=True, timeout=120)
    os.close(terminal)
    shown = re.sub(r"\x1b\[[\d;]*m", "", os.read(reader, 1 << 16).decode())
    os.close(reader)
    gains = dict(zip(done.table["item"], done.numbers("gain"), strict=True))
    assert re.findall("oats|tea|jam", shown) == sorted(gains, key=gains.get, reverse=True)
    assert f"week of Monday {WEEKS[70]:%Y-%m-%d}" in shown
    assert re.search(rf"total .* {sum(gains.values()):,.2f}", shown)


def test_sigterm_leaves_nothing_behind(tmp_path):
    slow = (
        "form,a,b,noise,mean,std,cost,risk,k\n" + "additive,35,1,gamma,5,2,10,power,0.5\n" * 300_000
    )
    (tmp_path / "in.csv").write_text(slow)
    command = [sys.executable, "-m", "nvfast", "solve", "in.csv", "-o", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
        while len(os.listdir(tmp_path)) == 1 and run.poll() is None:
            time.sleep(0.01)
        run.send_signal(signal.SIGTERM)
        assert run.wait(60) == 143
    assert os.listdir(tmp_path) == ["in.csv"]


def test_a_reordered_keyword_is_not_ignored_in_silence(run):
    done = run("solve", "form,a,b,noise,mean,std,cost,max price\nadditive,35,1,normal,0,2,10,15\n")
    assert done.numbers("price") == [15] or "price_max" in done.err
