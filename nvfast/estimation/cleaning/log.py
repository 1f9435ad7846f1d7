"""What the steps have done to a history, by item and for the whole file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...tables.results import add_note
from ..rows import Mask, Rows

MOST_NAMED = 3  # rows in one item's note
MOST_SHOWN = 5  # rows in the file's account


class Log:
    def __init__(self, size: int) -> None:
        self.notes = np.full(size, "", object)
        #: The rows of each item that could not be used.
        self.left_out = np.zeros(size, np.int64)
        self.account: list[str] = []
        #: Remarks that hold for every item.
        self.of_the_file: list[str] = []

    def say(self, count: Any, text: str) -> None:
        """Add to the account, with the count for {} and a plural for {s}, unless it is 0."""
        if count:
            self.account.append(
                text.replace("{}", f"{count:,}", 1).replace("{s}", "s" * int(count != 1))
            )

    def leave_out(self, rows: Rows, mask: Mask) -> Rows:
        self.left_out += rows.count(mask)
        return rows.where(~mask)

    def set_aside(self, rows: Rows, mask: Mask, subject: str, values: Any, reason: str) -> Rows:
        """Leave rows out, and name each by its line and by its text among the values."""
        found = np.flatnonzero(mask)
        if not len(found):
            return rows
        items = rows.item[found]
        rank = np.arange(len(found)) - np.searchsorted(items, items)
        named = np.flatnonzero(rank < MOST_NAMED)
        lines, shown = rows.line[found[named]].astype(str).astype(object), values[named]
        texts = (
            "row "
            + lines
            + f" is set aside: its {subject}, "
            + shown.astype(object)
            + f", {reason}"
        )
        for place in range(MOST_NAMED):
            own = rank[named] == place
            add_note(self.notes, items[named][own], texts[own])
        self.account += texts[:MOST_SHOWN].tolist()
        self.say(len(found) - len(texts[:MOST_SHOWN]), "and {} more such row{s}")
        return self.leave_out(rows, mask)

    def say_of_rows(self, text: str, lines: Any) -> None:
        lines = np.sort(lines[lines > 0])
        shown = ", ".join(map(str, lines[:MOST_SHOWN])) + ", ..." * (len(lines) > MOST_SHOWN)
        if len(lines):
            self.account.append(f"{text} (row {shown})")
