"""Run an operation on every item of a call."""

from __future__ import annotations

from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Floats, Shape, Values, empty
from .._core.bridge import MAX_RULES, Batch
from .._core.codes import Operation, Outcome
from .._parts.rules import Check
from .call import Call, Result
from .failures import at, warn_of_failures
from .threads import run_adaptively, thread_count

SOLVING = (Operation.SOLVE, Operation.SOLVE_SEQUENTIALLY, Operation.SOLVE_SIMULTANEOUSLY)


def _flatten(shape: Shape, value: Floats) -> Values:
    if value.size == 1:
        return float(value.item())
    if value.shape != shape:
        value = np.broadcast_to(value, shape)
    return np.ascontiguousarray(value, np.float64)


def _share_checks(call: Call, batch: Batch, status: NDArray[np.uint8]) -> list[Check]:
    """Apply now the checks on small arrays, and give the core those on the range of a whole column.

    The rest are returned, for each thread to apply to its own items.
    """
    later, rules = [], 0
    for check in call.checks:
        shapes = {np.shape(value) for value in check.values} - {()}
        if shapes != {call.shape}:
            with np.errstate(all="ignore"):
                holds = np.asarray(check.holds(*check.values))
            if not holds.all():
                status[~np.broadcast_to(holds, call.shape).ravel()] = Outcome.INVALID
        elif check.domain and rules < MAX_RULES:
            batch.require(
                np.ascontiguousarray(check.values[0]), check.domain.low, check.domain.high
            )
            rules += 1
        else:
            later.append(check)
    return later


def run(
    call: Call, operation: Operation, outputs: int = 1, workers: int | None = None, only: Any = None
) -> Result:
    """Run every item, or those that the mask `only` selects. Failures are left to the caller."""
    shape = call.shape
    if not shape:
        if workers is not None:
            thread_count(workers)
        alone = Batch(operation, call.demand, call.risk, call.ladder, call.terms)
        return Result._make(alone.run_alone(outputs))

    size, threads = prod(shape), thread_count(workers)
    values = [empty(size) for _ in range(outputs)]
    if operation in SOLVING and not (call.demand.location or call.demand.scale):
        if call.demand.form and call.demand.form.kernel == "affine":
            values[2] = values[1]  # without a curve the stock factor is the order
    status, detail = np.zeros(size, np.uint8), np.empty(size, np.uint32)
    flatten = partial(_flatten, shape)
    batch = Batch(operation, call.demand, call.risk, call.ladder, call.terms, size, flatten)
    batch.write_to(values, status, detail)
    checks = _share_checks(call, batch, status)
    if only is not None:
        status[~np.broadcast_to(only, shape).ravel()] = Outcome.INVALID

    def task(start: int, stop: int) -> None:
        for check in checks:
            with np.errstate(all="ignore"):
                holds = check.holds(*(at(v, shape, slice(start, stop)) for v in check.values))
            if not holds.all():
                status[start:stop][~holds] = Outcome.INVALID
        batch.run(start, stop)

    def cancel() -> None:
        batch.cancelled = True

    run_adaptively(task, size, threads, cancel)
    return Result([v.reshape(shape) for v in values], status.reshape(shape), detail.reshape(shape))


def compute(call: Call, operation: Operation, outputs: int = 1) -> list[Values]:
    """Run an operation whose failed items are reported by NaN and a warning."""
    result = run(call, operation, outputs)
    if call.shape or result.status > Outcome.AT_BOUND:
        warn_of_failures(call.checks, result)
    return result.values
