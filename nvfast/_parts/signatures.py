"""Tell a type checker that a method gives an array wherever its first argument is one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

from numpy.typing import NDArray

from .._adapters.arrays import Floats, Values

P = ParamSpec("P")


class Elementwise(Protocol[P]):
    @overload
    def __call__(self, values: NDArray[Any], /) -> Floats: ...
    @overload
    def __call__(self, *args: P.args, **keywords: P.kwargs) -> Values: ...


def elementwise(method: Callable[Concatenate[Any, P], Values]) -> Elementwise[P]:
    """Changes the method's type, and nothing else."""
    return cast(Elementwise[P], method)
