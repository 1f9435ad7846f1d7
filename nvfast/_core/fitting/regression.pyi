from typing import Any

from numpy.typing import NDArray

def fit_series(
    starts: NDArray[Any],
    stops: NDArray[Any],
    price: NDArray[Any],
    units: NDArray[Any],
    sold_out: NDArray[Any],
    time: NDArray[Any],
    covariates: NDArray[Any],
    seasons: NDArray[Any],
    allowed: NDArray[Any],
    critical: NDArray[Any],
    two_stage: bool,
    beta: NDArray[Any],
    errors: NDArray[Any],
    statistics: NDArray[Any],
    first: int,
    last: int,
) -> None: ...
