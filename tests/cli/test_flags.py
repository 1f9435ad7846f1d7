"""Flags, streams and spellings that the other tests have no need of."""

import io
import sys

import numpy as np
import pytest

from nvfast.cli import main

from shops import WEEKS, shop

ITEM = "noise,low,high,cost,price\nuniform,0,100,4,10\n"  # whose best order is 60
SALES = shop(np.random.default_rng(0), WEEKS[:48], 1)
PLAN = ["--item=item", "--price=price", "--units=units", "--date=date", "--cost=2"]
CSV = SALES.to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (ITEM.replace(",", "\t"), ["--delimiter=tab"]),
        (ITEM.replace(",", "~"), ["--delimiter=~"]),
        (ITEM.replace(",", ";").replace("100", "100,000"), ["--decimal=comma"]),
        (ITEM.encode("utf-32"), []),
        (ITEM.replace(",price", "").replace(",10\n", "\n"), ["--prices=8; 10"]),
    ],
    ids=["tab", "tilde", "decimal comma", "utf-32", "ladder"],
)
def test_a_way_to_spell_one_item(run, content, flags):
    assert run("solve", content, *flags).numbers("quantity") == pytest.approx([60])


def test_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ITEM.encode())))
    assert main(["solve", "-"]) == 0
    assert ",60.0," in capsys.readouterr().out


def test_an_output_that_is_replaced_keeps_its_permissions(run, tmp_path):
    (out := tmp_path / "out.csv").touch(0o640)
    assert run("solve", ITEM, "-o", out).code == 0
    assert "60.0" in out.read_text() and out.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: dates.dt.strftime("%G-W%V-%u"),
        lambda dates: (dates - np.datetime64("1899-12-30")).dt.days,
        lambda dates: dates.dt.strftime("%d %B %Y"),
    ],
    ids=["ISO weeks", "serials", "month names"],
)
def test_a_way_to_spell_dates(run, spell):
    spelt = run("plan", SALES.assign(date=spell(SALES.date)).to_csv(index=False), *PLAN)
    assert spelt.table.equals(run("plan", CSV, *PLAN).table)


def test_a_row_of_totals_in_the_column_of_dates_is_skipped(run):
    with_total = run("plan", CSV + "0,Total,5,99999\n", *PLAN)
    assert "totals are skipped (row 50)" in with_total.err
    assert with_total.numbers("quantity") == run("plan", CSV, *PLAN).numbers("quantity")


def test_a_word_can_be_set_for_the_planned_period(run):
    place = np.resize(["shelf", "door", "shelf", "till", "shelf"], len(SALES))
    sales = SALES.assign(place=place, units=SALES.units * np.where(place == "door", 2, 1))
    flags = [*PLAN, "--covariate=place", "--price-min=5", "--price-max=5"]
    (door,), (shelf,) = (
        run("plan", sales.to_csv(index=False), *flags, f"--at=place={word}").numbers("quantity")
        for word in ("Door", "shelf")
    )
    assert door / shelf == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    ("command", "content", "flags", "message"),
    [
        ("solve", ITEM, ["--risk=bold"], "--risk must be one of"),
        ("solve", ITEM, ["--encoding=morse"], "--encoding morse"),
        ("solve", ITEM.encode() + b"\xff", ["--encoding=utf-8"], "utf-8"),
        ("solve", ITEM, ["-o", "{}"], "Is a directory"),
        ("solve", ITEM, ["-o", "{}/absent/out.csv"], "No such file"),
        ("solve", ITEM, ["-o", "{}/out.xls"], "output is CSV, .xlsx or Parquet"),
        ("solve", b"\xd0\xcf\x11\xe0" + bytes(99), [], "old .xls"),
        ("solve", "noise,cost,cost\nnormal,1,2\n", [], "more than one column"),
        ("plan", CSV, [*PLAN, "-o", "{}/a", "--report={}/a"], "the same file"),
        ("plan", CSV, [*PLAN, "--stock=item"], "both a number and an item"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 36 else "",
)
def test_a_run_that_cannot_start(run, tmp_path, command, content, flags, message):
    outcome = run(command, content, *(flag.format(tmp_path) for flag in flags))
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--prices=8,cheap", "not a list of numbers"),
        ("--delimiter=ab", "one character"),
        ("--decimal=dash", "point or comma"),
        ("--at=promotion", "not of the form"),
        ("--max-change=some", "not a share"),
    ],
)
def test_a_flag_that_cannot_be_read(run, capsys, flag, message):
    with pytest.raises(SystemExit):
        run("plan", CSV, *PLAN, flag)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--noise=counts", "--zero-probability=0.1"], "other than counts"),
        (["--form=multiplicative", "--a=9", "--b=2", "--non-negative"], "none and additive"),
        (["--aversion=0.1", "--risk=cvar", "--alpha=0.2"], "aversion"),
    ],
)
def test_a_row_that_cannot_be_solved(run, flags, message):
    outcome = run("solve", "mean,std,cost,price\n5,2,4,10\n", "--noise=normal", *flags)
    assert message in outcome.out + outcome.err
