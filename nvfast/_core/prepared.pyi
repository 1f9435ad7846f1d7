from collections.abc import Iterable
from typing import Any

from typing_extensions import disjoint_base

from .bridge import Program

def check_output(
    name: str, array: object, kind: str, shape: tuple[int, ...], others: list[Any]
) -> None: ...

@disjoint_base
class Compiled:
    @property
    def _address(self) -> int: ...
    def _compile(
        self,
        program: Program,
        parameters: int,
        shape: tuple[int, ...],
        answer: type,
        statuses: Iterable[int],
    ) -> None: ...
    def __call__(self, *values: Any, out: Any = ..., workers: int | None = ...) -> Any: ...
