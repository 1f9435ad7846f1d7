"""The base class of every piece of a model."""

from __future__ import annotations

import sys
import warnings
from typing import Any, ClassVar, NoReturn

import numpy as np

from .._adapters.arrays import Floats, Shape, as_lazy, broadcast, is_lazy, show, to_floats
from .._adapters.labels import Labels, disagreement, labels_of, merged
from .._adapters.samples import padded
from .._core.bridge import Source
from .._core.scalars import bind
from .rules import TRUE, Check, Domain, Relation


def warn(message: str) -> None:
    """Warn at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("nvfast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def restore(cls: type[Part], arguments: dict[str, Any]) -> Part:
    """Unpickle a part."""
    return cls(**{cls._renamed.get(name, name): value for name, value in arguments.items()})


restore.__module__ = "nvfast._parts"


class Part:
    """An immutable piece of a model, whose numeric parameters broadcast.

    A subclass lists its constructor's arguments in `_fields`, the allowed values of the numeric
    ones in `_domains`, and the name of its file in the core as `_kernel`. A bad scalar raises
    at once. A rule on arrays becomes a `Check`.
    """

    _kernel: ClassVar[str]
    _fields: ClassVar[tuple[str, ...]]
    _domains: ClassVar[dict[str, Domain]] = {}
    _tables: ClassVar[tuple[str, ...]] = ()  # the fields that run along their last axis
    _renamed: ClassVar[dict[str, str]] = {}  # the fields that stored pickles call otherwise
    _labels: Labels | None = None
    _shape: Shape = ()
    _checks: tuple[Check, ...] = ()
    _lazy = False

    #: Convert, check and store numeric parameters, given by keyword.
    _bind = bind

    def _bind_any(self, values: dict[str, Any]) -> None:
        """What `_bind` does unless all the values are plain numbers in their domains."""
        domains, stored = self._domains, self.__dict__
        for name, value in values.items():
            labels = labels_of(name, value)
            if is_lazy(value):
                stored["_lazy"], value = True, as_lazy(value)
            else:
                value = to_floats(f"{type(self).__name__}: {name}", value)
            stored[name] = value
            self._grow(name, getattr(value, "shape", ()), labels)
            self._require(f"{name} must be {domains[name].text}", domains[name], name)

    def _bind_table(self, name: str, value: Any, least: int = 1, most: int = sys.maxsize) -> Floats:
        """Convert and store a parameter that runs along its last axis."""
        rows = padded(value).rows
        table = to_floats(f"{type(self).__name__}: {name}", rows)
        if isinstance(table, float) or not least <= table.shape[-1] <= most:
            limit = f"at least {least}" if most == sys.maxsize else f"{least} to {most}"
            raise ValueError(
                f"{type(self).__name__}: {name} must have {limit if least < most else least} "
                f"values along its last axis, got shape {np.shape(table)}"
            )
        self.__dict__[name] = table
        self._grow(name, table.shape[:-1], labels_of(name, value, is_table=rows is value))
        return table

    def _adopt(self, name: str, part: Part) -> None:
        """Take on the shape and the pending checks of a part that this one contains."""
        if part._shape or part._lazy:
            self._grow(name, part._shape, part._labels)
            self.__dict__.update(_checks=self._checks + part._checks, _lazy=self._lazy | part._lazy)

    def _grow(self, name: str, shape: tuple[int, ...], labels: Labels | None = None) -> None:
        self.__dict__["_shape"] = broadcast(f"{type(self).__name__}: {name}", shape, self._shape)
        if labels:
            self._compare_labels(labels)
            self.__dict__["_labels"] = merged(self._labels or {}, labels)

    def _compare_labels(self, labels: Labels) -> None:
        if self._labels and (trouble := disagreement(self._labels, labels)):
            warn(trouble)

    def _require(
        self, rule: str, test: Domain | Relation, *names: str, of: Part | None = None
    ) -> None:
        """Apply a rule to named parameters of this part, or of the part `of`."""
        values = tuple([getattr(of or self, name) for name in names])
        scalar = not (self._shape or self._lazy) or all(type(v) is float for v in values)
        if scalar and test.holds(*values):
            return
        check = Check(f"{type(self).__name__}: {rule}", test, values, names)
        if scalar:
            raise ValueError(check.describe(values))
        self.__dict__["_checks"] = (*self._checks, check)

    def _require_rows(self, rule: str, valid: Any, name: str) -> None:
        """Apply a rule whose outcome is already known for each row of a table."""
        rule = f"{type(self).__name__}: {rule}"
        if np.all(valid):
            return
        if np.ndim(valid):
            self.__dict__["_checks"] = (*self._checks, Check(rule, TRUE, (1.0 * valid,), ()))
        else:
            raise ValueError(f"{rule}, got {name}={show(getattr(self, name))}")

    def _source(self) -> Source:
        """The part as the core reads it. By default its fields are the kernel's parameters."""
        return Source(self._kernel, tuple([self.__dict__[name] for name in self._fields]))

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
