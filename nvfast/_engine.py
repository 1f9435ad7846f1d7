"""Run an operation on a model: tuned kernels first, then checks, then the general engine."""

from __future__ import annotations

import sys
import warnings
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._core import codes
from ._core.batch import Batch
from ._parts import Check, Source, Values, empty
from ._threads import run_ranges, thread_count
from .status import SolveWarning, Status, _describe

Indices = NDArray[np.intp]


class Model(NamedTuple):
    """Everything that one call passes to the core, before broadcasting."""

    parts: tuple[Source | None, ...]  # form, location curve, scale curve, risk, ladder
    noise: tuple[Source, ...]
    terms: dict[int, Any]
    checks: tuple[Check, ...]
    shape: tuple[int, ...]


class Result(NamedTuple):
    """Python scalars for a model of shape (), and otherwise arrays of its shape."""

    values: list[Values]
    status: Any
    detail: Any


def at(value: Any, shape: tuple[int, ...], items: Any) -> Any:
    """A parameter's values for items numbered in C order, without expanding it."""
    if np.ndim(value) == 0:
        return value
    if value.shape == shape:
        return value.reshape(-1)[items]
    return np.broadcast_to(value, shape).flat[items]


def first_failed(model: Model, items: Indices) -> Indices:
    """For each of some ascending items, the first check that it fails, or -1."""
    failed = np.full(len(items), -1, np.intp)
    dense = len(items) and items[-1] - items[0] + 1 == len(items)
    selection = slice(items[0], items[-1] + 1) if dense else items
    with np.errstate(all="ignore"):
        for number, check in reversed(list(enumerate(model.checks))):
            holds = check.holds(*(at(value, model.shape, selection) for value in check.values))
            if not holds.all():
                failed[~holds] = number
    return failed


def _bind(model: Model, operation: int, option: int) -> Batch:
    def column(value: Any) -> Any:
        if type(value) is float:
            return value
        if value.size == 1:
            return float(value.item())
        if value.shape != model.shape:
            value = np.broadcast_to(value, model.shape)
        return np.ascontiguousarray(value, np.float64)

    def source(part: Source | None) -> Source | None:
        return part and (part[0], tuple(map(column, part[1])), part[2])

    parts, noise = tuple(map(source, model.parts)), tuple(map(source, model.noise))
    terms = {term: column(value) for term, value in model.terms.items()}
    return Batch(operation, option, prod(model.shape), parts, noise, terms)


def run(
    model: Model,
    operation: int,
    option: int = 0,
    outputs: int = 1,
    workers: int | None = None,
    only: Any = None,
) -> Result:
    """Run an operation on every item, or on those that the mask `only` selects."""
    if not model.shape:
        if workers is not None:
            thread_count(workers)
        alone = Batch(operation, option, 1, model.parts, model.noise, model.terms)
        return Result._make(alone.run_alone(outputs))

    size, threads = prod(model.shape), thread_count(workers)
    values = [empty(size) for _ in range(outputs)]
    if operation == codes.SOLVE and model.parts[0] is None:
        values[2] = values[1]  # without a curve the stock factor is the order
    status = np.full(size, codes.PENDING, np.uint8)
    detail = np.empty(size, np.uint16)
    batch = _bind(model, operation, option)
    batch.bind_outputs(values, status, detail)
    unfinished = []

    def reject(items: Any) -> None:
        status[items], detail[items] = codes.INVALID, codes.FAILED_CHECK
        for array in values:
            array[items] = np.nan

    def screen(start: int, stop: int) -> None:
        if model.checks:
            items = start + np.flatnonzero(status[start:stop] == codes.PENDING)
            reject(items[first_failed(model, items) >= 0])

    # The kernels for these two families test their inputs as they go, and leave the rest.
    self_checking = len(model.noise) == 1 and model.noise[0][0] in (codes.NORMAL, codes.LOGNORMAL)
    self_checking &= model.parts[4] is None

    def first_pass(start: int, stop: int) -> None:
        if not self_checking:
            screen(start, stop)
        left = batch.run_tuned(start, stop)
        if left and self_checking:
            screen(start, stop)
        if left:
            unfinished.append(left)

    def cancel() -> None:
        batch.cancelled = True

    if only is not None:
        reject(~np.broadcast_to(only, model.shape).reshape(-1))
    # A tuned kernel cannot be interrupted, so a long ladder makes its ranges short.
    ladder = model.parts[4][2] if model.parts[4] else None
    most = 1 << 16 if ladder is None else min(max((1 << 21) // ladder.shape[1], 32), 1 << 16)
    run_ranges(first_pass, size, threads, min(8192, most), most=most)
    if unfinished:
        slow = operation in (codes.SOLVE, codes.HEDGED_PRICE, codes.STATIONARY_PRICE)
        least = size * (2 if slow else 2048) // sum(unfinished)
        run_ranges(batch.run_general, size, threads, least, cancel)
    shape = model.shape
    return Result([v.reshape(shape) for v in values], status.reshape(shape), detail.reshape(shape))


def causes(model: Model, result: Result, items: Indices) -> tuple[list[str], Indices]:
    """The distinct reasons for the statuses of some ascending items, and each item's reason."""
    status, detail = np.ravel(result.status)[items], np.ravel(result.detail)[items]
    key = status.astype(np.int64) << 16 | detail
    checked = (status == codes.INVALID) & (detail == codes.FAILED_CHECK)
    number = first_failed(model, items[checked])
    key[checked] = np.where(number < 0, key[checked], -1 - number)
    keys, which = np.unique(key, return_inverse=True)
    texts = [
        model.checks[-1 - k].rule if k < 0 else _describe(k >> 16, k & 0xFFFF)
        for k in keys.tolist()
    ]
    return texts, which


def warn_of_failures(model: Model, result: Result) -> None:
    """Issue one SolveWarning if any item failed."""
    status = np.ravel(result.status)
    if not status.size or status.max() <= codes.AT_BOUND:
        return
    items = np.flatnonzero(status > codes.AT_BOUND)
    texts, which = causes(model, result, items)
    _, firsts, counts = np.unique(which, return_index=True, return_counts=True)
    lines = []
    for text, first, count in zip(texts, items[firsts], counts, strict=True):
        where = tuple(map(int, np.unravel_index(first, model.shape or (1,))))
        place = f", first at index {where if len(where) > 1 else where[0]}" if model.shape else ""
        lines.append((first, f"{count} {Status(status[first]).name}{place}: {text}"))
    summary = "; ".join(line for _, line in sorted(lines))
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("nvfast."):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        f"{len(items)} of {status.size} items failed ({summary})", SolveWarning, stacklevel=level
    )


def compute(model: Model, operation: int, option: int = 0, outputs: int = 1) -> list[Values]:
    """Run an operation whose failed items are reported by NaN and a warning."""
    result = run(model, operation, option, outputs)
    if model.shape or result.status > codes.AT_BOUND:
        warn_of_failures(model, result)
    return result.values
