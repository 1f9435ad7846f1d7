"""The columns of a quantile forecast, by the names that forecasters give them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..tables.names import InputError

_NUMBER = r"(\d*[.,]?\d+)"
_QUANTILE = re.compile(rf"(?:(.*?)[-_ .])??(q|p|quantile|percentile)[-_ ]?{_NUMBER}%?", re.I)
_BARE = re.compile(r"(?:(.*)[-_ ])?(0?[.,]\d+|\d+(?:[.,]\d+)?%)")
_INTERVAL = re.compile(rf"(?:(.*)[-_ ])?(lo|hi|lower|upper)[-_ ]?{_NUMBER}%?", re.I)
_MEDIAN = re.compile(r"(?:(.*)[-_ ])?median", re.I)


def _share(text: str, *, is_percent: bool = False) -> float:
    """A number below 1 is a share, unless it is said to be a percentage. 025 stands for 2.5%."""
    digits = text.rstrip("%").replace(",", ".")
    if re.fullmatch(r"0\d\d+", digits) and not text.endswith("%"):
        return float(f"0.{digits}")
    number = float(digits)
    return number / 100 if is_percent or number >= 1 or text.endswith("%") else number


def _level(column: str) -> tuple[str, float] | None:
    """The model that a column belongs to, and its level."""
    name = column.strip()
    if found := _INTERVAL.fullmatch(name):
        side = -1 if found[2].lower().startswith("lo") else 1
        return found[1] or "", 0.5 + side * _share(found[3]) / 2
    if found := _QUANTILE.fullmatch(name):
        is_percent = name.endswith("%") or found[2].lower() == "percentile"
        return found[1] or "", _share(found[3], is_percent=is_percent)
    if found := _BARE.fullmatch(name):
        return found[1] or "", _share(found[2])
    if found := _MEDIAN.fullmatch(name):
        return found[1] or "", 0.5
    return None


def quantile_columns(columns: Iterable[str]) -> dict[str, float]:
    """Each column's level, if some model has two or more. A point forecast is no quantile."""
    models: dict[str, dict[str, float]] = {}
    for column in columns:
        if (found := _level(column)) and 0 <= found[1] <= 1:
            models.setdefault(found[0], {})[column] = round(found[1], 12)
    forecasts = [levels for levels in models.values() if len(levels) > 1]
    if len(forecasts) > 1:
        examples = " and ".join(repr(next(iter(levels))) for levels in forecasts)
        raise InputError(f"there are quantiles of several models, such as {examples}; keep one")
    return forecasts[0] if forecasts else {}
