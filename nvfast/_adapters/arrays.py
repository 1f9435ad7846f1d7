"""Numbers from users, as the floats and arrays that the core reads."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.bridge import Source

Floats: TypeAlias = NDArray[np.float64]
#: A Python float where every input was a scalar, and an array otherwise.
Values: TypeAlias = float | Floats
Shape: TypeAlias = tuple[int, ...]

HUGE_PAGE = 1 << 18  # in doubles


def is_lazy(value: object) -> bool:
    """Whether a value is a Dask array, or wraps one."""
    return hasattr(value, "__dask_graph__") and getattr(value, "chunks", None) is not None


def as_lazy(value: Any) -> Any:
    """The Dask array itself. Unknown lengths are computed, since parameters must broadcast."""
    array = value.data if hasattr(value, "dims") else value  # xarray
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def empty(size: int) -> Floats:
    """An uninitialised array. A large one is laid on whole huge pages, which fault in faster."""
    if size < 2 * HUGE_PAGE:
        return np.empty(size)
    block = np.empty(size + 2 * HUGE_PAGE)
    start = -block.ctypes.data // 8 % HUGE_PAGE
    return block[start : start + size]


def _without_missing(cells: NDArray[np.object_]) -> NDArray[np.object_]:
    """With NaN for pandas' missing value. Text is no number, even if it spells one."""
    kinds = set(map(type, cells.flat))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise TypeError
    pandas = sys.modules.get("pandas")
    if cells.ndim and pandas and type(pandas.NA) in kinds:
        return np.where(pandas.isna(cells), np.nan, cells)
    return cells


def is_narrow(dtype: Any) -> bool:
    """Whether a type is a float of less than double precision, in either byte order."""
    return getattr(dtype, "kind", None) == "f" and bool(dtype.itemsize < 8)


def as_written(values: Any) -> Any:
    """Single-precision numbers as the shortest decimals that give them, so 19.1 stays 19.1."""
    if values is None or type(values) is float:
        return values
    if is_lazy(values):
        narrow = as_lazy(values)
        return narrow.map_blocks(as_written, dtype=float) if is_narrow(narrow.dtype) else values
    try:
        narrow = np.asarray(values)
    except ValueError:  # ragged, which the conversion reports with the parameter's name
        return values
    if not is_narrow(narrow.dtype):
        return values
    exact = found = np.asarray(to_floats("values", values))
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(abs(exact)))
        for digits in np.finfo(narrow.dtype).precision + np.array([2, 1, 0]):
            scale = 10 ** np.maximum(digits - 1 - magnitude, 0)
            rounded = np.round(exact * scale) / scale
            found = np.where(rounded.astype(narrow.dtype) == exact, rounded, found)
    return found


def _holds_a_mask(value: Any, depth: int) -> bool:
    """Whether it is a masked array, or nested lists of arrays with one among them."""
    if isinstance(value, list | tuple):  # a masked scalar becomes NaN by itself
        return depth > 1 and any(_holds_a_mask(row, depth - 1) for row in value)
    return type(value) is not np.ndarray and hasattr(value, "filled")


def _mask_of(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_mask_of(row) for row in value]
    return np.ma.getmaskarray(value)


def to_floats(name: str, value: Any, *, copy: bool = True) -> Values:
    """Return a float, or a read-only C-ordered float64 array that shares nothing with the input."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "fiubO":
            raise TypeError
        if array.dtype.kind == "O":
            array = _without_missing(array)
        if copy and array.size >= 2 * HUGE_PAGE:
            source, array = array, empty(array.size).reshape(array.shape)
            np.copyto(array, source, "unsafe")
        else:
            array = array.astype(np.float64, order="C", copy=copy)
    except (TypeError, ValueError, OverflowError):
        shown = repr(value) if len(repr(value)) < 60 else f"{repr(value)[:57]}..."
        raise TypeError(f"{name} must be a number or an array of numbers, got {shown}") from None
    if _holds_a_mask(value, array.ndim):
        array = np.where(_mask_of(value), np.nan, array)
    if array.ndim == 0:
        return float(array)
    if copy:
        array.flags.writeable = False
    return array


def broadcast(name: str, shape: tuple[int, ...], others: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast a parameter's shape with that of the rest, naming it if they do not fit."""
    if shape == others or not others:
        return shape
    try:
        return np.broadcast_shapes(shape, others)
    except ValueError:
        raise ValueError(
            f"{name} has shape {shape}, which does not broadcast with the shape {others} "
            "of the other parameters"
        ) from None


def flat_position(index: tuple[int, ...], shape: Shape) -> int:
    """An item's place in the flattened batch. A negative index counts from the end of its axis."""
    wrapped = [range(n)[i] for i, n in zip(index, shape, strict=True)]
    return int(np.ravel_multi_index(wrapped, shape))


def table_source(
    kernel: str, table: Floats, *columns: Values, levels: Floats | None = None
) -> Source:
    """The source for a part whose numbers run along the last axis of a table."""
    rows = np.ascontiguousarray(table).reshape(-1, table.shape[-1])
    row = 0.0 if table.ndim == 1 else np.arange(float(len(rows))).reshape(table.shape[:-1])
    second = None if levels is None else table_source("", levels)
    return Source(kernel, columns, rows, row, levels=second)


def show(value: object) -> str:
    """A short form of a parameter."""
    if not isinstance(value, np.ndarray):
        return repr(value)
    return " ".join(np.array2string(value, separator=", ", threshold=12, edgeitems=2).split())
