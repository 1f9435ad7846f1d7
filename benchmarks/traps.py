"""How often each method misses the global optimum on the stored cases with several peaks."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

import nvfast as nv
from nvfast._core.codes import Operation
from nvfast._runtime.engine import run

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support import CASES, problem_of


def price_range(problem: nv.Newsvendor) -> tuple[float, float]:
    low, high = problem.price_bounds()
    return low, high if np.isfinite(high) else 4 * problem.riskless_price()


def bounded_search(problem: nv.Newsvendor) -> float:
    """SciPy's bounded search over the price, given nvfast's best order at each price."""
    found = optimize.minimize_scalar(
        lambda p: -problem.solve(price=p).objective, bounds=price_range(problem)
    )
    return -float(found.fun)


def quasi_newton(problem: nv.Newsvendor) -> float:
    price = problem.riskless_price()
    start = np.array([price, max(problem.solve(price=price).quantity, 1e-3)])
    found = optimize.minimize(
        lambda x: -problem.evaluate(*(x * start)).objective,
        [1, 1],
        bounds=[np.divide(price_range(problem), price), (0, None)],
    )
    return -float(found.fun)


def misses() -> tuple[int, dict[str, int]]:
    """The number of cases, and each method's misses."""
    methods: dict[str, Callable[[Any], float]] = {
        "nvfast, auto": lambda p: p.solve().objective,
        "nvfast, sequential": lambda p: p.solve(method="sequential").objective,
        "nvfast, simultaneous": lambda p: p.solve(method="simultaneous").objective,
        "Newton from the riskless price": lambda p: run(
            p._call({}), Operation.NEWTON_ALONE, 4
        ).values[3],
        "SciPy bounded search over price": bounded_search,
        "SciPy L-BFGS-B from the riskless price": quasi_newton,
    }
    cases = [
        case for case in CASES.values() if case.get("local_maxima", 1) > 1 and not case["solve"]
    ]
    best = np.array([case["expected"]["objective"] for case in cases])
    found = {name: [solve(problem_of(case)) for case in cases] for name, solve in methods.items()}
    return len(cases), {name: int((v < best - 1e-6 * abs(best)).sum()) for name, v in found.items()}
