"""Ratios of nvfast to itself: threads, size, constraints, import time, memory."""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import workloads
from harness import HERE, Figure, best_times, peak_growth
from problems import additive, multiplicative, prepared
from scipy.special import ndtr

import nvfast as nv

sys.path.append(str(HERE.parent / "tests"))
from support import load_cases, problem_of


def floors(count: int) -> Iterator[Figure]:
    """The worst over both classic forms, with normal and lognormal noise."""
    add, mul = workloads.additive(count), workloads.multiplicative(count)
    problems = [
        additive(add),
        additive(add, nv.LogNormal(3 * add.std, add.std)),
        multiplicative(mul, nv.Normal),
        multiplicative(mul, nv.LogNormal),
    ]
    for name, floor in (("min_service_level", 0.9), ("min_fill_rate", 0.98)):
        ratios = []
        for free in problems:
            pair = (free, free.replace(**{name: floor}))
            alone, held = best_times([partial(problem.solve, workers=1) for problem in pair])
            ratios.append(held / alone)
        yield Figure(f"`{name}={floor}` over unconstrained, at worst", max(ratios))


def figures(count: int) -> Iterator[Figure]:
    items, large = workloads.additive(count), workloads.additive(10 * count)
    one, two, ten = best_times(
        [
            lambda: additive(items).solve(workers=1),
            lambda: additive(items).solve(workers=2),
            lambda: additive(large).solve(workers=1),
        ],
        rounds=15,
    )
    yield Figure("Two threads over one, building included", one / two)
    again = prepared(additive, items)
    halves = np.random.default_rng(0).normal(size=(2, 2 * count))
    with ThreadPoolExecutor(2) as pool:
        plain = [
            partial(lambda each, out: list(each(ndtr, halves, out)), each, halves.copy())
            for each in (map, pool.map)
        ]
        alone, shared, *limit = best_times([again, partial(again, workers=2), *plain], 15)
    yield Figure("Two threads over one, prepared", alone / shared)
    yield Figure("The same for `ndtr`, which shows what the machine allows", limit[0] / limit[1])
    yield Figure(f"Time per item, {10 * count:.0e} items over {count:.0e}", ten / 10 / one)

    small = items.head(count // 10)
    ladder = small.cost[:, None] * np.linspace(1.1, 3, 20)
    budget = 0.7 * small.cost @ additive(small).solve().quantity
    free, laddered, budgeted = best_times(
        [
            lambda: additive(small).solve(workers=1),
            lambda: additive(small, prices=ladder, pack_size=6).solve(workers=1),
            lambda: additive(small).solve_with_budget(budget, workers=1),
        ]
    )
    yield Figure("A 20-price ladder with packs over unconstrained", laddered / free)
    yield Figure(f"A 70% budget on {count // 10:.0e} items over unconstrained", budgeted / free)

    yield from floors(count // 10)
    cases = [partial(problem_of(case).solve, **case["solve"]) for case in load_cases("slow")]
    with warnings.catch_warnings(action="ignore"):
        yield Figure("Seconds for the slowest stored case", max(best_times(cases)))

    def importing(modules: str) -> None:
        subprocess.run([sys.executable, "-c", f"import {modules}"], check=True, cwd=HERE)

    ours, theirs = best_times(
        [lambda: importing("nvfast"), lambda: importing("numpy, scipy.special")]
    )
    yield Figure("`import nvfast` over `import numpy, scipy.special`", ours / theirs)

    if os.path.exists("/proc/self/clear_refs"):
        setup = f"import problems, workloads; items = workloads.additive({10 * count})"
        growth = peak_growth(setup, "problems.additive(items).solve(workers=1)")
        name = "Peak bytes per item of a solve, whose inputs and outputs have 77"
        yield Figure(name, growth / (10 * count))
