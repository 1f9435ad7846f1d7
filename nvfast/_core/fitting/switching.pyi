from typing import Any, final

from numpy.typing import NDArray

@final
class Follower:
    def __init__(
        self,
        edges: NDArray[Any],
        known: NDArray[Any],
        sold: NDArray[Any],
        exposure: NDArray[Any],
        model: Any,
        watches: bool,
        on: NDArray[Any],
        chance: NDArray[Any],
    ) -> None: ...
    def run(self, first: int, last: int) -> None: ...
