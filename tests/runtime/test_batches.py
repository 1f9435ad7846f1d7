"""Results do not depend on the batch; threads, forks, Ctrl-C and Dask arrays."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nvfast as nv
from nvfast._parts.tree import take


def batch(noise, size, wrap=np.asarray):
    rng = np.random.default_rng(0)
    a, std, aversion = map(wrap, rng.uniform([20, 0.1, -0.002], [60, 9, 0.05], (size, 3)).T)
    return nv.Newsvendor(
        nv.Additive(nv.Linear(a, 1), noise(10, std)), cost=10, risk=nv.MeanVariance(aversion)
    )


def bits(solution):
    return np.array(
        [np.ravel(getattr(solution, f)) for f in ("price", "quantity", "objective", "profit_std")]
    )


@pytest.mark.parametrize("noise", [nv.Normal, nv.LogNormal, nv.Gamma, nv.Weibull])
@pytest.mark.parametrize(
    "change",
    [{}, {"risk": nv.PowerSpectrum(0.6)}, {"prices": [15, 20, 25, 30], "pack_size": 2}],
    ids=str,
)
def test_the_same_bits_at_any_position_size_and_thread_count(noise, change):
    size = 20_011 if noise is nv.Normal else 1_003
    problem = batch(noise, size).replace(**change)
    whole = bits(problem.solve(workers=1))
    np.testing.assert_array_equal(bits(problem.solve(workers=3)), whole)
    order = np.random.default_rng(1).permutation(size)[:777]
    np.testing.assert_array_equal(bits(take(problem, order).solve()), whole[:, order])
    for i in range(40):
        np.testing.assert_array_equal(bits(take(problem, i).solve())[:, 0], whole[:, i])


def test_many_threads_at_once():
    problem = batch(nv.Gamma, 500)
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda _: bits(problem.solve(workers=2)), range(16)))
    for result in results:
        np.testing.assert_array_equal(result, results[0])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_solving_after_a_fork():
    code = """
import os, sys, numpy as np, nvfast as nv
demand = nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3))
problem = nv.Newsvendor(demand, cost=np.linspace(5, 15, 50000))
before = problem.solve(workers=2).price
if os.fork() == 0:
    os._exit(int(not np.array_equal(problem.solve(workers=2).price, before)))
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_hours_of_work(workers):
    code = f"""
import signal, numpy as np, nvfast as nv
signal.signal(signal.SIGINT, signal.default_int_handler)
demand = nv.LogitShare(100, 0.3, nv.Gamma(5, 1))
cost = np.full(10**6, 5)
problem = nv.Newsvendor(demand, cost=cost, shortage_penalty=3, risk=nv.PowerSpectrum(2))
print(flush=True)
problem.solve(workers={workers})
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


def test_dask_parameters_are_solved_lazily_by_block():
    da = pytest.importorskip("dask.array")
    local = batch(nv.Normal, 1000)
    lazy = batch(nv.Normal, 1000, lambda v: da.from_array(v, 300))
    solution = lazy.solve()
    assert solution.price.chunks == ((300, 300, 300, 100),)
    np.testing.assert_array_equal(solution.fill_rate.compute(), local.solve().fill_rate)
    np.testing.assert_array_equal(bits(solution.compute()), bits(local.solve()))
    ladders, costs = np.linspace([12, 20], [18, 30], 1000), np.array([[9.0], [-1.0]])
    with pytest.warns(nv.SolveWarning):
        ours, theirs = (p.replace(prices=ladders, cost=costs).solve() for p in (lazy, local))
        gathered = ours.compute()
    np.testing.assert_array_equal(gathered.price, theirs.price)
    assert "cost=-1.0" in gathered.explain((1, 5))
    prices = da.linspace(15, 20, 1000, chunks=500)
    np.testing.assert_array_equal(
        local.evaluate(prices, 9).objective.compute(), local.evaluate(prices.compute(), 9).objective
    )
