"""What one call passes to the core, and what it gets back."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Shape, Values
from .._core.bridge import Parts, Source
from .._parts.rules import Check

#: The names of codes.Term.
Term: TypeAlias = Literal[
    "cost",
    "salvage",
    "shortage_penalty",
    "backorder_fraction",
    "backorder_premium",
    "price_min",
    "price_max",
    "pack_size",
    "quantity_min",
    "quantity_max",
    "min_service_level",
    "min_fill_rate",
    "max_profit_std",
    "price",
    "quantity",
    "argument",
    "shadow_price",
    "on_hand",
    "min_order",
    "order_cost",
]
Terms: TypeAlias = dict[Term, Values]
Statuses: TypeAlias = int | NDArray[np.uint8]
Details: TypeAlias = int | NDArray[np.uint32]


class Call(NamedTuple):
    """The numbers of a call, before they are broadcast to its shape."""

    demand: Parts
    terms: Terms
    checks: tuple[Check, ...]
    shape: Shape
    risk: Source | None = None
    ladder: Source | None = None

    def with_terms(self, terms: Terms) -> Call:
        return self._replace(terms=self.terms | terms)


class Result(NamedTuple):
    """Python scalars for a call of shape (), and otherwise arrays of its shape."""

    values: list[Values]
    status: Statuses
    detail: Details
