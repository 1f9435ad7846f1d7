"""How a file is to be read, and what holds for the whole of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...tables.names import InputError
from ..rows import Mask
from ..rules import RULES
from .calendar import Calendar, calendar_of
from .covariates import Covariate, covariates_of, settings_of
from .reading import Columns
from .survey import Survey


class Reading(NamedTuple):
    """The options that say how a file is read, and which periods are forecast."""

    columns: Columns
    date_order: str | None
    period: str | None
    missing: str
    outliers: str
    at: Mapping[str, Any]
    start: Any
    horizon: int
    workers: int | None

    @property
    def numbered(self) -> bool:
        """Whether the rows have no time but their order."""
        return self.columns.date is None


class Layout(NamedTuple):
    survey: Survey
    calendar: Calendar
    covariates: list[Covariate]
    at: dict[int, Any]

    @property
    def flags(self) -> Mask:
        return np.array([covariate.is_flag for covariate in self.covariates], bool)


def layout_of(survey: Survey, reading: Reading) -> Layout:
    columns = reading.columns
    if survey.oversold > max(2, RULES.oversold_share * survey.stocked):
        raise InputError(
            f"sales exceed {columns.stock!r} in {survey.oversold:,} of {survey.stocked:,} rows, so "
            "it cannot be the opening stock; add the sales to a closing stock, or leave it out"
        )
    if survey.receipts.are_clear:
        raise InputError(
            f"{columns.revenue or columns.price!r} seems to repeat a receipt's total on each of "
            "its lines, so it gives no prices; use each line's own amount, or a price list"
        )
    calendar = calendar_of(survey, reading.period, numbered=reading.numbered)
    covariates = covariates_of(columns.covariates, survey.values)
    at = settings_of(reading.at, columns.covariates, covariates, survey.values)
    return Layout(survey, calendar, covariates, at)
