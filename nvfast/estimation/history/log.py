"""What the steps have done to a history, by item and for the whole file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...tables.results import add_note
from .rows import Mask, Rows

MOST_NAMED = 3  # rows in one item's note
MOST_SHOWN = 5  # rows in the file's account


class Log:
    def __init__(self, size: int) -> None:
        self.notes = np.full(size, "", object)
        #: The rows of each item that could not be used.
        self.left_out = np.zeros(size, np.int64)
        self.account: list[str] = []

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
        """Leave rows out, and name each by its line and by the value that is at fault."""
        found = np.flatnonzero(mask)
        if not len(found):
            return rows
        items = rows.item[found]
        rank = np.arange(len(found)) - np.searchsorted(items, items)
        named = np.flatnonzero(rank < MOST_NAMED)
        lines, shown = rows.line[found[named]].astype(str).astype(object), values(found[named])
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

    def note(self, items: Mask, text: str, lines: Any) -> None:
        """Say one thing of some items, and of the rows that it concerns."""
        add_note(self.notes, items, text)
        lines = np.sort(lines[lines > 0])
        shown = ", ".join(map(str, lines[:MOST_SHOWN])) + ", ..." * (len(lines) > MOST_SHOWN)
        if len(lines):
            self.account.append(f"{text} (row {shown})")
