"""How far each period's sales lie from what an item's other periods suggest.

Cleaning asks this before anything has been learnt from the file, so each item is fitted alone. Its
price, flags, weekdays, seasons, yearly peaks and level explain what they can. A numeric covariate
has no scale yet, so one high value of it would explain anything, and it is left out.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._adapters.arrays import Floats
from ...._core.fitting.pooled import Fitter
from ...._runtime.threads import run_ranges
from ...clock import Clock
from ...rows import Mask, Rows
from .design import PRICE, design_over, panel_of
from .prior import first_prior

COUNT_OFFSET = 3  # added to whole sales, so that one unit and five are not far apart


class Errors(NamedTuple):
    """On the scale of logs, and in deviations. They are NaN where there is no sale."""

    size: Floats
    score: Floats


def offset_units(rows: Rows) -> Floats:
    return np.where(rows.units > 0, rows.units + rows.spread(COUNT_OFFSET * rows.whole), 0)


def errors_of(rows: Rows, flags: Mask, clock: Clock, span: int) -> Errors:
    """`span` is the length of the file, which decides the cycles that may show."""
    sold = rows.units > 0
    units = offset_units(rows)
    some = rows.changed(units=units, stock=rows.stock + (units - rows.units)).where(sold)
    some = some.changed(covariates=some.covariates[flags], rivals=some.rivals[:0])
    design = design_over(span, clock, np.ones(flags.sum()), False, True, True)
    fitter = Fitter(*design.laid_over(panel_of(some, some.counts)), first_prior(design, False))
    errors, deviations = np.full((2, len(some.time)), np.nan)
    run_ranges(partial(fitter.judge, errors, deviations), len(some), 1, 64, most=256)
    # At an unusual price, the doubt about the elasticity counts too.
    log_price = np.log(some.price)
    unusual = log_price - some.spread(some.mean(log_price))
    deviations = np.hypot(deviations, np.hypot(PRICE.of_file, PRICE.of_item) * unusual)
    found = Errors(*np.full((2, len(sold)), np.nan))
    found.size[sold], found.score[sold] = errors, errors / deviations
    return found
