"""Samples as users hold them, and as the tables that _core/noise/samples.pxd describes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.tables import SAMPLE_GROUP, SAMPLE_SUMS, sum_samples
from .arrays import Floats, to_floats

SHORT_SUM = 1000  # terms, whose rounding stays within the width of a tie

Axes = Hashable | Sequence[Hashable]


def _lists(value: Any) -> tuple[Any, Any] | None:
    """All the numbers of a list column, and each row's count. A missing row is empty."""
    module = type(value).__module__.partition(".")[0]
    if module == "polars" and str(getattr(value, "dtype", "")).startswith("List"):
        counts = value.list.len().fill_null(0)
        return value.filter(counts > 0).explode().cast(float), counts
    if module == "pyarrow" and "list" in str(getattr(value, "type", "")).partition("<")[0]:
        from pyarrow import compute

        numbers = compute.list_flatten(value).cast("double", safe=False)
        return numbers, compute.list_value_length(value).fill_null(0)
    if isinstance(value, list | tuple) or str(getattr(value, "dtype", "")).startswith(
        ("obj", "list")
    ):
        if getattr(value, "ndim", 1) != 1 or not any(np.ndim(row) == 1 for row in list(value[:9])):
            return None
        rows = [row if np.ndim(row) == 1 else () for row in value]
        counts = list(map(len, rows))
        if len(set(counts)) > 1 or not isinstance(value, list | tuple):
            return np.concatenate([np.ravel(to_floats("a list", row)) for row in rows]), counts
    return None


class Padded(NamedTuple):
    rows: Any
    is_present: NDArray[np.bool_] | None  # None unless the rows had unequal lengths


def padded(value: Any, fill: float = np.nan) -> Padded:
    """A column of lists as the rows of an array. Anything else stays as it is."""
    if (lists := _lists(value)) is None:
        return Padded(value, None)
    numbers, counts = np.asarray(lists[0]), np.asarray(lists[1], np.int64)
    width = max(counts.max(initial=0), 1)
    if (counts == width).all():
        return Padded(numbers.reshape(-1, width), None)
    is_present = np.arange(width) < counts[:, None]
    rows = np.full(is_present.shape, fill)
    rows[is_present] = numbers
    return Padded(rows, is_present)


def axis_numbers(samples: Any, axis: Axes) -> list[int]:
    """Of one or several axes, given by number or by an xarray's names."""
    names, ndim = list(getattr(samples, "dims", ())), np.ndim(samples)
    numbers = []
    for each in axis if isinstance(axis, list | tuple) else [axis]:
        if isinstance(each, int | np.integer) and -ndim <= each < ndim:
            numbers.append(int(each) % ndim)
        elif each in names:
            numbers.append(names.index(each))
        else:
            raise ValueError(f"Empirical: samples have no axis {each!r}, but {names or ndim} axes")
    if not 0 < len(set(numbers)) == len(numbers):
        raise ValueError(f"Empirical: axis must name one or more different axes, got {axis!r}")
    return numbers


def gathered(values: Any, axes: list[int]) -> Floats:
    """With some axes joined as the last."""
    array = np.asarray(to_floats("Empirical: samples", values, copy=False))
    moved = np.moveaxis(array, axes, range(-len(axes), 0))
    return moved.reshape(*moved.shape[: -len(axes)], np.prod(moved.shape[-len(axes) :]))


def _exact_totals(mass: Floats) -> Floats:
    """Running totals. A long one gets back what each addition lost to rounding (Knuth's two-sum),
    so that a tie with a level is still seen."""
    totals: Floats = mass.cumsum(-1)
    if mass.shape[-1] > SHORT_SUM:
        before, step, after = totals[..., :-1], mass[..., 1:], totals[..., 1:]
        added = after - before
        after += ((before - (after - added)) + (step - added)).cumsum(-1)
    return totals


def _levels(mass: Floats, size: int) -> Floats:
    """The masses, the cdf and the sf, each padded to a size."""
    mass = np.concatenate([mass, np.zeros((*mass.shape[:-1], size - mass.shape[-1]))], -1)
    below = _exact_totals(mass)
    total = below[..., -1:]
    above = np.concatenate([_exact_totals(mass[..., :0:-1])[..., ::-1], 0 * total], -1)
    with np.errstate(all="ignore"):
        levels: Floats = np.concatenate([mass, below, above], -1) / total
    return levels


class SampleTables(NamedTuple):
    table: Floats
    levels: Floats  # one row for all items, unless there are weights
    is_finite: Any
    is_whole: Any


def sample_tables(samples: Floats, weights: Floats | None) -> SampleTables:
    """Sort each sample once. One that has weight 0 is ignored."""
    if weights is not None:
        samples, weights = np.broadcast_arrays(samples, weights)
    *shape, count = samples.shape
    groups = -(-count // SAMPLE_GROUP)
    size = groups * SAMPLE_GROUP
    table = np.empty((*shape, size + groups * SAMPLE_SUMS))
    values, mass = table[..., :count], np.ones(count)
    if weights is None:
        values[...] = samples
        values.sort()
    else:
        heaviest = np.take_along_axis(samples, weights.argmax(-1)[..., None], -1)
        samples = np.where(weights == 0, heaviest, samples)
        order = samples.argsort(-1)
        values[...], mass = (np.take_along_axis(each, order, -1) for each in (samples, weights))
    table[..., count:size] = values[..., -1:]
    with np.errstate(all="ignore"):
        levels = _levels(mass, size)
    whole = sum_samples(table.reshape(-1, table.shape[-1]), levels.reshape(-1, 3 * size))
    finite = np.isfinite(values[..., 0]) & np.isfinite(values[..., -1])
    return SampleTables(table, levels, finite, whole.reshape(shape)[()])
