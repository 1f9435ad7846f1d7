"""Forecasts in the files of `nvfast solve`."""

import polars as pl
import pytest

import nvfast as nv
from nvfast.cli import main
from nvfast.cli.quantiles import quantile_columns


def solved(folder, text, *flags):
    (folder / "in.csv").write_text(text)
    main(["solve", str(folder / "in.csv"), "-o", str(folder / "out.csv"), *flags])
    return pl.read_csv(folder / "out.csv")


def orders(demand, cost=3, **terms):
    return nv.Newsvendor(demand, cost=cost, **terms).solve(price=10).quantity


@pytest.mark.parametrize(
    "names",
    [
        "q10,q50,q90",
        "P10,P50,P90",
        "0.1,0.5,0.9",
        "10%,50%,90%",
        "q0.1,q0.5,q0.9",
        "quantile_0.1,quantile_0.5,quantile_0.9",
        "sales_p10,sales_p50,sales_p90",
        "AutoETS-lo-80,AutoETS-median,AutoETS-hi-80",
    ],
)
def test_quantiles_as_forecasters_name_them(tmp_path, names):
    out = solved(
        tmp_path, f"sku,{names},cost,price\nA,40,90,170,3,10\nB,40,,170,3,10\nC,,,1,3,10\n"
    )
    assert out["quantity"][:2].to_list() == pytest.approx([130, 137.5])
    assert "two or more" in out["note"][2]


def test_names_of_other_levels_and_of_other_things():
    names = ["q025", "q05", "p97.5", "m-lo-95", "price", "sku2", "week_1", "2024", "q250"]
    assert quantile_columns(names) == {"q025": 0.025, "q05": 0.05, "p97.5": 0.975}


def test_two_forecasts_in_one_file_are_refused(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("a-lo-80,a-hi-80,b-lo-80,b-hi-80,cost\n1,2,3,4,1\n")
    assert main(["solve", str(tmp_path / "in.csv"), "--price", "5"]) == 2
    assert "several models" in capsys.readouterr().err


def test_columns_like_quantiles_are_left_alone_where_the_noise_is_another(tmp_path):
    out = solved(tmp_path, "noise,mean,std,Q1,Q2,cost,price\nnormal,50,8,x,y,3,10\n")
    assert (out["quantity"][0], out["Q1"][0]) == (pytest.approx(orders(nv.Normal(50, 8))), "x")


def test_the_other_forecasts(tmp_path):
    text = """noise,mean,std,low,zero_probability,non_negative,dispersion,count_alpha,min_fill_rate
scarf,100,20,,,,,,
scarf,10,20,0,,,,,
poisson,6,,,0.55,,,,
normal,3,5,,,yes,,,0.9
normal,3,5,,,no,,,0.9
counts,6,,,,,2,0.5,
"""
    right = [
        orders(nv.Scarf(100, 20)),
        0,
        orders(nv.ZeroInflated(nv.Poisson(6), 0.55)),
        orders(nv.NonNegative(nv.Normal(3, 5)), min_fill_rate=0.9),
        orders(nv.Normal(3, 5), min_fill_rate=0.9),
        orders(nv.NegativeBinomial(6, 30**0.5)),
    ]
    out = solved(tmp_path, text, "--cost", "3", "--price", "10")
    assert out["quantity"].to_list() == pytest.approx(right)
