"""What every model object shares: conversion, validation, immutability and printing."""

from __future__ import annotations

import sys
from collections.abc import Callable
from math import inf, ulp
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._core.scalars import bind_scalars

Floats: TypeAlias = NDArray[np.float64]
#: A Python float where every input was a scalar, and an array otherwise.
Values: TypeAlias = Any
#: A part as the core reads it: its kind, its columns, and its table if it has one.
Source: TypeAlias = tuple[int, tuple[Any, ...], Floats | None]

LARGEST = sys.float_info.max
HUGE_PAGE = 1 << 18  # in doubles


class Domain(NamedTuple):
    """The closed interval that a parameter must lie in, and how to say so."""

    low: float
    high: float
    text: str

    def holds(self, value: Any) -> Any:
        return (value >= self.low) & (value <= self.high)


FINITE = Domain(-LARGEST, LARGEST, "finite")
POSITIVE = Domain(ulp(0.0), LARGEST, "finite and positive")
NON_NEGATIVE = Domain(0.0, LARGEST, "finite and not negative")
LIMIT = Domain(0.0, inf, "zero or more")
SHARE = Domain(0.0, 1.0, "between 0 and 1")


class Check(NamedTuple):
    """A rule on array parameters, kept until a call applies it item by item."""

    rule: str
    holds: Callable[..., Any]
    values: tuple[Any, ...]
    names: tuple[str, ...]  # empty where the values are not worth showing

    def describe(self, values: tuple[Any, ...]) -> str:
        if not self.names:
            return self.rule
        shown = (f"{name}={float(v)!r}" for name, v in zip(self.names, values, strict=True))
        return f"{self.rule}, got {', '.join(shown)}"


def is_lazy(value: object) -> bool:
    """Whether a value is a Dask array."""
    return hasattr(value, "__dask_graph__") and hasattr(value, "chunks")


def empty(size: int) -> Floats:
    """An uninitialised array. A large one is laid on whole huge pages, which fault in faster."""
    if size < 2 * HUGE_PAGE:
        return np.empty(size)
    block = np.empty(size + 2 * HUGE_PAGE)
    start = -block.ctypes.data // 8 % HUGE_PAGE
    return block[start : start + size]


def to_floats(name: str, value: Any, *, copy: bool = True) -> Values:
    """Return a float, or a read-only C-ordered float64 array that shares nothing with the input."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "fiubO":
            raise TypeError
        if array.dtype.kind == "O" and {str, bytes} & set(map(type, array.flat)):
            raise TypeError
        if copy and array.size >= 2 * HUGE_PAGE:
            source, array = array, empty(array.size).reshape(array.shape)
            np.copyto(array, source, "unsafe")
        else:
            array = array.astype(np.float64, order="C", copy=copy)
    except (TypeError, ValueError, OverflowError):
        shown = repr(value) if len(repr(value)) < 60 else f"{repr(value)[:57]}..."
        raise TypeError(f"{name} must be a number or an array of numbers, got {shown}") from None
    if type(value) is not np.ndarray and hasattr(value, "filled"):  # a masked array
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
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


def table_source(kind: int, table: Floats, *columns: Any) -> Source:
    """The source for a part whose numbers run along the last axis of a table."""
    rows = np.ascontiguousarray(table).reshape(-1, table.shape[-1])
    if table.ndim == 1:
        return kind, (0.0, *columns), rows
    return kind, (np.arange(float(len(rows))).reshape(table.shape[:-1]), *columns), rows


def restore(cls: type[Part], arguments: dict[str, Any]) -> Part:
    """Unpickle a part. Stored pickles name this function, so it must stay where it is."""
    return cls(**arguments)


class Part:
    """An immutable piece of a model, whose numeric parameters broadcast.

    A subclass lists its constructor's arguments in `_fields`, and the allowed values of the
    numeric ones in `_domains`. A bad scalar raises at once. A rule on arrays becomes a `Check`.
    """

    _fields: ClassVar[tuple[str, ...]]
    _domains: ClassVar[dict[str, Domain]] = {}
    _tables: ClassVar[tuple[str, ...]] = ()  # the fields that run along their last axis
    _shape: tuple[int, ...] = ()
    _checks: tuple[Check, ...] = ()
    _lazy = False

    def _bind(self, **values: Any) -> None:
        """Convert, check and store numeric parameters."""
        domains, stored = self._domains, self.__dict__
        if bind_scalars(stored, domains, values):
            return
        for name, value in values.items():
            if is_lazy(value):
                stored["_lazy"] = True
            else:
                value = to_floats(f"{type(self).__name__}: {name}", value)
            stored[name] = value
            self._grow(name, getattr(value, "shape", ()))
            self._require(f"{name} must be {domains[name].text}", domains[name].holds, name)

    def _bind_table(self, name: str, value: Any, least: int = 1, most: int = sys.maxsize) -> Floats:
        """Convert and store a parameter that runs along its last axis."""
        table: Floats = to_floats(f"{type(self).__name__}: {name}", value)
        if np.ndim(table) == 0 or not least <= table.shape[-1] <= most:
            limit = f"at least {least}" if most == sys.maxsize else f"{least} to {most}"
            raise ValueError(
                f"{type(self).__name__}: {name} must have {limit if least < most else least} "
                f"values along its last axis, got shape {np.shape(table)}"
            )
        self.__dict__[name] = table
        self._grow(name, table.shape[:-1])
        return table

    def _adopt(self, name: str, part: Part) -> None:
        """Take on the shape and the pending checks of a part that this one contains."""
        if part._shape or part._lazy:
            self._grow(name, part._shape)
            self.__dict__.update(_checks=self._checks + part._checks, _lazy=self._lazy | part._lazy)

    def _grow(self, name: str, shape: tuple[int, ...]) -> None:
        self.__dict__["_shape"] = broadcast(f"{type(self).__name__}: {name}", shape, self._shape)

    def _require(self, rule: str, holds: Callable[..., Any], *names: str, of: Any = None) -> None:
        """Apply a rule to named parameters of this part, or of the part `of`."""
        values = tuple([getattr(of or self, name) for name in names])
        scalar = not (self._shape or self._lazy) or all(type(v) is float for v in values)
        if scalar and holds(*values):
            return
        check = Check(f"{type(self).__name__}: {rule}", holds, values, names)
        if scalar:
            raise ValueError(check.describe(values))
        self.__dict__["_checks"] = (*self._checks, check)

    def _require_rows(self, rule: str, valid: Any, name: str) -> None:
        """Apply a rule whose outcome is already known for each row of a table."""
        rule = f"{type(self).__name__}: {rule}"
        if np.ndim(valid):
            self.__dict__["_checks"] = (*self._checks, Check(rule, np.asarray, (valid,), ()))
        elif not valid:
            raise ValueError(f"{rule}, got {name}={show(getattr(self, name))}")

    def _arguments(self) -> dict[str, Any]:
        """The keywords that construct this part again."""
        return {name: self.__dict__[name] for name in self._fields if name in self.__dict__}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (type(self), self._arguments())

    def __repr__(self) -> str:
        shown = (f"{name}={show(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(shown)})"


def show(value: object) -> str:
    """A short form of a parameter."""
    if not isinstance(value, np.ndarray):
        return repr(value)
    return " ".join(np.array2string(value, separator=", ", threshold=12, edgeitems=2).split())
