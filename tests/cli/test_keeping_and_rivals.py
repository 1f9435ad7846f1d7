"""The commands on goods that keep and items that compete."""

import numpy as np
import pytest

import nvfast as nv

from support import ROOT

SALES = ROOT / "examples" / "simulated-dairy.csv"
FLAGS = ["--item=product", "--price=price", "--units=units", "--date=day", "--cost=cost"]


def test_each_assumption_is_said_once_and_only_while_it_holds(run):
    done = run("plan", SALES, *FLAGS)
    for text in ("--shelf-life", "do not compete"):
        assert done.err.count(text) == 1 and text not in done.out
    for flag in ("--shelf-life=life", "--salvage=0"):
        said = run("plan", SALES, *FLAGS, flag, "--rivals=category").err
        assert "worthless" not in said and "do not compete" not in said


def test_the_report_shows_the_gain_of_each_group(run, tmp_path):
    flags = ["--shelf-life=life", "--rivals=category", "--report", tmp_path / "plan.html"]
    done = run("plan", SALES, *FLAGS, *flags)
    assert done.table.columns[-2:] == ["expected_waste", "group_gain"]
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert f"Its group gains {max(done.numbers('group_gain')):.2f}" in page


def test_a_backtest_reports_waste_and_lost_sales(run):
    done = run("backtest", SALES, *FLAGS, "--shelf-life=life")
    assert f"sales that were lost: {sum(done.numbers('lost_sales')):,.0f}" in done.err


@pytest.mark.parametrize("flags", [[], ["--budget=1e6"]])
def test_solve_reads_a_life_for_each_row(run, flags):
    rows = "".join(f"gamma,100,50,0.6,1,{life}\n" for life in ("3", "", "inf", "0"))
    done = run(
        "solve", "noise,mean,std,cost,price,Shelf Life\n" + rows, "--holding-cost=0.01", *flags
    )
    problem = nv.Newsvendor(nv.Gamma(100, 50), cost=0.6)
    best = problem.solve_with_carryover([3, 1, np.inf], 0.01, price=1)
    for name in ("quantity", "effective_salvage", "expected_waste"):
        assert done.numbers(name)[:3] == pytest.approx(getattr(best, name))
    assert "shelf_life must be" in done.table["note"][3]


def test_a_fine_ladder_is_laid_around_the_price_of_goods_that_keep(run):
    row = "form,a,b,noise,mean,std,cost\nmultiplicative,1e5,3,gamma,1,0.8,10\n"
    free, stepped = (run("solve", row, "--shelf-life=5", *f) for f in ([], ["--price-step=0.01"]))
    assert stepped.numbers("price") == pytest.approx(free.numbers("price"), abs=0.01)
    assert run("solve", row, "--holding-cost=1").code == 2
