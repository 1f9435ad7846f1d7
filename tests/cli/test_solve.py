"""nvfast solve."""

import os
import subprocess
import sys

import polars as pl
import pytest

import nvfast as nv
from nvfast.tables import text

from support import ROOT, real_data

HEADER = "item,form,a,b,noise,mean,std,cost"
ROW = "x,additive,35,1,Normal,0,3,10"
PROBLEM = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3)), cost=10)
COMMAND = [sys.executable, "-m", "nvfast", "solve"]


def test_the_example_keeps_its_rows_and_columns(run):
    done = run("solve", ROOT / "examples" / "catalogue.csv")
    assert done.code == 0 and "5 of 5 rows solved" in done.err
    assert done.table.columns[:3] == ["item", "form", "a"] and done.table.columns[-2:] == [
        "status",
        "note",
    ]
    assert done.table["item"][3] == "café crème"
    assert (done.numbers("price")[4], done.numbers("quantity")[4]) == (2.5, 40)


def test_each_row_has_its_own_risk_terms_and_decisions(run):
    extra = "aversion,risk,alpha,k,breaks,masses,prices,pack_size,price,quantity,shortage_penalty"
    rows = {
        ",,,,,,,,,,": PROBLEM.solve(),
        "0.01,,,,,,,,,,": PROBLEM.replace(risk=nv.MeanVariance(0.01)).solve(),
        ",CVaR,0.2,,,,,,,,4": PROBLEM.replace(risk=nv.CVaR(0.2), shortage_penalty=4).solve(),
        ",Power Spectrum,,1.5,,,,,20,,": PROBLEM.replace(risk=nv.PowerSpectrum(1.5)).solve(
            price=20
        ),
        ",step,,,0.5,0.8 0.2,,,,9,": PROBLEM.replace(risk=nv.StepSpectrum([0.5], [0.8, 0.2])).solve(
            quantity=9
        ),
        ",,,,,,19.99|24.99,5,,,": PROBLEM.replace(prices=[19.99, 24.99], pack_size=5).solve(),
    }
    done = run("solve", "\n".join([f"{HEADER},{extra}", *(f"{ROW},{cells}" for cells in rows)]))
    assert done.numbers("objective") == [best.objective for best in rows.values()]


def test_flags_stand_in_for_columns(run):
    done = run(
        "solve",
        "a,b,salvage\n35,1,\n35,1,5",
        "--form=additive",
        "--noise=normal",
        "--mean=0",
        "--std=3",
        "--cost=10",
        "--salvage=2",
    )
    assert done.numbers("price") == PROBLEM.replace(salvage=[2, 5]).solve().price.tolist()


def test_steps_endings_and_a_budget(run):
    rows = f"{HEADER}\n{ROW}\ny,multiplicative,9e4,2.5,gamma,1,0.2,8"
    assert run("solve", rows, "--price-ending=.99").numbers("price") == [21.99, 13.99]
    assert run("solve", rows, "--price-step=0.01").numbers("price")[0] == round(
        PROBLEM.solve().price, 2
    )
    assert (
        run("solve", rows.replace("2.5", "0.5"), "--price-step=1").table["status"][1] != "optimal"
    )
    done = run("solve", rows, "--budget=400", "--pack-size=2")
    first, second = done.numbers("quantity")
    assert 380 < 10 * first + 8 * second <= 400 and "shadow price" in done.err


def test_bad_rows_are_named_and_cost_only_themselves(run):
    notes = {
        ROW: None,
        "x,additive,35,1,normal,0,abc,10": "row 3, column 'std': 'abc' is not a number",
        "x,additive,35,-1,normal,0,3,10": "Additive: mean demand must not rise with price, "
        "so b must not be negative",
        "x,additive,35,1,normal,0,,10": "Normal needs std, which is blank",
        "x,linear,35,1,normal,0,3,10": "form 'linear' is not one of none, additive, multiplicative",
        "x,additive,1,035,1,normal,0,3,10": "row 7 has more cells than the header",
    }
    content = "\n".join([HEADER, *notes])
    done = run("solve", content)
    assert done.table["note"].to_list() == list(notes.values())
    assert done.table["status"].to_list() == ["optimal"] + ["invalid"] * 5
    assert (done.code, run("solve", content, "--strict").code) == (0, 1)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (f"{HEADER.replace('cost', 'costs')}\n{ROW}", [], "no column 'cost'; did you mean 'costs'"),
        (f"{HEADER.replace('std', 'stdev')}\n{ROW}", [], "did you mean 'stdev'"),
        (f"{HEADER},Cost\n{ROW},3".replace("cost", "COST"), [], "more than one column"),
        (f"{HEADER}\n{ROW}", ["--salvage=inf"], "--salvage must be finite"),
        (f"{HEADER}\n{ROW}", ["--alpha=0.1"], "--alpha needs a --risk"),
        ("", [], "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 250)), [], "not text"),
        (b"PAR1 broken", [], "cannot be read as Parquet"),
        (b"PK\x03\x04 broken", [], "workbook"),
        (f"{HEADER}\n{'x' * 1_100_000}", [], "longer than the limit"),
        (HEADER + ",c" * 6000, [], "the limit is 5,000"),
        (f'{HEADER}\n"{ROW}\n{ROW}\n{ROW}', [], "row 2 opens a quote"),
    ],
    ids=range(12),
)
def test_an_unusable_file_leaves_the_old_output_alone(run, tmp_path, content, flags, message):
    target = tmp_path / "out.csv"
    target.write_text("precious")
    done = run("solve", content, "-o", target, *flags)
    assert done.code == 2 and message in done.err
    assert target.read_text() == "precious"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["input.csv", "out.csv"]


