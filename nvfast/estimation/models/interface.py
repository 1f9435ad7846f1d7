"""What the planner and the backtest need of a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...demand import Demand
from ...noise import Noise
from ..rows import Integers, Mask, Rows
from .occurrence import Occurrence

NINETY = 1.6448536269514722  # deviations to each end of a normal's 90% interval
ABSURD = 3  # times the largest sale on record, above which an order gets a note


class Settings(NamedTuple):
    """The options of `fit` that shape the models."""

    trend: bool
    seasonality: bool
    select: bool
    two_stage: bool
    workers: int | None


@dataclass(frozen=True)
class Task:
    """Fit the past, and forecast targets: each later row, or each item's sum of them."""

    past: Rows
    later: Rows
    summed: bool
    settings: Settings
    #: For each later row.
    occurrence: Occurrence
    #: Whether a later row may be forecast from the sales of those before it.
    watches: bool = False
    #: Which covariates of the later rows are only assumed, if any.
    assumed: Mask | None = None

    @cached_property
    def items(self) -> Integers:
        """The item of each target."""
        return np.arange(len(self.past)) if self.summed else self.later.item

    @cached_property
    def price(self) -> Floats:
        return self.later.last(self.later.price) if self.summed else self.later.price

    @cached_property
    def periods(self) -> Integers:
        return self.later.counts if self.summed else np.ones(len(self.items), np.int64)

    @cached_property
    def covariates(self) -> Floats:
        return self.later.mean(self.later.covariates) if self.summed else self.later.covariates

    @cached_property
    def price_range(self) -> tuple[Floats, Floats]:
        return self.past.reduce(np.minimum, self.past.price), self.past.reduce(
            np.maximum, self.past.price
        )

    @cached_property
    def largest_sale(self) -> Floats:
        return np.asarray(self.past.reduce(np.maximum, self.past.units))

    @property
    def sold(self) -> Mask:
        return self.largest_sale > 0


class Model(ABC):
    """A fitted model. Its methods take the numbers of some targets, and a price for each."""

    name: str
    #: Whether `demand` is exact only at the prices that it is given.
    is_local = False
    #: Whether it knows demand beyond the observed prices.
    extrapolates = True

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def reasons(self) -> dict[str, Mask]:
        """Why items must keep their price, the first reason first. For summed targets."""

    @abstractmethod
    def demand(self, targets: Integers, price: Floats) -> Demand:
        """Demand as the price moves, for items that need not keep theirs."""

    @abstractmethod
    def held_demand(self, targets: Integers, price: Floats) -> Demand | Noise:
        """Demand at these prices alone, for any item with a past."""

    @abstractmethod
    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        """Of mean demand, and half the width of its 90% interval."""

    def chance(self, targets: Integers) -> Floats:
        """That there is any demand at all, where the model has that apart from its amount."""
        return np.ones(len(targets))

    def remarks(self) -> dict[str, Mask]:
        """What else a planner should know of some items."""
        return {}
