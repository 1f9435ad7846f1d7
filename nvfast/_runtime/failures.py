"""Which check an item fails, and the warning that counts the causes."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Shape
from .._core.codes import Fault, Outcome
from .._parts.rules import Check
from ..status import SolveWarning, Status, _describe
from .call import Result

Indices = NDArray[np.intp]


def at(value: Any, shape: Shape, items: Any) -> Any:
    """A parameter's values for items numbered in C order, without expanding it."""
    if np.ndim(value) == 0:
        return value
    if value.shape == shape:
        return value.reshape(-1)[items]
    return np.broadcast_to(value, shape).flat[items]


def first_failed(checks: tuple[Check, ...], shape: Shape, items: Indices) -> Indices:
    """For each of some ascending items, the first check that it fails, or -1."""
    failed = np.full(len(items), -1, np.intp)
    dense = len(items) and items[-1] - items[0] + 1 == len(items)
    selection = slice(items[0], items[-1] + 1) if dense else items
    with np.errstate(all="ignore"):
        for number, check in reversed(list(enumerate(checks))):
            holds = check.test.holds(*(at(value, shape, selection) for value in check.values))
            failed[~np.broadcast_to(holds, failed.shape)] = number
    return failed


def causes(checks: tuple[Check, ...], result: Result, items: Indices) -> tuple[list[str], Indices]:
    """The distinct reasons for the statuses of some ascending items, and each item's reason."""
    status, detail = np.ravel(result.status)[items], np.ravel(result.detail)[items]
    key = status.astype(np.int64) << 32 | detail
    checked = (status == Outcome.INVALID) & (detail == Fault.FAILED_CHECK)
    number = first_failed(checks, np.shape(result.status), items[checked])
    key[checked] = np.where(number < 0, key[checked], -1 - number)
    keys, which = np.unique(key, return_inverse=True)
    texts = [
        checks[-1 - k].rule if k < 0 else _describe(k >> 32, k & 0xFFFFFFFF) for k in keys.tolist()
    ]
    return texts, which


def warn_of_failures(checks: tuple[Check, ...], result: Result) -> None:
    """Issue one SolveWarning if any item failed."""
    status, shape = np.ravel(result.status), np.shape(result.status)
    if not status.size or status.max() <= Outcome.AT_BOUND:
        return
    items = np.flatnonzero(status > Outcome.AT_BOUND)
    texts, which = causes(checks, result, items)
    _, firsts, counts = np.unique(which, return_index=True, return_counts=True)
    lines = []
    for text, first, count in zip(texts, items[firsts], counts, strict=True):
        where = tuple(map(int, np.unravel_index(first, shape or (1,))))
        place = f", first at index {where if len(where) > 1 else where[0]}" if shape else ""
        lines.append((first, f"{count} {Status(status[first]).name}{place}: {text}"))
    summary = "; ".join(line for _, line in sorted(lines))
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("nvfast."):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        f"{len(items)} of {status.size} items failed ({summary})", SolveWarning, stacklevel=level
    )
