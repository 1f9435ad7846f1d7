from typing import Any

from numpy.typing import NDArray

def find_shelf_prices(
    edges: NDArray[Any],
    opens: NDArray[Any],
    units: NDArray[Any],
    price: NDArray[Any],
    thresholds: dict[str, float],
    out: NDArray[Any],
) -> None: ...
