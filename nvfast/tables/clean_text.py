"""The fast way through delimited text: lines that Polars reads just as the careful reader would."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Places = NDArray[np.intp]
NEWLINE, QUOTE = b'\n"'


def _cell_ends(data: Bytes, delimiter: int, width: int) -> Places | None:
    """Where each cell ends, if each line is one full row, with quotes only around whole cells."""
    newlines = data == NEWLINE
    marks, quotes = newlines | (data == delimiter), data == QUOTE
    if quotes.any():
        places = np.flatnonzero(quotes)
        outer = np.concatenate([data[places[::2] - 1], data[places[1::2] + 1]])
        if not np.isin(outer, (NEWLINE, QUOTE, delimiter)).all():
            return None
        ends = np.flatnonzero(marks | quotes)
        is_quote = quotes[ends]
        ends = ends[~(is_quote | np.logical_xor.accumulate(is_quote))]
    else:
        ends = np.flatnonzero(marks)
    if len(ends) != np.count_nonzero(newlines) * width:
        return None
    return ends if newlines[ends[width - 1 :: width]].all() else None


def _untidy(data: Bytes, ends: Places, width: int, plain: tuple[int, int]) -> NDArray[np.bool_]:
    """The columns in which a cell is "", or begins or ends with what might be a space."""
    suspect = np.ones(256, bool)
    suspect[33:127] = False
    suspect[list(plain)] = False
    found = np.zeros(len(ends), bool)
    for edges, step in ((ends[:-1] + 1, 1), (ends[1:] - 1, -1)):
        edge = data[edges]
        found[1:] |= suspect[edge]
        quoted = np.flatnonzero(edge == QUOTE)
        inner = data[edges[quoted] + step]
        found[quoted + 1] |= (inner <= QUOTE) | (inner >= 127)
    return np.bincount(np.flatnonzero(found) % width, minlength=width) > 0


def read_clean(text: str, names: list[str], delimiter: str) -> tuple[pl.DataFrame, set[str]] | None:
    """A row of strings for each line, and the columns that need trimming. None if it is unclean."""
    if not delimiter.isascii() or delimiter in ' "':
        return None
    # A header of our own keeps Polars from looking for a byte-order mark or compression.
    header = delimiter.join(f"c{j}" for j in range(len(names)))
    raw = "".join([header, "\n", text, "" if text.endswith("\n") else "\n"]).encode()
    data = np.frombuffer(raw, np.uint8)
    ends = _cell_ends(data, ord(delimiter), len(names))
    if ends is None:
        return None
    frame = pl.read_csv(raw, separator=delimiter, infer_schema=False)
    if (len(frame) + 1, frame.width) != (len(ends) // len(names), len(names)):
        return None
    frame.columns = names
    untidy = _untidy(data, ends, len(names), (NEWLINE, ord(delimiter))) | ("\xa0" in text)
    return frame, {name for name, flag in zip(names, untidy, strict=True) if flag}
