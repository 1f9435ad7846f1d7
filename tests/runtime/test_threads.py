"""Problems, solvers and solutions that many threads share. It means most without the GIL."""

import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nvfast as nv

COSTS = np.linspace(2, 20, 400)
RISKS = [None, nv.CVaR(0.3), nv.MeanVariance(0.001), nv.ExponentialSpectrum(2)]


def problem(cost, risk, noise=nv.Normal):
    return nv.Newsvendor(nv.Additive(nv.Linear(35, 1), noise(5, 3)), cost=cost, risk=risk)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_no_module_turns_the_gil_back_on():
    import nvfast._core.fitting.pooled  # noqa: F401

    assert not sys._is_gil_enabled()


@pytest.mark.parametrize("noise", [nv.Normal, nv.Gamma])
@pytest.mark.parametrize("risk", RISKS, ids=repr)
def test_every_thread_gets_the_bits_of_the_batch(risk, noise):
    batch, solver = problem(COSTS, risk, noise), problem(1, risk, noise).prepare("cost")
    shared = batch.solve()

    def work(_):
        """Scalar problems share a cache of programs, and a solution its late figures."""
        return [
            [problem(cost, risk, noise).solve().price for cost in COSTS.tolist()],
            [solver(cost).price for cost in COSTS.tolist()],
            solver(COSTS).price,
            batch.solve().price,
        ], shared.fill_rate

    with ThreadPoolExecutor(8) as threads:
        for prices, fill_rate in threads.map(work, range(8)):
            assert (np.array(prices) == shared.price).all()
            assert (fill_rate == batch.solve().fill_rate).all()
