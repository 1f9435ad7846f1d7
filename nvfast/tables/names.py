"""Match column names as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A table cannot be used. The message names the cause."""


def plain(name: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def natural_order(name: object) -> tuple[str, str]:
    """The key that sorts part 2 before part 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(name)), str(name)


def near(name: str, candidates: Iterable[str], cutoff: float) -> list[str]:
    """The candidates that look like a name, best first."""
    spelled = {plain(candidate): candidate for candidate in candidates}
    return [spelled[match] for match in get_close_matches(plain(name), spelled, 3, cutoff)]


def missing(name: str, columns: list[str]) -> str:
    """The message for a column that is not there."""
    if matches := near(name, columns, 0.6):
        return f"there is no column {name!r}; did you mean {' or '.join(map(repr, matches))}?"
    shown = ", ".join(map(repr, columns[:20])) + (", ..." if len(columns) > 20 else "")
    return f"there is no column {name!r}; the columns are {shown}"


def lookup(name: str, columns: list[str]) -> str | None:
    """The column with this name, exactly or apart from case, spaces and punctuation."""
    matches = [column for column in columns if column == name]
    matches = matches or [column for column in columns if plain(column) == plain(name) != ""]
    if len(matches) > 1:
        raise InputError(f"more than one column is named {name!r}: {matches}")
    return matches[0] if matches else None


def find(name: str, columns: list[str]) -> str:
    """As `lookup`, for a column that must be there."""
    column = lookup(name, columns)
    if column is None:
        raise InputError(missing(name, columns))
    return column
