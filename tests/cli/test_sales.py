"""nvfast plan and backtest, and their report in a browser."""

import html
import json
import re
import shutil
import subprocess

import polars as pl
import pytest

import nvfast as nv

from support import ROOT

SALES = ROOT / "examples" / "simulated-sales.csv"
COLUMNS = {
    "item": "product",
    "price": "price",
    "units": "units",
    "date": "week",
    "stock": "stock",
    "cost": "cost",
}
FLAGS = [f"--{name}={column}" for name, column in COLUMNS.items()]


def test_the_flags_reach_the_library(run):
    flags = [
        "--covariate=promotion",
        "--at=promotion=1",
        "--risk=meancvar",
        "--alpha=.2",
        "--weight=.5",
    ]
    done = run(
        "plan",
        SALES,
        *FLAGS,
        *flags,
        "--salvage=0.1",
        "--pack-size=4",
        "--no-trend",
        "--price-ending=.49",
        "--price-step=.5",
    )
    expected = nv.plan(
        pl.read_csv(SALES),
        **COLUMNS,
        covariates="promotion",
        at={"promotion": 1},
        risk=nv.MeanCVaR(0.2, 0.5),
        salvage=0.1,
        pack_size=4,
        trend=False,
        price_ending=0.49,
        price_step=0.5,
    )
    assert done.table.columns == expected.columns
    assert done.numbers("objective") == expected["objective"].to_list()


def test_backtest_reports_totals(run, tmp_path):
    done = run("backtest", SALES, *FLAGS, "--report", tmp_path / "page.html")
    share = sum(done.numbers("auto")) / sum(done.numbers("perfect_foresight"))
    assert f"auto {share:.1%}" in done.err and 0.8 < share < 1
    assert f"auto: {share:.1%}" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cost-ratio=.5"], "either --cost"),
        (["--risk=cvar"], "needs --alpha"),
        (["--covariate=promo"], "did you mean 'promotion'"),
    ],
)
def test_misuse(run, flags, message):
    done = run("plan", SALES, *FLAGS, *flags)
    assert done.code == 2 and message in done.err


PROBE = """<script>
const column = n => [...document.querySelectorAll("tbody tr")].map(row => row.cells[n].textContent);
const click = n => document.querySelectorAll("th button")[n].click();
const seen = {names: column(0), pictures: document.querySelectorAll("svg .best").length};
click(4); seen.up = column(4); click(4); seen.down = column(4);
seen.foreign = document.querySelectorAll("img, [src], [href]").length;
seen.ran = Boolean(window.ran);
const search = document.querySelector("input");
search.value = "RYE"; search.dispatchEvent(new Event("input"));
seen.found = [...document.querySelectorAll("tbody tr, figure")].filter(e => e.offsetHeight).length;
document.body.textContent = JSON.stringify(seen);
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_sorts_and_keeps_names_as_text(run, tmp_path):
    name = "<img src=x onerror=window.ran=1></td><script>window.ran=1</script>$body"
    page = tmp_path / "plan.html"
    done = run("plan", SALES.read_text().replace("baguette", name), *FLAGS, "--report", page)
    page.write_text(page.read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path}/profile",
    ]
    dom = subprocess.run(
        ["chromium", *options, "--dump-dom", page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*?)\s*</body>", dom, re.S)[1]))
    assert name in seen["names"] and not (seen["foreign"] or seen["ran"])
    assert (seen["pictures"], seen["found"]) == (10, 2)
    assert seen["up"] == seen["down"][::-1]
    assert [float(q.replace(",", "")) for q in seen["up"]] == pytest.approx(
        sorted(done.numbers("quantity")), rel=1e-3
    )
