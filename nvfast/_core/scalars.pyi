from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar, final

from .bridge import Program

_S = TypeVar("_S")

def store(part: object, name: str, value: object) -> None: ...
def adopt(part: object, name: str, other: object) -> None: ...
def bind(part: Any, /, **values: Any) -> None: ...
def bind_two(part: Any, first: Any, second: Any = ...) -> None: ...
def bind_terms(
    problem: object, declared: tuple[tuple[str, Any, Any], ...], values: tuple[Any, ...]
) -> dict[str, float] | None: ...

@final
class ScalarSolver(Generic[_S]):
    def __init__(
        self,
        prepare: Callable[[Any, bool], Program],
        part_type: type,
        solution_type: type[_S],
        statuses: Iterable[int],
    ) -> None: ...
    def solve(self, problem: object, price: object) -> _S | None: ...
