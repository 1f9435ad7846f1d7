"""What a file's surprises look like: when they are large, and the shape of their distribution."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._adapters.arrays import Floats
from ...rows import Rows
from .design import Design

PRIOR_ROWS = 300  # a standard normal counts for so many surprises


class Surprises(NamedTuple):
    #: The log of a surprise's size is linear in its `features`; empty where it is the same for all.
    slopes: Floats
    #: A mixture of normals for the surprise over that size.
    weights: Floats
    means: Floats
    deviations: Floats

    def size(self, features: Floats) -> Floats | float:
        if not len(self.slopes):
            return 1.0
        # Not by a matrix product, whose rounding depends on an item's place in its shard.
        return np.asarray(np.exp(sum(self.slopes[:, None] * features, np.zeros(1)).clip(-1, 1)))


NORMAL = Surprises(np.zeros(0), np.ones(1), np.zeros(1), np.ones(1))


def usual_of(past: Rows) -> Floats:
    """A row for each item's mean log price, and one for the mean of each covariate."""
    return np.vstack([past.mean(np.log(past.price)), past.mean(past.covariates)])


def features(
    usual: Floats, design: Design, items: Any, price: Any, covariates: Any, recent: Any, height: Any
) -> Floats:
    """The depth of a discount, a premium, the covariates, recent surprises, and the forecast."""
    above = np.log(price) - usual[0, items]
    unusual = (covariates - usual[1:, items]) / design.scales[:, None]
    rows = [
        np.ones(len(above)),
        3 * np.maximum(-above, 0),
        3 * np.maximum(above, 0),
        *unusual,
        np.log(recent),
        height,
    ]
    return np.array(rows).clip(-3, 3)


def _size_slopes(features: Floats, sizes: Floats) -> Floats:
    """A gamma regression with a weak ridge, by Fisher scoring."""
    ridge = 30 * np.eye(len(features))
    information, slopes = (
        np.einsum("jn,kn->jk", features, features) + ridge,
        np.zeros(len(features)),
    )
    for _ in range(8):
        fitted = np.exp(np.einsum("j,jn->n", slopes, features).clip(-1, 1))
        score = np.einsum("jn,n->j", features, (sizes / fitted).clip(0, 6) - 1)
        slopes = slopes + np.linalg.solve(information, score - ridge @ slopes)
    return slopes


def _mixture(values: Floats) -> tuple[Floats, Floats, Floats]:
    """By EM on a histogram: a core, and a wider normal on each side."""
    grid = np.linspace(-6, 6, 241)
    normal = np.exp(-0.5 * grid**2)
    counts = np.bincount(np.rint((values.clip(-6, 6) + 6) * 20).astype(int), minlength=len(grid))
    mass = counts + PRIOR_ROWS * normal / normal.sum()
    weights, means, deviations = np.array([[0.15, 0.7, 0.15], [-0.5, 0, 0.5], [1.3, 0.8, 1.3]])
    for _ in range(60):
        density = (weights / deviations)[:, None] * np.exp(
            -0.5 * ((grid - means[:, None]) / deviations[:, None]) ** 2
        )
        shares = mass * density / (density.sum(0) + 1e-300)
        totals = shares.sum(1) + 1e-9
        weights, means = totals / totals.sum(), shares @ grid / totals
        deviations = np.sqrt((shares * (grid - means[:, None]) ** 2).sum(1) / totals).clip(0.3, 3)
    return weights, means, deviations


def learn_surprises(
    sample: Rows, design: Design, surprises: Floats, recents: Floats, heights: Floats
) -> Surprises:
    """Items that ever sold out are left out, since their surprises have no upper tail."""
    known = np.isfinite(surprises)
    if len(sample.stock):
        known &= sample.spread(sample.count(sample.sold_out) == 0)
    if known.sum() < PRIOR_ROWS / 3:
        return NORMAL
    columns = features(
        usual_of(sample), design, sample.item, sample.price, sample.covariates, recents, heights
    )[:, known]
    found = NORMAL._replace(
        slopes=_size_slopes(columns, abs(surprises[known]) * np.sqrt(np.pi / 2))
    )
    return Surprises(found.slopes, *_mixture(surprises[known] / found.size(columns)))
