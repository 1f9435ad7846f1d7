"""Run an operation on every item of a call."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np

from .._adapters.arrays import Floats, Values, empty
from .._core.bridge import Batch, Program
from .._core.codes import Operation, Outcome
from .._core.prepared import check_output
from .call import Call, Result
from .failures import warn_of_failures
from .threads import run_adaptively, thread_count

SOLVING = (Operation.SOLVE, Operation.SOLVE_SEQUENTIALLY, Operation.SOLVE_SIMULTANEOUSLY)


def run(
    call: Call,
    operation: Operation,
    outputs: int = 1,
    workers: int | None = None,
    only: Any = None,
    out: Floats | None = None,
) -> Result:
    """Run every item, or those that the mask `only` selects. Failures are left to the caller.

    `out` takes the first of the values.
    """
    shape, demand = call.shape, call.demand
    program = Program(operation, demand, call.risk, call.ladder, call.terms, call.checks)
    if not shape and out is None:
        if workers is not None:
            thread_count(workers)
        return Result._make(program.run_alone(outputs))

    size, threads = prod(shape), thread_count(workers)
    values = [empty(size).reshape(shape) for _ in range(outputs - (out is not None))]
    if out is not None:
        check_output("out", out, "d", shape, program.arrays)
        values.insert(0, out)
    written: list[Floats | None] = [*values]
    bare = demand.form and demand.form.kernel == "affine" and not (demand.location or demand.scale)
    if bare and operation in SOLVING and "on_hand" not in call.terms:
        values[2], written[2] = values[1], None  # without a curve the stock factor is the order
    status, detail = np.zeros(shape, np.uint8), np.zeros(shape, np.uint32)
    if only is not None:
        status[~np.broadcast_to(only, shape)] = Outcome.INVALID
    batch = Batch(program, program.arrays, shape)
    batch.write_to(written, status, detail, only is not None)
    run_adaptively(batch.run, size, threads, batch.cancel)
    return Result([*values], status, detail)


def compute(
    call: Call, operation: Operation, outputs: int = 1, out: Floats | None = None
) -> list[Values]:
    """Run an operation whose failed items are reported by NaN and a warning."""
    result = run(call, operation, outputs, out=out)
    if call.shape or result.status > Outcome.AT_BOUND:
        warn_of_failures(call.checks, result)
    return result.values
