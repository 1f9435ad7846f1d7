"""Prices and costs from a list with one row an item, for sales that have none."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.frames import Frame
from ...tables.names import InputError, lookup, plain


def named_like(word: str, columns: list[str]) -> str | None:
    """The column with this name, or else the only one that has the word in its name."""
    matches = [column for column in columns if word in plain(column)]
    if word == "price":
        matches = [column for column in matches if "cost" not in plain(column)]
    return lookup(word, columns) or (matches[0] if len(matches) == 1 else None)


def _texts(frame: Frame, names: list[str]) -> Any:
    """Each row's key as one text, so that the code 7 matches whether it is a number or not."""
    joined = np.full(len(frame.frame), "", object)
    for name in names:
        cells = np.char.strip(np.array(frame.series(name).to_list(), object).astype(str))
        joined = joined + "\x1f" + cells.astype(object)
    return joined.astype(str)


class PriceList(NamedTuple):
    #: The items' keys in sorted order, and their numbers by column.
    keys: Any
    columns: dict[str, Floats]
    #: The names of its columns of prices and of costs.
    price: str
    cost: str | None

    def values(self, column: str, keys: Frame, names: list[str], size: int) -> Floats:
        """For so many items. NaN for one that is not listed."""
        wanted = _texts(keys, names) if names else np.full(size, self.keys[0])
        place = np.searchsorted(self.keys, wanted).clip(0, len(self.keys) - 1)
        return np.where(self.keys[place] == wanted, self.columns[column][place], np.nan)


def price_list_of(data: Any, item: list[str], price: str | None) -> PriceList:
    """A single item column may have another name in the list, which then starts with it."""
    frame = Frame(data)
    columns = list(frame.frame.columns)
    if not len(frame.frame) or (len(frame.frame) > 1 and not item):
        raise InputError("the price list must have one row an item, and the sales an item column")
    keys = [lookup(name, columns) for name in item]
    names = [key for key in keys if key] if all(keys) else columns[:1] * (len(item) == 1)
    if len(names) < len(item):
        raise InputError(f"the price list needs the item columns {item}; it has {columns}")
    numbers: dict[str, Floats] = {}
    for name in (column for column in columns if column not in names):
        values, words = frame.numbers_or_words(name)
        numbers |= {name: values} if words is None else {}
    own = (price and lookup(price, [*numbers])) or named_like("price", [*numbers])
    if own is None and len(numbers) != 1:
        raise InputError(
            f"the price list needs one numeric column of prices, among {columns}; name it as price"
        )
    own = own or next(iter(numbers))
    priced = np.flatnonzero(~np.isnan(numbers[own]))
    if not len(priced):
        raise InputError(f"column {own!r} of the price list holds no number")
    texts, first, which = np.unique(_texts(frame, names)[priced], True, True)
    if (clash := numbers[own][priced] != numbers[own][priced[first]][which]).any():
        twice = str(texts[which[clash.argmax()]]).replace("\x1f", " ").strip()
        raise InputError(f"the price list has more than one price for {twice!r}")
    kept = {name: values[priced[first]] for name, values in numbers.items()}
    return PriceList(texts, kept, own, named_like("cost", [*numbers]))
