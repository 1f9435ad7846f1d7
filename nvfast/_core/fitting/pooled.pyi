from typing import Any, final

from numpy.typing import NDArray

@final
class Fitter:
    def __init__(self, panel: Any, design: Any, prior: Any) -> None: ...
    def forecast(
        self, places: NDArray[Any], summed: bool, out: NDArray[Any], first: int, last: int
    ) -> None: ...
    def judge(
        self, errors: NDArray[Any], deviations: NDArray[Any], first: int, last: int
    ) -> None: ...
    def study(self, evidence: Any, first: int, last: int) -> None: ...

def pool_slopes(
    grams: NDArray[Any],
    mean: NDArray[Any],
    spread: NDArray[Any],
    widest: NDArray[Any],
    allowed: NDArray[Any],
    values: NDArray[Any],
    covariances: NDArray[Any],
) -> None: ...
