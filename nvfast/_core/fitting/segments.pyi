from typing import Any

from numpy.typing import NDArray

def accumulate(values: NDArray[Any], edges: NDArray[Any]) -> None: ...
def quantiles(
    values: NDArray[Any], edges: NDArray[Any], levels: NDArray[Any], out: NDArray[Any]
) -> None: ...
def has_strays(
    values: NDArray[Any], starts: NDArray[Any], stops: NDArray[Any], ratio: float, out: NDArray[Any]
) -> None: ...
