"""Read dates in their usual spellings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from .._adapters.arrays import Floats
from .names import InputError

EPOCH = date(1970, 1, 1).toordinal()
SPREADSHEET_EPOCH = 25569  # the serial number of 1970-01-01
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
TIME = re.compile(r"(t|,? +(at )?)\d{1,2}:\d\d.*$|(?<=\d{8})t\d{4,6}z?$")
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d\d|\d{4})\.?")
YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)[.日]?)?|(\d{4})(\d\d)(\d\d)")
WEEK = re.compile(r"(\d{4})-?w(\d\d?)(?:-?(\d))?")
_YEAR, _NUMBER = r"(?P<year>(?:19|20)\d\d)", r"(?P<number>\d\d?)"
_MARK, _GAP = r"(?P<mark>week|wk|cw|kw|w|m)\.? ?", r"(?:[-/._,' ]+| of )"
LABELS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?P<number>\d\d)",
        rf"{_YEAR}{_GAP}{_NUMBER}",
        rf"{_NUMBER}{_GAP}{_YEAR}",
        rf"(?:fy ?)?{_YEAR}{_GAP}?{_MARK}{_NUMBER}",
        rf"{_MARK}{_NUMBER}{_GAP}(?P<year>\d\d|\d{{4}})",
        rf"(?P<name>[a-z]{{3,9}}){_GAP}?(?P<year>\d\d|\d{{4}})",
        rf"(?P<year>\d\d|\d{{4}}){_GAP}(?P<name>[a-z]{{3,9}})",
    )
)


class NoDates(InputError):
    """Nothing in a column is a date."""


def _year(text: str) -> int:
    return int(text) if len(text) > 2 else int(text) + (2000 if int(text) < 70 else 1900)


def _day(year: str, month: str | int, day: str | int) -> int:
    return date(_year(year), int(month), int(day)).toordinal() - EPOCH


def _read(text: str, day_first: bool) -> float:
    """Days since 1970-01-01. Raises ValueError for anything that is not a date."""
    if match := YEAR_FIRST.fullmatch(text):
        year, month, *day = filter(None, match.groups())
        return _day(year, month, *day or [1])
    if match := YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return _day(year, second, first) if day_first else _day(year, first, second)
    if match := WEEK.fullmatch(text):
        return date.fromisocalendar(*(int(n or 1) for n in match.groups())).toordinal() - EPOCH
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text):
        return int(float(text)) - SPREADSHEET_EPOCH
    (name,) = [word for word in re.findall(r"[a-z]{3,}", text) if word[:3] in MONTHS]
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    day, year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
    return _day(year, MONTHS.index(name[:3]) + 1, day)


def _day_first(texts: Sequence[str], column: str, order: str | None) -> bool:
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"the date order must be 'dmy' or 'mdy', got {order!r}")
    matches = filter(None, map(YEAR_LAST.fullmatch, texts))
    pairs = {match[0]: (int(match[1]), int(match[2])) for match in matches if match[1] != match[2]}
    if order or not pairs:
        return order == "dmy"
    day_first = any(31 >= first > 12 >= second for first, second in pairs.values())
    month_first = any(31 >= second > 12 >= first for first, second in pairs.values())
    if day_first == month_first:
        trouble = "mixes day-first and month-first dates" if day_first else "has no day above 12"
        raise InputError(
            f"column {column!r} {trouble}, so {next(iter(pairs))} could be read either way; "
            "pass --date-order dmy or mdy (date_order in Python)"
        )
    return day_first


def _label(text: str) -> tuple[int, int, str | None] | None:
    """A year, the number of a week or a month in it, and which of those, if the label says."""
    for pattern in LABELS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            name, year = parts.get("name"), _year(parts["year"])
            if name and name[:3] in MONTHS:
                return year, MONTHS.index(name[:3]) + 1, "month"
            if not name and 1 <= int(parts["number"]) <= 53:
                mark = parts.get("mark")
                return year, int(parts["number"]), mark and ("month" if mark == "m" else "week")
    return None


def _weeks_or_months(labels: set[tuple[int, int]], column: str, period: str | None) -> str:
    """A number above 12 makes them weeks, and a step from December to January months."""
    if len({number for _, number in labels if number > 12}) > (len(labels) > 24):
        return "week"
    if period in ("week", "month"):
        return period
    if len({year for year, _ in labels}) > 1:
        return "month"
    year, number = min(labels)
    raise InputError(
        f"column {column!r} stays within one year and has no number above 12, so {year}-"
        f"{number:02} could be a week or a month; pass --period week or month"
    )


def _labels(texts: Sequence[str], column: str, period: str | None) -> Floats | None:
    """The first days of weeks or months, if that is what most of the cells name."""
    labels = [_label(text) for text in texts]
    found = [label for label in labels if label]
    if len(found) <= len(texts) / 2:
        return None
    unmarked = {(year, number) for year, number, kind in found if kind is None}
    default = _weeks_or_months(unmarked, column, period) if unmarked else None
    days = np.full(len(texts), np.nan)
    for i, label in enumerate(labels):
        with suppress(ValueError):
            if label and (label[2] or default) == "week":
                days[i] = date.fromisocalendar(label[0], label[1], 1).toordinal() - EPOCH
            elif label:
                days[i] = _day(str(label[0]), label[1], 1)
    return days


def plain_date(cell: object) -> str:
    """In lower case, without its weekday or its time of day."""
    return WEEKDAY.sub("", TIME.sub("", str(cell).strip().lower())).removesuffix(".0")


def parse_dates(
    values: Sequence[object], column: str, order: str | None, period: str | None = None
) -> tuple[Floats, bool]:
    """Distinct cells as days since 1970-01-01, NaN where unreadable, and whether they are dates.

    A column of whole numbers that are not dates is taken as period numbers. `period` settles
    whether labels such as 2024-05 are weeks or months.
    """
    texts = [*map(plain_date, values)]
    if (labelled := _labels(texts, column, period)) is not None:
        return labelled, True
    day_first = _day_first(texts, column, order)
    days = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        try:
            days[i] = _read(text, day_first)
        except ValueError:
            continue
    periods = np.array([float(t) if re.fullmatch(r"\d{1,9}", t) else np.nan for t in texts])
    if np.isfinite(periods).sum() > np.isfinite(days).sum():
        return periods, False
    if len(texts) and np.isnan(days).all():
        raise NoDates(f"column {column!r} holds no dates; it has values such as {values[0]!r}")
    return days, True
