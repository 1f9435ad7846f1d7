"""The values that a parameter may take."""

from __future__ import annotations

import sys
from math import inf, ulp
from typing import Any, NamedTuple

from .._core import codes
from .._core.bridge import related

LARGEST = sys.float_info.max


class Domain(NamedTuple):
    """The closed interval that a parameter must lie in, and how to say so."""

    low: float
    high: float
    text: str

    def holds(self, value: Any) -> Any:
        return (value >= self.low) & (value <= self.high)


FINITE = Domain(-LARGEST, LARGEST, "finite")
POSITIVE = Domain(ulp(0.0), LARGEST, "finite and positive")
NON_NEGATIVE = Domain(0.0, LARGEST, "finite and not negative")
LIMIT = Domain(0.0, inf, "zero or more")
SHARE = Domain(0.0, 1.0, "between 0 and 1")
TRUE = Domain(1.0, 1.0, "true")


class Relation(NamedTuple):
    """A rule on two parameters. The core defines it, so that it can apply it to each item."""

    code: int

    def holds(self, x: Any, y: Any) -> Any:
        return related(self.code, x, y)


AT_MOST = Relation(codes.Relation.AT_MOST)
BELOW = Relation(codes.Relation.BELOW)
OVERDISPERSED = Relation(codes.Relation.OVERDISPERSED)
SPECTRAL = Relation(codes.Relation.SPECTRAL)


class Check(NamedTuple):
    """A rule on array parameters, kept until a call applies it item by item."""

    rule: str
    test: Domain | Relation
    values: tuple[Any, ...]
    names: tuple[str, ...]  # empty where the values are not worth showing

    def describe(self, values: tuple[Any, ...]) -> str:
        if not self.names:
            return self.rule
        shown = (f"{name}={float(v)!r}" for name, v in zip(self.names, values, strict=True))
        return f"{self.rule}, got {', '.join(shown)}"
