"""Solve several problems, alone or within one budget, whether or not their goods keep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._runtime.call import Terms
from ..solution import BudgetSolution, Solution
from .budget import Budget, share_budget
from .carryover import Carryover, carried, with_waste
from .eager import run_eagerly
from .statement import Statement


class Batch(NamedTuple):
    problem: Statement
    given: Terms
    carryover: Carryover | None = None


def solve_batches(
    batches: Sequence[Batch], budget: float | None, method: str, workers: int | None
) -> tuple[list[Solution], BudgetSolution | None]:
    """A solution for each batch, and one that tells of the budget. Failures give no warning.

    A budget is for one period, so it leaves the value of a leftover as it is.
    """
    shares = [
        Budget(carried(p, carry, given, workers), given, method, workers)
        for p, given, carry in batches
    ]
    plans = [] if budget is None or not shares else share_budget(shares, budget)
    solutions: list[Solution] = [*plans] or [run_eagerly(*share) for share in shares]
    for j, (problem, given, carryover) in enumerate(batches):
        if carryover is not None:
            solutions[j] = with_waste(solutions[j], problem, carryover, given)
    return solutions, plans[0] if plans else None