def test_chunks_join_up_and_a_late_failure_prints_nothing(run, monkeypatch):
    content = "\n".join(
        [
            HEADER,
            *(
                f'"item\n{i}",additive,{30 + i},1,normal,0,3,10' if i % 9 == 0 else ROW
                for i in range(60)
            ),
        ]
    )
    whole = run("solve", content).out
    monkeypatch.setattr(text, "CHUNK_CHARACTERS", 97)
    assert run("solve", content).out == whole
    late = run("solve", content + "\n\0")
    assert (late.code, late.out) == (2, "")


def test_a_misspelt_keyword_is_pointed_out_and_other_columns_survive(run):
    done = run("solve", f"{HEADER},salvge,shape,note\n{ROW},2,round,mine")
    assert "'salvge' is not used; did you mean 'salvage'" in done.err
    assert done.table.select("shape", "input_note").row(0) == ("round", "mine")


def test_formulas_stay_text_in_csv_and_parquet_is_exact(run, tmp_path):
    names = ["=1+1", "@SUM(A1)", "+cmd", "-x", "-5", "007"]
    content = "\n".join([f"{HEADER},=head", *(name + ROW[1:] + ",1" for name in names)])
    table = run("solve", content).table
    assert table["item"].to_list() == ["'=1+1", "'@SUM(A1)", "'+cmd", "'-x", "-5", "007"]
    assert "'=head" in table.columns
    run("solve", content, "-o", tmp_path / "out.parquet")
    stored = pl.read_parquet(tmp_path / "out.parquet")
    assert stored["item"].to_list() == names
    stored[:, :8].with_columns(prices=pl.lit([20.0, 23.0])).write_parquet(tmp_path / "in.parquet")
    assert run("solve", tmp_path / "in.parquet").numbers("price") == [23.0] * 6


def test_standard_input_and_a_closed_pipe():
    content = "\n".join([HEADER, *[ROW] * 5000]).encode()
    with subprocess.Popen(
        [*COMMAND, "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdin.write(content)
        child.stdin.close()
        assert child.stdout.readline().startswith(b"item,form")
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_terminal_shows_progress():
    ours, theirs = os.openpty()
    command = [*COMMAND, ROOT / "examples" / "catalogue.csv"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env={**os.environ, "TERM": "xterm"}
    )
    os.close(theirs)
    assert b"solving" in os.read(ours, 1 << 16) and done.stdout.count(b"\n") == 6
    os.close(ours)


def test_the_cheese_catalogue(run):
    done = run("solve", real_data("cheese-catalogue.csv"))
    assert "172 of 176 rows solved (172 proved optimal)" in done.err
    assert done.table["note"].str.contains("must not rise with price").sum() == 4


MIXED = nv.Mixture([nv.Normal(-4.5, 1), nv.Gamma(6, 2)], [0.3, 0.7])


@pytest.mark.parametrize(
    "text",
    [
        'components,weights\n"Normal(-4.5, 1) Gamma(6, 2)",0.3 0.7',
        'components,weights\n"[Normal(mean=-4.5,std=1.0), gamma(std=2,mean=6e0)]","[0.3, 0.7]"',
        "components,weights\nnormal(-4.5 1)|GAMMA(6 2),30% 70%",
        'Components;Weights\n"Normal(−4,5; 1) + Gamma(6; 2)";0,3 0,7',
    ],
)
def test_a_mixture(run, text):
    done = run("solve", text, "--noise=mixture", "--form=additive", "--a=35", "--b=1", "--cost=10")
    best = PROBLEM.replace(demand=nv.Additive(nv.Linear(35, 1), MIXED)).solve()
    assert done.numbers("objective") == pytest.approx([best.objective], rel=1e-12)


def test_a_bad_mixture_costs_its_own_row(run):
    cells = {
        "Poisson(3) Poisson(9),0.5 0.5": "",
        "Poisson(2) Poisson(30),0.1 0.9": "",
        "Poisson(3) Poisson(9),0.5 0.6": "sum to 1",
        "Poisson(3) Poisson(9),1": "weights must have 2 values",
        "Poisson(3) Normal(9),0.5 0.5": "Normal takes mean, std",
        "Poisson(3) Cauchy(9 1),0.5 0.5": "'cauchy' is not one of",
        "Poisson(3) 9,0.5 0.5": "must be written like",
        ",0.5 0.5": "needs components",
    }
    text = "\n".join(["components,weights", *cells])
    done = run("solve", text, "--noise=mixture", "--cost=1", "--price=5")
    assert done.numbers("quantity")[:3] == [10, 34, None]
    for note, expected in zip(done.table["note"], cells.values(), strict=True):
        assert expected in (note or "")


def test_purchase_terms_and_value_at_risk(run):
    rows = ["40,17,12,,,", "6,,,50,,", "40,,,,Value at risk,0.05"]
    text = "\n".join(["mean,on_hand,pack_size,min_order,risk,alpha", *rows])
    done = run("solve", text, "--noise=poisson", "--cost=4", "--price=10", "--order-cost=1")
    assert done.numbers("quantity") == [24, 0, 30]
