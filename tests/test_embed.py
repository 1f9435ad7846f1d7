"""The C interface, and its examples built against the installed package."""

import ctypes
import importlib
import runpy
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
PROBLEM = nv.Newsvendor(
    nv.Multiplicative(nv.SemiLog(900, 0.2), nv.Gamma(1, 0.3)), cost=10, risk=nv.CVaR(0.3)
)
SOLVER = PROBLEM.prepare("cost")
COSTS = np.array([8.0, 10, -1])
with pytest.warns(nv.SolveWarning):
    PRICES = PROBLEM.replace(cost=COSTS).solve().price
FAMILIES = {
    embed.NORMAL: nv.Normal(2, 0.5),
    embed.LOGNORMAL: nv.LogNormal(2, 0.5),
    embed.GAMMA: nv.Gamma(2, 0.5),
    embed.UNIFORM: nv.Uniform(2 - 0.5 * 3**0.5, 2 + 0.5 * 3**0.5),
    embed.EXPONENTIAL: nv.Exponential(0.5, 1.5),
}


@pytest.mark.slow
def test_the_cython_example(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "with_cython.pyx", tmp_path)
    # An editable install is found by an import hook, which Cython does not consult.
    monkeypatch.setenv("PYTHONPATH", str(Path(nv.__file__).parent.parent))
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "with_cython.pyx"]
    subprocess.run(command, cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    example, (one, many), status = (
        importlib.import_module("with_cython"),
        np.empty((2, 3)),
        np.empty(3, "B"),
    )
    example.best_prices(SOLVER, COSTS, one)
    assert example.best_prices_at_once(SOLVER, np.repeat(COSTS, 2)[::2], many, status) == 1
    np.testing.assert_array_equal([one, many], [PRICES, PRICES])
    assert example.expected_shortage(120) == nv.Gamma(100, 30).loss(120)
    for wrong in (None, PROBLEM):
        with pytest.raises(TypeError):
            example.best_prices(wrong, COSTS, one)


def test_the_numba_example():
    example = runpy.run_path(EXAMPLES / "with_numba.py")
    np.testing.assert_array_equal(example["best_prices"](SOLVER.address, COSTS), PRICES)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_example(tmp_path):
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", f"-I{nv.get_include()}"]
    built = tmp_path / "with_c.so"
    subprocess.run(
        ["cc", *strict, "-shared", "-fPIC", EXAMPLES / "with_c.c", "-o", built], check=True
    )
    library, solver = ctypes.CDLL(built), ctypes.c_void_p(SOLVER.address)
    library.best_price.restype, library.best_prices.restype = ctypes.c_double, ctypes.c_ssize_t
    one = [library.best_price(solver, ctypes.c_double(cost)) for cost in COSTS]
    costs, many, status = COSTS.astype(np.float32), np.empty(3), np.ones(3, "B")
    count = ctypes.c_ssize_t(3)
    assert library.best_prices(solver, count, costs.ctypes, many.ctypes, status.ctypes) == 1
    np.testing.assert_array_equal([one, many], [PRICES, PRICES])
    assert status.tolist() == [0, 0, nv.Status.INVALID]


def test_the_header_has_each_status():
    header = Path(nv.get_include(), "nvfast.h").read_text()
    for status in nv.Status:
        assert f"NVFAST_{status.name} = {status.value}" in header


def test_a_prepared_batch_takes_only_its_own_size():
    solver = PROBLEM.replace(salvage=[0, 1, 2]).prepare("cost")
    cost, prices, status = np.array([9.0]), np.empty(4), np.empty(3, "B")
    column = np.array([cost.ctypes.data, 0, 0], np.int64)
    many = [column.ctypes, prices.ctypes, None, None, status.ctypes]
    assert embed.function("solve_many")(solver.address, 2, *many) == -1
    assert embed.function("solve_many")(solver.address, 3, *many) == 0
    assert prices[:3].tolist() == solver(9).price.tolist()
    assert (
        embed.function("solve_one")(solver.address, cost.ctypes, prices.ctypes) == nv.Status.INVALID
    )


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
