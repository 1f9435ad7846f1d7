"""The pieces of the hedged price."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from .._adapters.arrays import flat_position
from .._core.codes import Operation, Outcome
from .._model.queries import Problem
from .._runtime.engine import run
from .._runtime.failures import warn_of_failures

Kind = Literal["interior", "price_min", "price_max"]
KINDS: tuple[Kind, ...] = ("interior", "price_min", "price_max")
WINDOW = 4  # pieces that the core returns in one call


class Piece(NamedTuple):
    """An interval of stock factors, from `Newsvendor.hedged_pieces`.

    From `low` to `high`, the hedged price is of one `kind`: "interior", "price_min" or "price_max".

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> piece = nv.Newsvendor(demand, cost=10, risk=nv.MeanVariance(0.05)).hedged_pieces()[-1]
    >>> round(piece.low, 2), piece.high, piece.kind
    (4.91, 10.0, 'price_min')
    """

    low: float
    high: float
    kind: Kind


class PieceLists(Sequence[list[Piece]]):
    """Each item's pieces, by its position in the flattened batch or by a tuple into its shape."""

    def __init__(self, problem: Problem) -> None:
        problem._require_price_limit()
        call = problem._call({"argument": 0.0})
        first = run(call, Operation.HEDGED_PIECES, 2 + 2 * WINDOW)
        warn_of_failures(call.checks, first)
        counts, ends = first.values[:2]
        counts = np.where(first.status <= Outcome.AT_BOUND, counts, 0).astype(int)
        windows = [first.values[2:]]
        for skip in range(WINDOW, counts.max(initial=0), WINDOW):
            more = call.with_terms({"argument": float(skip)})
            result = run(more, Operation.HEDGED_PIECES, 2 + 2 * WINDOW, only=counts > skip)
            windows.append(result.values[2:])
        self._shape, self._counts, self._ends = call.shape, counts.ravel(), np.ravel(ends)
        self._starts = [np.ravel(row) for window in windows for row in window[:WINDOW]]
        self._sides = [np.ravel(row) for window in windows for row in window[WINDOW:]]

    def __len__(self) -> int:
        return len(self._counts)

    @overload
    def __getitem__(self, index: int | tuple[int, ...]) -> list[Piece]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[Piece]]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[item] for item in range(len(self))[index]]
        if isinstance(index, tuple):
            index = flat_position(index, self._shape)
        count = self._counts[index]
        edges = [row.item(index) for row in (*self._starts[:count], self._ends)]
        sides = [int(row[index]) for row in self._sides[:count]]
        return [
            Piece(low, high, KINDS[side])
            for low, high, side in zip(edges, edges[1:], sides, strict=False)
            if side < len(KINDS)  # elsewhere no price is best
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"[{', '.join([*map(repr, self[:6]), *['...'] * (len(self) > 6)])}]"
