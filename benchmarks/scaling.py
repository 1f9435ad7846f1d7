"""Ratios of nvfast to itself: threads, size, constraints, import time, memory."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import workloads
from harness import best_times
from solving import additive, multiplicative

import nvfast as nv

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests"))
from support import load_cases, problem_of  # noqa: E402


class Figure(NamedTuple):
    name: str
    value: float
    target: float
    at_least: bool = False


def peak_growth(setup: str, work: str) -> float:
    """The bytes by which a fresh process's resident memory peaks above its level after `setup`."""
    code = f"""{setup}
def status(field):
    return next(int(l.split()[1]) for l in open('/proc/self/status') if l.startswith(field)) * 1024
open('/proc/self/clear_refs', 'w').write('5')  # restart the peak from here
before = status('VmRSS')
{work}
print(status('VmHWM') - before)"""
    return float(
        subprocess.check_output([sys.executable, "-c", code], cwd=HERE, stderr=subprocess.DEVNULL)
    )


def solve_file_memory(rows: int) -> float:
    import polars as pl

    items = pl.DataFrame(workloads.additive(min(rows, 10**5))._asdict())
    with tempfile.TemporaryDirectory() as folder:
        with open(f"{folder}/items.csv", "wb") as file:
            for i in range(rows // len(items)):
                items.write_csv(file, include_header=i == 0, float_precision=9)
        command = [
            "solve",
            file.name,
            "--form=additive",
            "--noise=normal",
            "--mean=0",
            "-o",
            f"{folder}/out.csv",
        ]
        return peak_growth("from nvfast.cli import main", f"assert main({command}) == 0")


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
        yield Figure(f"`{name}={floor}` over unconstrained, at worst", max(ratios), 4)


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
    yield Figure("Two threads over one, building included", one / two, 1.7, at_least=True)
    built = additive(items)
    alone, shared = best_times([lambda: built.solve(workers=1), lambda: built.solve(workers=2)], 15)
    yield Figure("Two threads over one, `solve` alone", alone / shared, 1.7, at_least=True)
    yield Figure(f"Time per item, {10 * count:.0e} items over {count:.0e}", ten / 10 / one, 1.2)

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
    yield Figure("A 20-price ladder with packs over unconstrained", laddered / free, 30)
    yield Figure(f"A 70% budget on {count // 10:.0e} items over unconstrained", budgeted / free, 30)

    yield from floors(count // 10)
    cases = [partial(problem_of(case).solve, **case["solve"]) for case in load_cases("slow")]
    with warnings.catch_warnings(action="ignore"):
        yield Figure("Seconds for the slowest stored case", max(best_times(cases)), 0.1)

    def importing(modules: str) -> None:
        subprocess.run([sys.executable, "-c", f"import {modules}"], check=True, cwd=HERE)

    ours, theirs = best_times(
        [lambda: importing("nvfast"), lambda: importing("numpy, scipy.special")]
    )
    yield Figure("`import nvfast` over `import numpy, scipy.special`", ours / theirs, 1.3)

    if os.path.exists("/proc/self/clear_refs"):
        setup = f"import solving, workloads; items = workloads.additive({10 * count})"
        growth = peak_growth(setup, "solving.additive(items).solve(workers=1)")
        beyond = growth - 10 * count * (5 * 8 + 4 * 8 + 5)
        yield Figure(
            f"MB beyond one copy of inputs and outputs, {10 * count:.0e} items", beyond / 1e6, 100
        )
        ratio = solve_file_memory(10 * count) / solve_file_memory(count)
        yield Figure(
            f"Peak memory of `nvfast solve`, {10 * count:.0e} rows over {count:.0e}", ratio, 1.3
        )
