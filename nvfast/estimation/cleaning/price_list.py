"""Prices and costs from a list with one row an item, for sales that have none."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.frames import Frame
from ...tables.names import InputError, lookup, plain

SEPARATOR = "\x1f"  # between the parts of a key


def named_like(word: str, columns: list[str]) -> str | None:
    """The column with this name, or else the only one that has the word in its name."""
    matches = [column for column in columns if word in plain(column)]
    if word == "price":
        matches = [column for column in matches if "cost" not in plain(column)]
    return lookup(word, columns) or (matches[0] if len(matches) == 1 else None)


def key_columns(item: list[str], columns: list[str], numeric: list[str]) -> list[str]:
    """The list's columns that name an item.

    A single item column may have another name there. It is then the first column of words, or
    else the first that holds neither prices nor costs.
    """
    named = [key for name in item if (key := lookup(name, columns))]
    if named or len(item) > 1:
        return named
    money = (named_like("price", columns), named_like("cost", columns))
    others = [column for column in columns if column not in money]
    return sorted(others, key=lambda column: column in numeric)[:1]


def _texts(frame: Frame, names: list[str]) -> Any:
    """Each row's key as one text, so that the code 7 matches whether it is a number or not."""
    joined = np.full(len(frame.frame), "", object)
    for series in map(frame.series, names):
        cells = np.where(series.is_null().to_numpy(), "", np.array(series.to_list(), object))
        joined = joined + SEPARATOR + np.char.strip(cells.astype(str)).astype(object)
    return joined.astype(str)


def _places(keys: Any, wanted: Any) -> Any:
    """Each wanted key's place among the keys, or -1 unless exactly one matches."""
    distinct, first, counts = np.unique(keys, return_index=True, return_counts=True)
    place = np.searchsorted(distinct, wanted).clip(0, len(distinct) - 1)
    return np.where((distinct[place] == wanted) & (counts[place] == 1), first[place], -1)


class PriceList(NamedTuple):
    #: The items' keys in sorted order, and their numbers by column.
    keys: Any
    columns: dict[str, Floats]
    #: The names of its columns of prices and of costs.
    price: str
    cost: str | None

    def values(self, column: str, keys: Frame, names: list[str], size: int) -> Floats:
        """For so many items. NaN for one that is not listed, even apart from case."""
        wanted = _texts(keys, names) if names else np.full(size, self.keys[0])
        place = _places(self.keys, wanted)
        if (place < 0).any():
            caseless = _places(np.char.lower(self.keys), np.char.lower(wanted))
            place = np.where(place < 0, caseless, place)
        return np.where(place >= 0, self.columns[column][place], np.nan)


def price_list_of(data: Any, item: list[str], price: str | None) -> PriceList:
    frame = Frame(data)
    columns = list(frame.frame.columns)
    if not len(frame.frame) or (len(frame.frame) > 1 and not item):
        raise InputError("the price list must have one row an item, and the sales an item column")
    cells = {name: frame.numbers_or_words(name) for name in columns}
    numeric = [name for name, (_, words) in cells.items() if words is None]
    names = key_columns(item, columns, numeric) if item else []
    if len(names) < len(item):
        raise InputError(f"the price list needs the item columns {item}; it has {columns}")
    numbers = {name: cells[name][0] for name in numeric if name not in names}
    own = (price and lookup(price, [*numbers])) or named_like("price", [*numbers])
    if own is None and len(numbers) != 1:
        raise InputError(
            f"the price list needs one numeric column of prices, among {columns}; name it as price"
        )
    own = own or next(iter(numbers))
    if np.isnan(numbers[own]).all():
        raise InputError(f"column {own!r} of the price list holds no number")
    every = _texts(frame, names)
    is_named = np.char.strip(every, SEPARATOR) != "" if names else True
    priced = np.flatnonzero(~np.isnan(numbers[own]) & is_named)
    if not len(priced):
        raise InputError(f"column {names[0]!r} of the price list names no item")
    texts, first, which = np.unique(every[priced], True, True)
    if (clash := numbers[own][priced] != numbers[own][priced[first]][which]).any():
        twice = str(texts[which[clash.argmax()]]).replace(SEPARATOR, " ").strip()
        raise InputError(f"the price list has more than one price for {twice!r}")
    kept = {name: values[priced[first]] for name, values in numbers.items()}
    return PriceList(texts, kept, own, named_like("cost", [*numbers]))
