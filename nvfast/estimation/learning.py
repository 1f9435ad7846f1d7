"""Which model each item has, and the priors that those models share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .cleaning.history import History
from .cleaning.layout import Layout
from .models.arikan.fits import CLASSIC, Fits, InLogs
from .models.arikan.regression import Regressors
from .models.interface import Model, Task
from .models.occurrence import is_slow
from .models.pooled.forecast import Pooled
from .models.pooled.prior import Prior, learn
from .models.pooled.sample import merged, sample_of
from .models.reaction import Reaction, reaction_in
from .request import Request
from .rows import Integers, Mask, Rows
from .shards import Shards

#: For log sales, and for counts.
Samples = tuple[Rows, Rows]
Priors = tuple[Prior, Prior]


class Assignment(NamedTuple):
    """Some fitted models, and each item's place among them."""

    models: list[Model]
    which: Integers

    @property
    def names(self) -> Any:
        return np.array([model.name for model in self.models])[self.which]

    def reasons(self) -> Any:
        """Why each item must keep its price, or nothing."""
        found = np.full(len(self.which), "", object)
        for place, model in enumerate(self.models):
            for reason, items in reversed(model.reasons().items()):
                found[items & (self.which == place)] = reason
        return found

    def chances(self) -> Floats:
        """That each item has any demand at all."""
        found = np.ones(len(self.which))
        for place, model in enumerate(self.models):
            items = np.flatnonzero(self.which == place)
            found[items] = model.chance(items)
        return found

    def elasticities(self, price: Floats) -> Floats:
        """A row for each item's elasticity at its price, and one for the reach of its interval."""
        found = np.empty((2, len(price)))
        for place, model in enumerate(self.models):
            items = np.flatnonzero(self.which == place)
            found[:, items] = model.elasticity(items, price[items])
        return found


def counted(past: Rows, model: str) -> Mask:
    """The items that have the count model, where one of the pooled models is used."""
    return np.full(len(past), model == "count") if model in ("pooled", "count") else is_slow(past)


def samples_of(past: Rows, model: str) -> Samples:
    counts = counted(past, model)
    return sample_of(past.where(past.units > 0), ~counts), sample_of(past, counts)


def _merged(parts: Sequence[Samples]) -> Samples:
    return merged([part[0] for part in parts]), merged([part[1] for part in parts])


def priors_of(samples: Samples, layout: Layout, request: Request) -> Priors:
    clock = layout.calendar.clock
    return learn(samples[0], clock, request.settings, False), learn(
        samples[1], clock, request.settings, True
    )


def learn_across(shards: Shards, samples: Sequence[Any]) -> Any:
    """The priors, from each shard's samples."""
    return shards.call(priors_of, shards.reduce(_merged, samples), shards.layout, shards.request)


def _reaction(samples: Samples, layout: Layout, cost_row: int) -> Reaction | None:
    return reaction_in(samples[0], layout.calendar.clock, cost_row)


def reaction_across(shards: Shards, samples: Sequence[Any]) -> Any:
    """What the file's costs say of its prices, from each shard's samples."""
    row = list(shards.request.economics.columns).index("cost")
    return shards.call(_reaction, shards.reduce(_merged, samples), shards.layout, row)


def known_samples(history: History, model: str) -> Samples:
    return samples_of(history.with_rivals[0], model)


def planning_task(history: History, request: Request) -> Task:
    return Task(
        *history.with_rivals,
        True,
        request.settings,
        history.occurrence,
        assumed=history.future.assumed,
    )


def classic_fits(task: Task, history: History) -> Fits:
    """These models have no chance of a sale, so they fit an absent period only as a small count."""
    past = task.past
    if history.reading.missing != "zero" and not past.line.all():
        task = replace(task, past=past.where((past.line > 0) | past.spread(is_slow(past))))
    return Fits(task, Regressors([c.name for c in history.layout.covariates], history.clock.dated))


def pooled_models(task: Task, priors: Priors, model: str, items: Mask | bool = True) -> Assignment:
    counts = counted(task.past, model)
    return Assignment(
        [Pooled(task, prior, items & (counts == prior.counts)) for prior in priors],
        counts.astype(np.int64),
    )


def classic_models(fits: Fits, model: str) -> Assignment:
    """An item with too few price levels for the general model has the multiplicative."""
    which = np.zeros(len(fits.task.past), np.int64)
    if model != "general":
        return Assignment([CLASSIC[model](fits)], which)
    return Assignment([CLASSIC[model](fits), InLogs(fits)], which + ~fits.general.available)
