"""The options that `fit`, `plan` and `backtest` share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple

from .cleaning.layout import Reading
from .cleaning.price_list import price_list_of
from .cleaning.reading import Columns
from .decisions.economics import Economics
from .models.interface import Settings

ModelName = Literal["auto", "pooled", "count", "additive", "multiplicative", "general"]
#: A number for all items, the name of a column, or None for the default.
Term = float | str | None
MODELS = ("auto", "pooled", "count", "multiplicative", "additive", "general")


class Request(NamedTuple):
    reading: Reading
    model: str
    settings: Settings
    economics: Economics


def as_list(names: str | Sequence[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def request_of(
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str | None,
    revenue: str | None = None,
    date: str | None = None,
    covariates: str | Sequence[str] = (),
    stock: str | None = None,
    rivals: str | Sequence[str] | None = None,
    model: str = "auto",
    trend: bool = True,
    seasonality: bool = True,
    select: bool = True,
    two_stage: bool = False,
    at: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    period: str | None = None,
    missing: str = "auto",
    outliers: str = "auto",
    price_list: Any = None,
    start: Any = None,
    horizon: int = 1,
    workers: int | None = None,
    **terms: Any,
) -> Request:
    if model not in MODELS:
        raise ValueError(f"model must be one of {[*MODELS]}, got {model!r}")
    if missing not in ("auto", "zero", "skip"):
        raise ValueError(f"missing must be 'auto', 'zero' or 'skip', got {missing!r}")
    if outliers not in ("auto", "keep"):
        raise ValueError(f"outliers must be 'auto' or 'keep', got {outliers!r}")
    listed = None if price_list is None else price_list_of(price_list, as_list(item), price)
    if listed and terms.get("cost") is None and terms.get("cost_ratio") is None:
        terms["cost"] = listed.cost
    economics = Economics(terms)
    if isinstance(life := terms.get("shelf_life"), Real) and life < horizon > 1:
        raise ValueError(f"a shelf_life of {life:g} does not last through a horizon of {horizon}")
    columns = Columns(
        as_list(item), price, revenue, units, date, as_list(covariates), stock, as_list(rivals),
        list(economics.columns.values()), listed,
    )  # fmt: skip
    if unknown := [name for name in at or {} if name not in columns.covariates]:
        raise ValueError(f"at sets {unknown[0]!r}, which is not among the covariates")
    reading = Reading(
        columns, date_order, period, missing, outliers, at or {}, start, horizon, workers
    )
    settings = Settings(bool(trend), bool(seasonality), select, two_stage, workers)
    return Request(reading, model, settings, economics)
