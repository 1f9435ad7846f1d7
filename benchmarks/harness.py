"""Time a workload beside its rivals, and check that all give the same answers."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Answer = Sequence[Any]
HERE = Path(__file__).parent


class Rival(NamedTuple):
    """Another way to the same answers for the first `items` of a workload."""

    name: str
    run: Callable[[], Answer] | None  # None if it is not installed
    items: int
    tolerance: float = 1e-8  # 0 where it solves another problem, and answers cannot be compared


@dataclass
class Workload:
    name: str
    items: int
    #: From building the objects to reading the answers. May return a Solution.
    run: Callable[[], Any]
    rivals: list[Rival] = field(default_factory=list)
    #: The same by a prepared solver, into memory that it reuses.
    prepared: Callable[[], Any] | None = None


class Measure(NamedTuple):
    workload: str
    nanoseconds: float  # per item
    prepared: float | None
    proved: float | None  # the share of items
    rivals: list[tuple[Rival, float | None]]


class Figure(NamedTuple):
    name: str
    value: float


def optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        return None


def fields(result: Any) -> Answer:
    return (result.price, result.quantity, result.objective) if hasattr(result, "price") else result


def best_times(
    runs: Sequence[Callable[[], Any]], rounds: int = 7, patience: float = 3.0
) -> list[float]:
    """The least seconds of each run. They take turns, so a slow spell of the machine hits all."""
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(rounds):
        for run, seen in zip(runs, times, strict=True):
            if len(seen) < 2 or sum(seen) < patience:
                start = time.perf_counter()
                fields(run())
                seen.append(time.perf_counter() - start)
    return [min(seen) for seen in times]


def measure(workload: Workload) -> Measure:
    """Raises AssertionError if the answers of a rival, or of the prepared solver, differ."""
    result = workload.run()
    prepared = Rival("prepared", workload.prepared, workload.items, 1e-15)
    present = [(rival, rival.run) for rival in (prepared, *workload.rivals) if rival.run]
    for rival, run in present:
        for ours, theirs in zip(fields(result), fields(run()), strict=True):
            if rival.tolerance:
                label = f"{workload.name}: {rival.name}"
                np.testing.assert_allclose(
                    theirs, ours[: rival.items], rival.tolerance, 1e-12, err_msg=label
                )
    proved = float(np.mean(result.proved)) if hasattr(result, "proved") else None
    del result
    ours, *theirs = best_times([workload.run, *(run for _, run in present)])
    each = {
        rival.name: 1e9 * t / rival.items for (rival, _), t in zip(present, theirs, strict=True)
    }
    rivals = [(rival, each.get(rival.name)) for rival in workload.rivals]
    return Measure(workload.name, 1e9 * ours / workload.items, each.get("prepared"), proved, rivals)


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
