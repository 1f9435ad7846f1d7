"""Gather the solutions of several batches into the columns of one table."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.codes import Cause
from ..solution import CARRIED, FIGURES, BudgetSolution, Solution
from ..status import Status

STATUS_NAMES = np.array([status.name.lower() for status in Status], object)


def add_note(notes: Any, rows: Any, text: Any) -> None:
    """Append a remark, or one for each selected row, to an array of notes."""
    before = notes[rows]
    joined = (before != "") & (text != "")
    before[joined] += "; "
    notes[rows] = before + text


class Results:
    """The figures, status and note of each row. A row starts out INVALID."""

    def __init__(self, size: int, keeps: bool = False) -> None:
        """Goods that keep have two more figures."""
        self.figures = {name: np.full(size, np.nan) for name in FIGURES + CARRIED * keeps}
        self.status = np.full(size, Status.INVALID, np.uint8)
        self.detail = np.zeros(size, np.uint32)
        self.notes = np.empty(size, object)
        self.notes.fill("")  # far quicker than np.full
        self.fast = 0
        self.budget: BudgetSolution | None = None

    def reject(self, rows: Any, reason: Any) -> None:
        self.status[rows] = Status.INVALID
        add_note(self.notes, rows, reason)

    def record(self, rows: Any, solution: Solution) -> None:
        """Store a solution with one item for each of the numbered rows, or one for them all."""
        places = slice(None) if np.array_equal(rows, np.arange(len(self.status))) else rows
        for name, column in self.figures.items():
            column[places] = getattr(solution, name)
        self.status[places], self.detail[places] = solution.status, solution._detail
        remarkable = self.status[places] != Status.OPTIMAL
        if remarkable.any():
            add_note(
                self.notes,
                rows[remarkable],
                np.broadcast_to(solution.notes(), len(rows))[remarkable],
            )
        self.fast += int(np.broadcast_to(solution.fast_path, len(rows)).sum())

    @property
    def solved(self) -> NDArray[np.bool_]:
        return self.status <= Status.AT_BOUND

    def replaced(self, rows: NDArray[np.bool_], other: Results) -> Results:
        """A copy with some rows taken from other results."""
        mixed = copy(self)
        mixed.figures = {k: np.where(rows, other.figures[k], v) for k, v in self.figures.items()}
        for name in ("status", "detail", "notes"):
            setattr(mixed, name, np.where(rows, getattr(other, name), getattr(self, name)))
        return mixed

    def add_price_causes(self, other: Results, rows: NDArray[np.bool_]) -> None:
        """Where a limit held the price of other results, it holds these too."""
        bits = other.detail & int(Cause.BY_PRICE_MIN | Cause.BY_PRICE_MAX | Cause.BY_LADDER)
        bound = rows & self.solved & other.solved & (bits != 0)
        self.detail[bound] |= bits[bound]
        self.status[bound] = Status.AT_BOUND

    def columns(self) -> dict[str, Any]:
        figures = {name: self.figures[name] for name in FIGURES}
        return {**figures, "status": STATUS_NAMES[self.status], "note": self.notes}
