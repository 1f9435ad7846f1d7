"""Whether past prices reacted to demand, by a Hausman test with cost as the instrument.

A shop that raises a price when it expects a good week makes price look harmless. The price changes
that merely follow cost have no such bias, so the two elasticities then disagree.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..clock import Clock
from ..rows import Rows

BLOCK = 13  # periods over which an item's level is taken to be steady
LEAST_CLUSTERS = 20  # with fewer periods or blocks, their standard error is itself too rough
STRONG = 4.0  # standard errors by which cost must move price, for it to be an instrument
CLEAR = 2.5  # standard errors between the elasticities, which chance gives in about 1 file in 80
MATERIAL = 0.2  # a smaller difference in elasticity hardly changes a plan


class Reaction(NamedTuple):
    """The file's elasticity from all price changes, and from those that followed cost."""

    plain: float
    instrumented: float


def _standard_error(influence: Floats, clusterings: list[Any]) -> float:
    """Errors may be shared within a period, or within a block. The larger answer is taken."""
    return max(float(np.linalg.norm(np.bincount(cluster, influence))) for cluster in clusterings)


def reaction_in(sample: Rows, clock: Clock, cost_row: int) -> Reaction | None:
    """None unless the evidence is clear. The rows all have a sale."""
    rows = sample.where((sample.terms[cost_row] > 0) & (sample.terms[cost_row] < np.inf))
    index = clock.index(rows.time)
    clusterings = [
        np.unique(key, return_inverse=True)[1]
        for key in (index, rows.item * 2**32 + index // BLOCK)
    ]
    if min(cluster.max(initial=0) + 1 for cluster in clusterings) < LEAST_CLUSTERS:
        return None
    block, logs = clusterings[1], np.log([rows.units, rows.price, rows.terms[cost_row]])
    columns = np.vstack([logs, rows.covariates, rows.rivals])
    columns -= [(np.bincount(block, column) / np.bincount(block))[block] for column in columns]
    columns, controls = columns[:3].T, columns[3:].T
    y, x, z = (columns - controls @ np.linalg.lstsq(controls, columns, rcond=None)[0]).T
    if not (z @ z > 1e-12 * len(z) and x @ x > 1e-12 * len(x)):
        return None
    if not x @ z > STRONG * _standard_error(z * (x - z * (x @ z) / (z @ z)), clusterings):
        return None
    plain, instrumented = x @ y / (x @ x), z @ y / (z @ x)
    influence = z * (y - instrumented * x) / (z @ x) - x * (y - plain * x) / (x @ x)
    least = max(CLEAR * _standard_error(influence, clusterings), MATERIAL)
    return Reaction(plain, instrumented) if abs(plain - instrumented) > least else None
