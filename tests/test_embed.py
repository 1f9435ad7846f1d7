"""The C interface, and its two examples built against the installed package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nvfast as nv
from nvfast import embed

from support import ROOT

EXAMPLES = ROOT / "examples" / "embedding"
PRICES = (
    nv.Newsvendor(
        nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3)), cost=[8, 10], risk=nv.MeanVariance(0.001)
    )
    .solve()
    .price
)
FAMILIES = {
    embed.NORMAL: nv.Normal(2, 0.5),
    embed.LOGNORMAL: nv.LogNormal(2, 0.5),
    embed.GAMMA: nv.Gamma(2, 0.5),
    embed.UNIFORM: nv.Uniform(2 - 0.5 * 3**0.5, 2 + 0.5 * 3**0.5),
    embed.EXPONENTIAL: nv.Exponential(0.5, 1.5),
}


def python(folder, *arguments):
    # An editable install is found by an import hook, which Cython does not consult.
    environment = {**os.environ, "PYTHONPATH": str(Path(nv.__file__).parent.parent)}
    return subprocess.check_output(
        [sys.executable, *arguments], cwd=folder, env=environment, text=True
    )


@pytest.mark.slow
def test_the_cython_example(tmp_path):
    shutil.copy(EXAMPLES / "with_cython.pyx", tmp_path)
    python(tmp_path, "-m", "Cython.Build.Cythonize", "-i", "with_cython.pyx")
    code = (
        "import numpy as n, with_cython as m; p = n.empty(2); m.best_prices(n.array([8., 10]), p)"
    )
    found = json.loads(
        python(tmp_path, "-c", code + "; print([*p.tolist(), m.expected_shortage(120)])")
    )
    assert found == [*PRICES, nv.Gamma(100, 30).loss(120)]


def test_the_numba_example(tmp_path):
    shutil.copy(EXAMPLES / "with_numba.py", tmp_path)
    code = "import numpy as n, with_numba as m; print(m.best_prices(n.array([8., 10])).tolist())"
    assert json.loads(python(tmp_path, "-c", code)) == PRICES.tolist()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("aversion", [0.0, 0.002, -0.0005])
def test_each_function_equals_its_python_twin(family, aversion):
    noise, out = FAMILIES[family], np.empty(4)
    for name in ("loss", "complementary_loss", "second_loss", "capped_mean", "capped_variance"):
        assert embed.function(name)(family, 2, 0.5, 2.2) == pytest.approx(
            getattr(noise, name)(2.2), rel=1e-12
        )
    demands = (
        nv.Additive(nv.Linear(900, 2.5), noise),
        nv.Multiplicative(nv.Isoelastic(900, 2.5), noise),
    )
    for form, demand in zip((embed.ADDITIVE, embed.MULTIPLICATIVE), demands, strict=True):
        problem = nv.Newsvendor(
            demand, cost=3, salvage=1, risk=nv.MeanVariance(aversion), price_max=50
        )
        model = (form, 900, 2.5, family, 2, 0.5, 3, 1, aversion)
        assert embed.function("hedged_price")(*model, np.nan, 50, 2.2) == pytest.approx(
            problem.hedged_price(2.2)
        )
        for name, arguments, best in (
            ("solve", (np.nan, 50), problem.solve()),
            ("solve_at_price", (6,), problem.solve(price=6)),
        ):
            assert embed.function(name)(*model, *arguments, out.ctypes.data) == best.status
            assert out == pytest.approx(
                [best.price, best.quantity, best.stock_factor, best.objective]
            )


def test_invalid_arguments_give_a_status_and_nan():
    good, out = [embed.ADDITIVE, 35, 1, embed.NORMAL, 0, 3, 10, 0, 0, 10, 30], np.empty(4)
    for position, bad in enumerate([7, np.nan, -1, 9, np.inf, -1, -1, 10, np.nan, 31, -1]):
        arguments = [*good[:position], bad, *good[position + 1 :]]
        assert embed.function("solve")(*arguments, out.ctypes.data) == nv.Status.INVALID
        assert np.isnan(out).all()
    assert np.isnan(embed.function("loss")(embed.GAMMA, -1, 1, 0))
