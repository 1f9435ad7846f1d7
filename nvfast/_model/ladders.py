"""Ladders made from a step and an ending, such as 1.99, 2.99, 3.99."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from .._core.codes import Operation, Outcome
from .._runtime.call import Terms
from .._runtime.engine import run
from .carryover import Carryover, carried
from .solving import Solvable

P = TypeVar("P", bound=Solvable)
MAX_RUNGS = 200
LADDERS_AT_ONCE = 10_000  # whose rungs take 16 MB


def check_ending(step: float | None, ending: float | None) -> None:
    """Refuse an ending such as 99 where .99 must have been meant."""
    if ending is not None and ending > 1 and ending % 1 == 0 and (step is None or step <= 1):
        digits = f"{ending:.0f}"
        raise ValueError(
            f"a price ending of {digits} would not end prices so; write .{digits}, or for whole "
            f"prices add a price step of {10 ** len(digits)}"
        )


def stepped(
    problem: P,
    given: Terms,
    step: float | None,
    ending: float | None,
    carryover: Carryover | None = None,
) -> P:
    """The problem with only the prices ending + n·step allowed. A given price is left alone.

    Where more than 200 such prices lie within the bounds, the 200 nearest to the best
    unrestricted price are used.
    """
    if (step is None and ending is None) or "price" in given:
        return problem
    step, ending = 1.0 if step is None else step, ending or 0.0
    if not (0 < step < np.inf and 0 <= ending < np.inf):
        raise ValueError(
            f"price_step must be positive and price_ending not negative: {step}, {ending}"
        )
    if problem.prices is not None:
        raise ValueError("give either prices, or a price step and ending, not both")
    low, high = run(problem._call({}), Operation.PRICE_BOUNDS, 2).values
    first = np.ceil((np.nan_to_num(low) - ending) / step - 1e-9)
    count = np.nan_to_num((high - ending) / step + 1 + 1e-9 - first, nan=1, posinf=1e300)
    wide = count > MAX_RUNGS
    unbounded: Any = False
    if np.any(wide):
        best = carried(problem, carryover, given, None)._run(given)
        centre = np.nan_to_num((best.price - ending) / step) - first
        first = first + wide * np.floor(np.clip(centre - MAX_RUNGS // 2, 0, count - MAX_RUNGS))
        unbounded = best.status == Outcome.UNBOUNDED
    rungs = np.arange(int(np.clip(np.max(count, initial=1), 1, MAX_RUNGS)))
    ladder = problem.replace(prices=np.round(ending + step * np.add.outer(first, rungs), 10))
    if np.any(unbounded):  # the top of the window must not pass for an optimum
        ladder._require_rows(
            "no finite price is best; set price_max", ~np.asarray(unbounded), "cost"
        )
    return ladder
