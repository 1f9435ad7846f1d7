"""The components of a mixture, from a cell such as `Normal(40, 5) Gamma(mean=90, std=20)`."""

from __future__ import annotations

import re
from inspect import signature

from .._adapters.arrays import Floats
from ..noise import Noise
from ..tables.names import plain
from .vocabulary import NOISES

_CALL = re.compile(r"[\s,;|+\[]*(\w[\w -]*)\(((?:[\s,;|]*(?:\w+ *= *)?#)*) *\)[\s,;|\]]*")
_FAMILIES = {name: cls for name, cls in NOISES.items() if not cls._tables}


def components(outline: str, numbers: Floats) -> list[Noise]:
    """`outline` is the cell with # for each number, and `numbers` has a row for each item."""
    if _CALL.sub("", outline) or outline.count("#") != numbers.shape[1]:
        raise ValueError("components must be written like Normal(40, 5) Gamma(90, 20)")
    columns, parts = iter(numbers.T), []
    for name, arguments in _CALL.findall(outline):
        if (cls := _FAMILIES.get(plain(name))) is None:
            raise ValueError(f"component {name.strip()!r} is not one of {', '.join(_FAMILIES)}")
        given = [(key, next(columns)) for key in re.findall(r"(?:(\w+) *= *)?#", arguments)]
        keywords = {key: value for key, value in given if key}
        positional = [value for key, value in given if not key]
        try:
            signature(cls).bind(*positional, **keywords)
        except TypeError:
            raise ValueError(f"{cls.__name__} takes {', '.join(cls._fields)}") from None
        parts.append(cls(*positional, **keywords))
    return parts
