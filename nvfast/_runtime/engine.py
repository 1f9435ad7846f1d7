"""Run an operation on every item of a call."""

from __future__ import annotations

from functools import partial
from math import prod
from typing import Any

import numpy as np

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


def _share_checks(call: Call, batch: Batch, only: Any) -> tuple[list[Check], Any]:
    """Give the core the checks on the range of a whole column, and apply those on small arrays.

    Returns the rest, for each thread to apply to its own items, and the items that are left.
    """
    later, rules = [], 0
    for check in call.checks:
        if {np.shape(value) for value in check.values} - {()} != {call.shape}:
            with np.errstate(all="ignore"):
                holds = np.asarray(check.holds(*check.values))
            if not holds.all():
                only = holds if only is None else only & holds
        elif check.domain and rules < MAX_RULES:
            low, high, _ = check.domain
            batch.require(np.ascontiguousarray(check.values[0]), low, high)
            rules += 1
        else:
            later.append(check)
    return later, only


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
    demand = call.demand
    bare = demand.form and demand.form.kernel == "affine" and not (demand.location or demand.scale)
    if bare and operation in SOLVING and "on_hand" not in call.terms:
        values[2] = values[1]  # without a curve the stock factor is the order
    status, detail = np.zeros(size, np.uint8), np.zeros(size, np.uint32)
    flatten = partial(_flatten, shape)
    batch = Batch(operation, call.demand, call.risk, call.ladder, call.terms, size, flatten)
    batch.write_to(values, status, detail)
    checks, only = _share_checks(call, batch, only)
    if only is not None:
        status[~np.broadcast_to(only, shape).ravel()] = Outcome.INVALID

    def task(start: int, stop: int) -> None:
        has_failures = only is not None
        for check in checks:
            with np.errstate(all="ignore"):
                holds = check.holds(*(at(v, shape, slice(start, stop)) for v in check.values))
            if not holds.all():
                status[start:stop][~holds], has_failures = Outcome.INVALID, True
        batch.run(start, stop, has_failures)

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
