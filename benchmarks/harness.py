"""Time a workload beside its rivals, and check that all give the same answers."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

Answer = Sequence[Any]


class Rival(NamedTuple):
    """Another way to the same answers for the first `items` of a workload."""

    name: str
    run: Callable[[], Answer] | None  # None if it is not installed
    items: int
    target: float | None = None  # how many times faster nvfast aims to be
    tolerance: float = 1e-8  # 0 where it solves another problem, and answers cannot be compared


@dataclass
class Workload:
    name: str
    items: int
    #: From building the objects to reading the answers. May return a Solution.
    run: Callable[[], Any]
    rivals: list[Rival] = field(default_factory=list)


class Measure(NamedTuple):
    workload: str
    nanoseconds: float  # per item
    proved: float | None  # the share of items
    rivals: list[tuple[Rival, float | None]]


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
    """Raises AssertionError if a rival's answers differ from nvfast's."""
    result = workload.run()
    present = [(rival, rival.run) for rival in workload.rivals if rival.run]
    for rival, run in present:
        for ours, theirs in zip(fields(result), run(), strict=True) if rival.tolerance else ():
            np.testing.assert_allclose(
                theirs,
                ours[: rival.items],
                rival.tolerance,
                1e-12,
                err_msg=f"{workload.name}: {rival.name}",
            )
    proved = float(np.mean(result.proved)) if hasattr(result, "proved") else None
    del result
    ours, *theirs = best_times([workload.run, *(run for _, run in present)])
    each = {
        rival.name: 1e9 * t / rival.items for (rival, _), t in zip(present, theirs, strict=True)
    }
    rivals = [(rival, each.get(rival.name)) for rival in workload.rivals]
    return Measure(workload.name, 1e9 * ours / workload.items, proved, rivals)
