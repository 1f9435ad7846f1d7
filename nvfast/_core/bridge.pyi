from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Values: TypeAlias = float | _Floats

@final
class Source:
    @property
    def kernel(self) -> str: ...
    @property
    def columns(self) -> tuple[_Values, ...]: ...
    @property
    def table(self) -> _Floats | None: ...
    @property
    def row(self) -> _Values: ...
    @property
    def components(self) -> tuple[Source, ...]: ...
    @property
    def weights(self) -> tuple[_Values, ...]: ...
    @property
    def levels(self) -> Source | None: ...
    def __init__(
        self,
        kernel: str,
        columns: tuple[_Values, ...] = ...,
        table: _Floats | None = ...,
        row: _Values = ...,
        components: tuple[Source, ...] = ...,
        weights: tuple[_Values, ...] = ...,
        levels: Source | None = ...,
    ) -> None: ...

@final
class Parts:
    @property
    def form(self) -> Source | None: ...
    @property
    def location(self) -> Source | None: ...
    @property
    def scale(self) -> Source | None: ...
    @property
    def noise(self) -> Source | None: ...
    def __init__(
        self,
        form: Source | None,
        location: Source | None,
        scale: Source | None,
        noise: Source | None,
    ) -> None: ...

def related(relation: int, x: Any, y: Any) -> Any: ...

@final
class Program:
    @property
    def arrays(self) -> list[Any]: ...
    def __new__(
        cls,
        operation: int,
        demand: Parts,
        risk: Source | None,
        ladder: Source | None,
        terms: Mapping[Any, _Values],
        checks: tuple[Any, ...] = ...,
        leading: Sequence[Any] = ...,
    ) -> Program: ...
    def run_alone(self, outputs: int) -> tuple[list[_Values], int, int]: ...

@final
class Batch:
    def __init__(self, program: Program, arrays: list[Any], shape: tuple[int, ...]) -> None: ...
    def write_to(
        self,
        values: Sequence[_Floats | None],
        status: NDArray[np.uint8],
        detail: NDArray[np.uint32] | None,
        has_failures: bool = ...,
    ) -> None: ...
    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...
