"""Solve or evaluate a problem whose parameters are in memory."""

from __future__ import annotations

from typing import TypeVar

from .._core.codes import Operation
from .._runtime.call import Result, Terms
from .._runtime.engine import run
from .._runtime.failures import warn_of_failures
from ..solution import Solution
from .statement import Statement

S = TypeVar("S", bound=Solution)


def run_eagerly(
    problem: Statement, given: Terms, method: str | None, workers: int | None
) -> Solution:
    """Solve by a method, or evaluate if it is None. Failures are left to the caller."""
    if method is not None:
        call, operation = problem._solving_call(given, method)
        return Solution(problem, given, run(call, operation, 4, workers), workers, call)
    call = problem._call(given, span=problem._listed_span(given))
    figures, status, detail = run(call, Operation.FIGURES, 10, workers)
    _, objective, *_ = figures
    decision = [given["price"] + objective * 0, given["quantity"] + objective * 0]
    return Solution(problem, given, Result(decision + figures, status, detail), workers)


def reported(solution: S) -> S:
    """Warn of the solution's failures, if it has any."""
    if type(solution.price) is not float or not solution.success:
        warn_of_failures(solution._checks(), solution._result())
    return solution
