from typing import Any, final

import numpy as np
from numpy.typing import NDArray

@final
class Batch:
    cancelled: bool
    def __init__(
        self,
        operation: int,
        option: int,
        size: int,
        parts: tuple[Any, ...],
        noise: tuple[Any, ...],
        terms: dict[int, Any],
    ) -> None: ...
    def bind_outputs(
        self,
        values: list[NDArray[np.float64]],
        status: NDArray[np.uint8],
        detail: NDArray[np.uint16],
    ) -> None: ...
    def run_tuned(self, start: int, stop: int) -> int: ...
    def run_general(self, start: int, stop: int) -> None: ...
    def run_alone(self, outputs: int) -> tuple[list[float], int, int]: ...
