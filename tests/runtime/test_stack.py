"""Calls run on small stacks. An overflow kills the process, so each runs in one of its own."""

import subprocess
import sys

import pytest

from support import ROOT

SCRIPT = """
import sys, threading, warnings
sys.path.insert(0, {tests!r})
import nvfast as nv
warnings.simplefilter("ignore")
{prepare}
calls[0]()  # imports happen on the main thread
done = []
threading.stack_size({kilobytes} * 1024)
thread = threading.Thread(target=lambda: done.extend(call() for call in calls))
thread.start()
thread.join()
assert len(done) == len(calls) > 0
"""
SOLVES = """
from functools import partial
from reference.draws import draw_case
from released.record import problems
from support import problem_of
cases = [draw_case((7, item)) for item in range(300)]
calls = [partial(problem_of(case).solve, **case["solve"]) for case in cases]
for method in ("auto", "sequential", "simultaneous"):
    calls += [partial(problem.solve, method=method, workers=1) for problem in problems()]
noise = nv.Mixture([nv.Weibull(3.3, 11), nv.TruncatedNormal(8, 2, 5, 12)], [0.5, 0.5])
deepest = nv.Newsvendor(
    nv.LogitShare(60, 0.584, noise), cost=10, shortage_penalty=13, price_max=40,
    risk=nv.PowerSpectrum(1.4), max_profit_std=80, pack_size=6,
)
calls += [partial(deepest.prepare("cost"), 10.0), partial(deepest.solve_with_budget, 100)]
noise = nv.Mixture([nv.Quantiles([0.1, 0.5, 0.9], [2, 5, 9]), nv.Weibull(3.3, 11)], [0.5, 0.5])
floored = nv.NonNegative(nv.Additive(nv.Linear(30, 1.5), noise))
for risk in (nv.PowerSpectrum(0.6), nv.MeanCVaR(0.3, 0.5), nv.MeanVariance(-0.01)):
    problem = deepest.replace(demand=floored, risk=risk, min_fill_rate=0.6, max_profit_std=40)
    calls += [problem.solve, partial(problem.replace(shortage_penalty=0).prepare("cost"), 10.0)]
"""
PLANS = f"""
from functools import partial
import polars as pl
sales = pl.read_csv({str(ROOT / "examples" / "simulated-sales.csv")!r})
names = dict(item="product", price="price", units="units", date="week", cost="cost", workers=1)
calls = [partial(nv.plan, sales, model=model, **names) for model in ("auto", "count", "additive")]
"""


@pytest.mark.parametrize(
    ("prepare", "kilobytes"), [(SOLVES, 64), (PLANS, 128)], ids=["solve", "plan"]
)
def test_a_small_stack_is_enough(prepare, kilobytes):
    script = SCRIPT.format(tests=str(ROOT / "tests"), prepare=prepare, kilobytes=kilobytes)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
